#include <cmath>

#include "support/expect.hpp"

namespace backheat::test {
namespace {

Ran probe(std::vector<std::string> overrides, int ranks = 1) {
  overrides.insert(overrides.end(), {"inverse.method='truncated-svd'", "time.step='10 us'",
                                     "mesh.parameters.cells=20", "output.fields=false"});
  return ended(run_example("probe-flux", overrides, ranks));
}

TEST_CASE("The truncated SVD takes its rank from the noise, or as given") {
  const Ran chosen = probe({});
  CHECK(chosen.number("/fit/chi2_reduced") == Approx(1.0).margin(0.11));
  CHECK(chosen.number("/unknowns/boundary.tip.heat_flux/total") == Approx(22000).epsilon(0.01));
  const Csv flux = chosen.csv("unknowns/boundary.tip.heat_flux.csv");
  CHECK(flux.value_at("value [W/m^2]", "time [s]", 5e-4) == Approx(29e6).margin(2e6));

  CHECK_FALSE(chosen.says("warning"));
  CHECK(probe({"boundary.tip.heat_flux.min=0"}).says("clipped to its bounds"));

  const double coarse = probe({"inverse.rank=5"}).number("/fit/rms");
  CHECK(coarse > 3 * chosen.number("/fit/rms"));
  CHECK(probe({"inverse.rank=5"}, 3).number("/fit/rms") == Approx(coarse).epsilon(1e-8));
  CHECK(probe({"inverse.rank=80"}).number("/fit/rms") < 0.9 * chosen.number("/fit/rms"));
}

TEST_CASE("The truncated SVD iterates on a nonlinear model") {
  const Folder folder;
  const std::string file = folder.write("oven.toml", R"case(
    mesh = { file = "@MESHES@/furnace.geo", unit = "mm", parameters = { zone = 60 } }
    enclosure.oven = { on = "*", symmetry = { x = 0, y = 0 }, cache = false }
    wall.lining = { on = ["workpiece", "walls"], resistance = 0.02, ambient = "300 K" }
    boundary.all = { on = "*", emissivity = 0.7 }
    boundary.heater.heat_flux = { guess = 1e4, space = "field" }
    sensor.coldest.minimum = "workpiece"
    inverse.method = "truncated-svd"
    [sensor.piece]
    image = { on = "workpiece", corner = [0, 0, 0], across = [180, 0, 0], down = [0, 120, 0], pixels = [3, 2] }
    target = "800 K"
  )case");
  CHECK(ended(run_case(file, {"inverse.rank=6"})).number("/sensors/coldest") ==
        Approx(800).epsilon(0).margin(1e-4));
  CHECK(ended(run_case(file, {"inverse.rank=9"})).says("only 6 directions"));
  const double rough = ended(run_case(file, {"inverse.rank=1"})).number("/fit/rms");
  CHECK(rough > 1);
  CHECK(ended(run_case(file, {"inverse.rank=3"})).number("/fit/rms") < 0.5 * rough);
}

}  // namespace
}  // namespace backheat::test
