// The list of voids and its verdict, on synthetic images.
#include <fmt/format.h>

#include "algebra/random.hpp"
#include "support/expect.hpp"

using namespace backheat::test;

namespace {

using Overrides = std::vector<std::string>;

const std::string voids = "/voids/interface.bond.resistance/";
const std::string table = "voids/interface.bond.resistance.csv";
constexpr double die_area = 3.08e-3 * 1.26e-3;

// Inverts a noisy image of the die, on finer cells, whose bond is void where a formula holds.
Ran inspect(const std::string& is_void, Overrides overrides = {}) {
  const Ran exact = ended(
      run_example("die-attach-voids-stack",
                  {"interface.bond.resistance={formula='" + is_void + " ? 2e-4 : 5e-6'}",
                   "stack.layer.die.cells=[384,156]", "sensor.camera.measured={}",
                   "sensor.camera.image.pixels=[128,52]", "output={fields=false,report=false}"}));
  std::string image;
  std::uint64_t pixel = 0;
  for (const double value : exact.csv("sensors/camera.csv").numbers("value [K]")) {
    image += fmt::format("{:.4f}", value + 0.05 * backheat::normal_draw(1, pixel));
    image += ++pixel % 128 == 0 ? '\n' : ',';
  }
  const Folder folder;
  overrides.push_back("sensor.camera.measured={unit='K',file='" + folder.write("image.csv", image) +
                      "'}");
  return ended(run_example("die-attach-voids-stack", overrides));
}

}  // namespace

TEST_CASE("The example's voids are listed with their sizes, and judged") {
  const Ran ran =
      ended(run_example("die-attach-voids-stack", {"voids.limits={total='15 %',largest='2 %'}"}));
  CHECK(ran.number(voids + "count") == 3);
  check_near(ran.csv(table).numbers("radius [m]"), {220e-6, 150e-6, 100e-6}, 0.0, 0.05);
  CHECK(ran.number(voids + "sound_resistance") == Approx(5e-6).epsilon(0.03));
  CHECK(ran.json(voids + "verdict") == "\"fail\"");
  const std::string report = read_text(ran.results / "report.html");
  CHECK(report.find("All voids") < report.find("interface.bond.resistance.std"));
}

TEST_CASE("Finite elements list the same voids on one rank and on three") {
  const Overrides die{"mesh.parameters={size=0.05,die_layers=2,spreader_layers=4}",
                      "inverse.error_bars=false", "output={fields=false,report=false}"};
  const auto radii = ended(run_example("die-attach-voids", die)).csv(table).numbers("radius [m]");
  CHECK(radii.size() == 3);
  check_near(radii, {220e-6, 150e-6, 100e-6}, 0.0, 0.1);
  check_near(ended(run_example("die-attach-voids", die, 3)).csv(table).numbers("radius [m]"), radii,
             0.0, 0.01);
}

TEST_CASE("A void that the smooth map barely shows is listed at its size") {
  const Ran ran =
      inspect("(x - 1.5e-3)^2 + (y - 0.6e-3)^2 < 60e-6^2", {"voids.limits.total='1 %'"});
  CHECK(ran.number(voids + "count") == 1);
  check_near(ran.csv(table).numbers("radius [m]"), {60e-6}, 0.0, 0.1);
  check_near(ran.csv(table).numbers("x [m]"), {1.5e-3}, 1e-5);
  CHECK(ran.json(voids + "verdict") == "\"pass\"");
}

TEST_CASE("A void in the shape of a corner is one void, of the right area") {
  const Ran ran =
      inspect("(x > 1e-3 && y > 3e-4 && x < 1.6e-3 && y < 9e-4 && (x < 1.2e-3 || y < 5e-4))");
  CHECK(ran.number(voids + "count") == 1);
  CHECK(ran.number(voids + "area_fraction") == Approx(0.2e-6 / die_area).epsilon(0.05));
}

TEST_CASE("A sound die has no void, and cannot pass a limit that is below what would show") {
  const Ran ran = inspect("x < 0", {"voids.limits.largest='0.01 %'"});
  CHECK(ran.number(voids + "count") == 0);
  CHECK(ran.number(voids + "area_fraction") == 0.0);
  CHECK(ran.number(voids + "detectable_radius") < 60e-6);
  CHECK(ran.json(voids + "verdict") == "\"undecided\"");
}

TEST_CASE("Limits on voids need a map of an interface") {
  CHECK(ended(run_example("die-attach-zones-stack", {"voids.limits.total='5 %'"}), 2)
            .says("there is nothing to hold to these limits"));
}
