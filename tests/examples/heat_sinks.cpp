#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/files.hpp"
#include "support/program.hpp"

namespace backheat::test {
namespace {

const std::string coefficient = "/unknowns/boundary.air.convection.coefficient/value";

TEST_CASE("The tutorial's heat sink gives back its convection coefficient") {
  const Ran ran = run_example(
      "heat-sink", {"boundary.air.convection.coefficient={guess='25 W/(m^2 K)'}",
                    "sensor.base.measured='59.8 degC'", "sensor.base.noise='0.2 K'",
                    "sensor.near_tip.measured='59.5 degC'", "sensor.near_tip.noise='0.2 K'",
                    "sensor.far_tip.measured='56.6 degC'", "sensor.far_tip.noise='0.2 K'"});
  REQUIRE(ran.code == 0);
  CHECK(ran.number(coefficient) == Approx(40.0).epsilon(0.005));
}

TEST_CASE("A real heat sink goes from its STEP file to temperatures, and back to its cooling") {
  const auto step = public_file("meshes/bitaxe_heatsink.step");
  if (!step) return;
  const Folder folder;
  const std::string file = folder.write("sink.toml", "mesh.file = '" + step->string() + R"toml('
mesh.unit = "mm"
mesh.size = "4 mm"
material.aluminium = { on = "*", conductivity = "200 W/(m K)" }
boundary.chip = { on = { z = 0 }, power = "15 W" }
sensor.base.point = [18.5, 18.5, 0]
sensor.corner.point = [2, 35, 0]
sensor.fin.point = [18.5, 3.8, 12]
[boundary.air]
on = { outer = true }
except = { z = 0 }
convection = { coefficient = "35 W/(m^2 K)", ambient = "295 K" }
)toml");
  const Ran forward = run_case(file);
  INFO(forward.output);
  REQUIRE(forward.code == 0);
  CHECK(forward.number("/energy/gained/boundary.air.convection") == Approx(-15.0));

  // Synthetic readings from that run, each off by 0.1 K, are fitted on a finer mesh.
  std::vector<std::string> overrides{"mesh.size='3 mm'",
                                     "boundary.air.convection.coefficient={guess=10}"};
  double error = 0.1;
  for (const std::string name : {"base", "corner", "fin"}) {
    overrides.push_back(fmt::format("sensor.{}.measured='{} K'", name,
                                    forward.number("/sensors/" + name) + (error = -error)));
    overrides.push_back(fmt::format("sensor.{}.noise='0.1 K'", name));
  }
  const Ran inverse = run_case(file, overrides);
  REQUIRE(inverse.code == 0);
  CHECK(inverse.number(coefficient) == Approx(35.0).epsilon(0.01));
}

}  // namespace
}  // namespace backheat::test
