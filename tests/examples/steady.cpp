#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/expect.hpp"

using namespace backheat::test;

namespace {

const std::string coarse_die = "mesh.parameters={size=0.07,die_layers=2,spreader_layers=4}";
const std::string map_file = "unknowns/interface.bond.resistance.csv";

double mean_conductance(const Csv& map) {
  const std::vector<double> areas = map.numbers("measure");
  const std::vector<double> values = map.numbers("value [m^2 K/W]");
  return std::inner_product(areas.begin(), areas.end(), values.begin(), 0.0, std::plus(),
                            std::divides()) /
         std::accumulate(areas.begin(), areas.end(), 0.0);
}

double resistance_near(const Csv& map, double x, double y) {
  const std::vector<double> xs = map.numbers("x [m]");
  const std::vector<double> ys = map.numbers("y [m]");
  std::size_t best = 0;
  const auto away = [&](std::size_t k) { return std::hypot(1e3 * xs[k] - x, 1e3 * ys[k] - y); };
  for (std::size_t k = 0; k < xs.size(); ++k) best = away(k) < away(best) ? k : best;
  return 1e6 * map.numbers("value [m^2 K/W]")[best];
}

}  // namespace

TEST_CASE("The NAFEMS benchmarks are met") {
  CHECK(ended(run_example("nafems-t2")).number("/sensors/end") ==
        Approx(927.01).epsilon(0).margin(0.01));
  CHECK(ended(run_example("nafems-t3")).number("/sensors/probe") ==
        Approx(273.15 + 36.6).margin(0.05));
  CHECK(ended(run_example("nafems-t4", {}, 2)).number("/sensors/probe") ==
        Approx(273.15 + 18.3).margin(0.05));
  CHECK(ended(run_example("nafems-axisymmetric")).number("/sensors/probe") ==
        Approx(332.97).epsilon(0).margin(0.01));
}

TEST_CASE("The resolved case runs as it is, and PETSc options take over the solver") {
  const Ran first = ended(run_example("nafems-t4", {"material.plate.conductivity=40"}));
  const Folder folder;
  Ran again = backheat::test::backheat({"run", first.results / "case.resolved.toml", "-o",
                                        folder.path(), "--", "-pc_type", "gamg", "-ksp_view"});
  again.results = folder.path();
  CHECK(ended(again).says("type: gamg"));
  CHECK(again.number("/sensors/probe") == Approx(first.number("/sensors/probe")).epsilon(1e-9));
  CHECK(first.csv("sensors.csv").numbers("probe [degC]").at(0) ==
        first.number("/sensors/probe") - 273.15);
}

TEST_CASE("Check prints the sizes and the power, and runs the Taylor test") {
  const Ran ran = ended(backheat::test::backheat(
      {"check", example_path("die-attach-voids"), "--set", coarse_die, "--gradient"}));
  for (const char* text : {"total power: 5 W", "unknowns: 792", "memory: about", "order 2.0"})
    CHECK(ran.says(text));
}

TEST_CASE("The die's fingers, on a coarse mesh, are within 3% of the series") {
  const Ran ran = ended(run_example(
      "die-attach-fingers",
      {"mesh.order=1", "mesh.parameters={size=0.1,edge_size=0.02,die_layers=4,spreader_layers=4}"},
      2));
  std::vector<double> rises = ran.numbers("/sensors/fingers");
  for (double& rise : rises) rise -= 273.15;
  check_near(rises, {53.46, 55.25, 53.44, 50.60, 45.62}, 0.0, 0.03);
  CHECK(ran.number("/energy_imbalance") < 1e-8);
}

TEST_CASE("Four zones are found, on any number of ranks") {
  const std::vector<std::string> coarse{
      "mesh.parameters={size=0.5,zones=2,die_layers=2,spreader_layers=2}", "mesh.order=2",
      "interface.bond.resistance.zones=[2,2]"};
  const std::vector<double> alone =
      ended(run_example("die-attach-zones", coarse)).csv(map_file).numbers("value [m^2 K/W]");
  check_near(alone, {0.289e-6, 0.932e-6, 0.869e-6, 2.869e-6}, 0.03e-6);
  check_near(
      ended(run_example("die-attach-zones", coarse, 3)).csv(map_file).numbers("value [m^2 K/W]"),
      alone, 0.0, 1e-7);
}

TEST_CASE("The voids are found on a coarse mesh, on any number of ranks") {
  const Ran ran = ended(run_example("die-attach-voids", {coarse_die}));
  const Csv map = ran.csv(map_file);
  CHECK(ran.number("/fit/chi2_reduced") == Approx(1.0).margin(0.1));
  CHECK(mean_conductance(map) == Approx(187261).epsilon(0.03));
  CHECK(resistance_near(map, 0.70, 0.45) > 15.0);
  CHECK(resistance_near(map, 1.65, 0.85) > 15.0);
  CHECK(resistance_near(map, 2.50, 0.40) > 15.0);
  CHECK(resistance_near(map, 1.65, 0.25) == Approx(5.0).epsilon(0.2));
  CHECK(ran.csv("sensors/camera.csv").headings ==
        std::vector<std::string>{"x [m]", "y [m]", "z [m]", "value [K]", "measured [K]",
                                 "residual [K]"});
  check_near(ended(run_example("die-attach-voids", {coarse_die}, 3))
                 .csv(map_file)
                 .numbers("value [m^2 K/W]"),
             map.numbers("value [m^2 K/W]"), 0.0, 1e-4);
}

TEST_CASE("A noise level that cannot be reached ends with a sensible map, and a warning") {
  const Ran ran = ended(run_example("die-attach-voids", {coarse_die, "sensor.camera.noise=0.01"}));
  CHECK_THAT(ran.json("/warnings"), Contains("cannot reach the noise level"));
  CHECK(ran.number("/fit/rms") < 0.06);
  CHECK(resistance_near(ran.csv(map_file), 1.65, 0.25) == Approx(5.0).epsilon(0.2));
}

TEST_CASE("A search that runs out of iterations exits 3 with its best values") {
  const Ran ran =
      ended(run_example("die-attach-voids", {coarse_die, "inverse.max_iterations=2"}), 3);
  CHECK(ran.number("/converged") == 0);
  CHECK(ran.number("/fit/iterations") == 2);
  CHECK(ran.number("/fit/rms") < 0.2 * ran.numbers("/fit/rms_history").at(0));
}

TEST_CASE("A volume source is found from two images, by either method and within a bound") {
  const std::string setting =
      GENERATE("inverse.method=auto", "inverse.method=lbfgs", "source.block.power_density.min=0");
  const Ran ran = ended(
      run_example("hot-spots-in-a-slab", {"mesh.parameters.size=0.7", "mesh.order=2", setting}));
  CHECK(ran.number("/unknowns/source.block.power_density/total") == Approx(0.25).epsilon(0.01));
  // Cells this coarse can only match the images closely with negative values beside the spots.
  const bool is_bounded = setting.ends_with("min=0");
  CHECK(ran.number("/fit/chi2_reduced") < (is_bounded ? 2.0 : 1.2));
  const Csv source = ran.csv("unknowns/source.block.power_density.csv");
  CHECK((std::ranges::min(source.numbers("value [W/m^3]")) >= 0.0) == is_bounded);
}
