#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/expect.hpp"
#include "support/files.hpp"

using namespace backheat::test;

namespace {

using Words = std::vector<std::string>;
using Numbers = std::vector<double>;

const std::string elements = "stack.solver='finite-element'";
const std::string no_fields = "output.fields=false";

void check_rises(const Numbers& kelvin, double sink, const Numbers& rises, double share) {
  REQUIRE(kelvin.size() == rises.size());
  for (std::size_t i = 0; i < rises.size(); ++i) {
    CHECK(kelvin[i] - sink == Approx(rises[i]).epsilon(share));
  }
}

Ran solved(const std::string& file, const Words& overrides = {}, int ranks = 1) {
  return ended(run_case(file, overrides, ranks));
}

// Two dies on a film, with a load or a sensor on every kind of place.
const std::string two_dies = R"toml(
[stack]
unit = "mm"
layer.left = { size = [2, 2], thickness = 0.3, rests_on = "film", cells = [32, 32] }
layer.right = { size = [1, 2], thickness = 0.2, offset = [3, 0], cells = [16, 32] }
layer.film = { size = [6, 4], thickness = 0.05, cells = [60, 40] }
layer.base = { size = [6, 4], thickness = 1 }
rectangle.spot = { offset = [0.5, 0.5], size = [1, 1] }
rectangle.buried = { layer = "film", offset = [3, 0.5], size = [1, 1] }

[material]
dies = { on = ["left", "right"], conductivity = 100 }
film = { conductivity = { xx = 60, yy = 40, zz = 10 } }
base = { conductivity = 200 }

[boundary]
spot = { power = "2 W" }
buried = { power = "1 W" }
film_top = { heat_flux = { formula = "2e4*(1 + 100*x)" } }
base_bottom = { convection = { coefficient = { formula = "2e4*(1 + 200*y)" }, ambient = "300 K" } }

[interface]
left_bottom = { conductance = 1e5 }
film_bottom = { resistance = { formula = "1e-5*(1 + 150*x)" } }

[sensor]
joint = { average = "left_bottom" }
bulk = { average = ["right", "film"] }
inside = { point = [1, 1.2, -0.1] }
under = { point = [1, 1, -0.3], side = "film" }
peak = { maximum = "left" }
camera = { image = { on = ["left_top", "right_top"], corner = [0, 0], across = [4, 0], down = [0, 2], pixels = [8, 4] } }
)toml";

}  // namespace

TEST_CASE("Both solvers give the series resistance of a stack of one outline") {
  const Folder folder;
  const std::string file = folder.write("case.toml", R"(
stack.unit = "mm"
stack.size = 1
stack.layer.a = { size = [2, 1], thickness = 0.2 }
stack.layer.b = { size = [2, 1], thickness = "50 um" }
material.a.conductivity = { xx = 1, yy = 2, zz = 40 }
material.b.conductivity = 5
boundary.a_top.power = "2 W"
boundary.b_bottom.convection = { coefficient = 1e5, ambient = "300 K" }
interface.a_bottom.resistance = 3e-6
sensor.top.average = "a_top"
sensor.middle.point = [0.3, 0.9, -0.225]
)");
  for (const std::string solver : {"spectral", "finite-element"}) {
    const Ran ran = solved(file, {"stack.solver='" + solver + "'"});
    CHECK(ran.json("/solver") == '"' + solver + '"');
    CHECK(ran.number("/sensors/top") == Approx(300 + 5 + 3 + 10 + 10).margin(1e-5).epsilon(0));
    CHECK(ran.number("/sensors/middle") == Approx(300 + 5 + 10).margin(1e-5).epsilon(0));
    CHECK(ran.number("/energy_imbalance") < 1e-7);
    CHECK(std::filesystem::exists(ran.results / "fields.xdmf"));
  }
}

TEST_CASE("The spectral solver meets die-attach cases A and B") {
  const Ran fingers = solved(example_path("die-attach-fingers-stack"), {no_fields});
  CHECK(fingers.says("solver: spectral"));
  check_rises(fingers.numbers("/sensors/fingers"), 273.15, {53.46, 55.25, 53.44, 50.60, 45.62},
              0.01);
  const Csv along = fingers.csv("sensors/along.csv");
  for (const auto& [x, rise] :
       {std::pair{0.0, 2.445}, {0.925, 27.74}, {1.13, 63.81}, {3.08, 1.431}}) {
    CHECK(along.value_at("value [degC]", "x [m]", 1e-3 * x) ==
          Approx(rise).epsilon(0.005).margin(0.05));
  }

  const Ran zones = solved(example_path("die-attach-zones-stack"),
                           {"interface.bond.resistance.zones=[2,2]", no_fields});
  const Numbers found =
      zones.csv("unknowns/interface.bond.resistance.csv").numbers("value [m^2 K/W]");
  const Numbers minimum{0.289, 0.932, 0.869, 2.869};
  for (std::size_t i = 0; i < 4; ++i)
    CHECK(1e6 * found.at(i) == Approx(minimum[i]).epsilon(0).margin(0.01));
}

TEST_CASE("The solvers agree on two dies that share a base, and the spectral one on any ranks") {
  const Folder folder;
  const std::string file = folder.write("case.toml", two_dies);
  const Ran spectral = solved(file);
  const Ran meshed = solved(file, {elements, "stack.size=0.3", no_fields}, 2);
  const Ran parallel = solved(file, {}, 3);
  CHECK(meshed.says("cells has no effect"));
  for (const std::string name : {"joint", "bulk", "inside", "under", "peak"}) {
    INFO(name);
    const double kelvin = spectral.number("/sensors/" + name);
    CHECK(kelvin - 300 == Approx(meshed.number("/sensors/" + name) - 300).epsilon(0.005));
    CHECK(parallel.number("/sensors/" + name) == kelvin);
  }
  CHECK(spectral.says("8 of the 32 pixels"));
  Numbers rises = meshed.csv("sensors/camera.csv").numbers("value [K]");
  for (double& value : rises) value -= 300;
  // The flux is singular round a die in perfect contact, so on these coarse cells the solvers lie
  // to either side of its temperature.
  check_rises(spectral.csv("sensors/camera.csv").numbers("value [K]"), 300, rises, 0.015);
  CHECK(spectral.number("/energy_imbalance") < 1e-9);
}

TEST_CASE("Every unknown that the spectral solver takes passes the Taylor test") {
  const Folder folder;
  Words arguments{"check", folder.write("case.toml", two_dies), "--gradient"};
  for (const char* change :
       {"boundary.spot.power={guess=2}", "boundary.buried.power={guess=1}",
        "boundary.film_top.heat_flux={guess=2e4,space='zones',zones=[3,2]}",
        "boundary.base_bottom.convection.coefficient={guess=2e4,space='field'}",
        "boundary.base_bottom.convection.ambient={guess='300 K'}",
        "interface.left_bottom.conductance={guess=1e5,profile={formula='1+300*x'}}",
        "interface.film_bottom.resistance={guess=1e-5,space='zones',zones=[7,3]}",
        "sensor.camera.measured='320 K'", "sensor.joint.measured='315 K'",
        "sensor.inside.measured='318 K'", "sensor.bulk.measured='309 K'"}) {
    arguments.insert(arguments.end(), {"--set", change});
  }
  const Ran ran = backheat::test::backheat(arguments, 2);
  INFO(ran.output);
  CHECK(ran.says("solver: spectral"));
  CHECK(ran.says("Taylor test of interface.film_bottom.resistance"));
  CHECK(ran.code == 0);
}

TEST_CASE("The void example finds its three voids in few solves, also with the power unknown") {
  const bool knows_power = GENERATE(true, false);
  Words overrides;
  // The spreader's temperature tells the power from the resistance of the solder.
  if (!knows_power) {
    overrides = {"boundary.top.power={guess='4 W'}",
                 "sensor.base={average='spreader',measured='25.708 degC',noise='0.001 K'}"};
  }
  const Ran ran = solved(example_path("die-attach-voids-stack"), overrides, knows_power ? 1 : 2);
  CHECK(ran.number("/fit/chi2_reduced") == Approx(1).margin(0.1));
  CHECK(ran.number("/fit/iterations") < 20);
  const Csv map = ran.csv("unknowns/interface.bond.resistance.csv");
  const Numbers values = map.numbers("value [m^2 K/W]");
  const Numbers x = map.numbers("x [m]");
  const Numbers y = map.numbers("y [m]");
  REQUIRE(values.size() == 128 * 52);
  const std::vector<Numbers> discs{{0.70, 0.45, 0.22}, {1.65, 0.85, 0.15}, {2.50, 0.40, 0.10}};
  double conductance = 0.0;
  Numbers areas(discs.size() + 1);  // above three times the solder: near each disc, and elsewhere
  for (std::size_t i = 0; i < values.size(); ++i) {
    conductance += 1 / values[i] / 6656;
    const auto near = std::ranges::find_if(discs, [&](const Numbers& disc) {
      return std::hypot(1e3 * x[i] - disc[0], 1e3 * y[i] - disc[1]) < disc[2] + 0.05;
    });
    if (values[i] > 15e-6) areas[near - discs.begin()] += 3.08 * 1.26 / 6656;
  }
  CHECK(conductance == Approx(187261).epsilon(0.02));
  CHECK(areas.back() == 0.0);
  for (std::size_t k = 0; k < discs.size(); ++k) {
    CHECK(std::sqrt(areas[k] / M_PI) == Approx(discs[k][2]).epsilon(0.4));
  }
}

TEST_CASE("A frame that is finer than the die can show has more unknowns than cells") {
  const Ran ran = backheat::test::backheat(
      {"check", example_path("die-attach-voids-stack"), "--gradient", "--set",
       "sensor.camera.measured='38 degC'", "--set", "sensor.camera.image.pixels=[32,416]"});
  INFO(ran.output);
  CHECK(ran.says("die 128 x 104"));
  CHECK(ran.says("unknowns: 53248"));
  CHECK(ran.code == 0);
}

TEST_CASE("A floorplan's image gives back the means of its trace") {
  const Ran ran = solved(example_path("floorplan-powers"), {"stack.size=0.125", no_fields});
  const Csv table = ran.csv("unknowns/boundary.blocks.power.csv");
  const Numbers means{2, 1.5, 6, 3.5, 2.5, 0.8, 1.6, 9, 5, 3, 2.5, 3, 1.8};
  CHECK(table.cells.at("group").at(2) == "cache");
  const Numbers found = table.numbers("value [W]");
  for (std::size_t i = 0; i < means.size(); ++i)
    CHECK(found.at(i) == Approx(means[i]).margin(0.05));
}

TEST_CASE("The solvers agree on the five layers") {
  const Ran spectral = solved(example_path("five-layers"), {no_fields});
  const Ran meshed = solved(example_path("five-layers"), {elements, "stack.size=0.5", no_fields});
  Numbers rises = meshed.numbers("/sensors/cells");
  for (double& value : rises) value -= 313.15;
  check_rises(spectral.numbers("/sensors/cells"), 313.15, rises, 0.005);
}

TEST_CASE("As a trace moves its work, one core of the floorplan cools and the other warms") {
  const Ran ran = solved(example_path("floorplan-transient"),
                         {"stack.order=1", "stack.size=2", "time.step=5e-3", no_fields});
  const Csv table = ran.csv("sensors.csv");
  const Numbers first = table.numbers("blocks.registers_0 [K]");
  const Numbers second = table.numbers("blocks.registers_1 [K]");
  CHECK(first.at(1) == Approx(first[0]).margin(1e-6).epsilon(0));
  CHECK(first[0] > second[0] + 5);
  CHECK(first.at(6) < first[0] - 5);
  CHECK(second.at(6) > second[0] + 5);
  CHECK(second[6] > first[6]);
  CHECK(ran.number("/energy_imbalance") < 1e-8);
}

TEST_CASE("Each row of a trace heats its own block for one interval") {
  const Folder folder;
  folder.write("chip.flp",
               "# two blocks\nb 0.001 0.001 0 0\r\na\t0.001\t0.001\t0.001001\t0 # a gap\n");
  folder.write("chip.ptrace", "a b\n1 4\n3 0\n");
  const Ran ran = solved(folder.write("case.toml", R"(
stack = { unit = "mm", size = 1, order = 1, layer.die = { size = [2, 1], thickness = 1 }, floorplan.chip.file = "chip.flp" }
time = { end = 0.15, step = 0.025, initial = "300 K" }
material.die = { conductivity = 100, heat_capacity = 1e6 }
boundary.chip = { each = true, power = { trace = "chip.ptrace", interval = 0.1 } }
sensor.mean.average = "die"
output.fields = false
)"));
  CHECK(ran.says("cannot take a transient"));
  CHECK(ran.number("/energy/gained/boundary.chip.a") == Approx(0.1 + 0.15));
  CHECK(ran.number("/energy/gained/boundary.chip.b") == Approx(0.4));
  CHECK(ran.number("/sensors/mean") == Approx(300 + 0.65 / 2e-3));
}

TEST_CASE("HotSpot's EV6 balances its power, and a register file is hottest") {
  const auto floorplan = public_file("hotspot/ev6.flp");
  if (!floorplan) return;
  const Ran ran =
      solved(example_path("floorplan"),
             {"stack.floorplan.blocks.file='" + floorplan->string() + "'", "stack.size=0.1",
              "boundary.blocks.power.trace='" + public_file("hotspot/gcc.ptrace")->string() + "'"});
  CHECK(ran.number("/energy/gained/boundary.fins.convection") ==
        Approx(-40.207).epsilon(0).margin(1e-3));
  const Numbers blocks = ran.numbers("/sensors/blocks");
  REQUIRE(blocks.size() == 30);
  const auto hottest = std::ranges::max_element(blocks) - blocks.begin();
  CHECK(ran.csv("sensors.csv").headings.at(hottest).starts_with("blocks.IntReg"));
}

TEST_CASE("A wrong stack exits 2 and names the layer or the key") {
  const Folder folder;
  const std::string file = folder.write("case.toml", two_dies);
  const std::string spectral = "stack.solver='spectral'";
  const auto floorplan = [&](const std::string& name, const std::string& text) {
    return "stack.floorplan.chip.file='" + folder.write(name, text) + "'";
  };
  const auto trace = [&](const std::string& name, const std::string& text) {
    return "boundary.spot={each=true,power={trace='" + folder.write(name, text) + "'}}";
  };
  const std::vector<std::pair<Words, Words>> mistakes{
      {{"stack.layer.right.offset=[1.5,0]"}, {"stack.layer.left", "overlaps", "right"}},
      {{"stack.layer.right.offset=[2,0]"}, {"stack.layer.left", "touches"}},
      {{"stack.layer.base.offset=[10,0]"}, {"stack.layer.film", "unsupported"}},
      {{"stack.layer.left.rests_on='flim'"}, {"rests_on", "Did you mean \"film\""}},
      {{"stack.rectangle.spot.offset=[1.5,0]"}, {"stack.rectangle.spot", "off its face"}},
      {{"stack.layer.left.top='spot'"}, {"stack.rectangle.spot", "also"}},
      {{"mesh={file='a.msh',unit='m'}"}, {"mesh", "stack"}},
      {{floorplan("a.flp", "a 1e-3 1e-3 0 0\nb 1e-3 1e-3 5e-4 0")}, {"a.flp:2", "overlaps"}},
      {{floorplan("b.flp", "\na 1e-3 1e-3 0 0 1.75e6 0.01")}, {"b.flp:2", "resistivity"}},
      {{trace("a.ptrace", "spot\n1\n2 3")}, {"a.ptrace:3", "2 powers"}},
      {{trace("b.ptrace", "sport\n1")}, {"boundary.spot.power", "sport"}},
      {{spectral, "stack.layer.base.size=[5,4]"}, {"stack.layer.film", "overhangs"}},
      {{spectral, "material.base.conductivity={formula='T'}"}, {"material.base.conductivity"}},
      {{spectral, "boundary.left_sides.heat_flux=1"}, {"boundary.left_sides", "level"}},
      {{spectral, "boundary.left_top.temperature='300 K'"}, {"boundary.left_top", "spectral"}},
      {{spectral, "source.left.power=1"}, {"source.left", "finite-element"}},
      {{"sensor.inside.point=[1,1,0.2]"}, {"sensor.inside", "outside"}},
      {{"interface.film_bottom.resistance={formula='x'}"}, {"film_bottom", "zero or more"}}};
  for (const auto& [overrides, words] : mistakes) {
    const Ran ran = run_case(file, overrides);
    INFO(overrides.back() << "\n" << ran.output);
    CHECK(ran.code == 2);
    for (const std::string& word : words) CHECK(ran.says(word));
  }
}

TEST_CASE("The spectral solver takes a table's profile, and a finer grid for its check") {
  const Folder folder;
  const std::string file = folder.write("case.toml", two_dies);
  const auto top = [&](const std::string& flux) {
    return solved(file, {no_fields, "boundary.film_top.heat_flux=" + flux})
        .number("/sensors/under");
  };
  CHECK(top("{table=[[0,2e5],[1,2e5]],of='x',profile=0.5}") == Approx(top("1e5")).epsilon(1e-9));

  const Ran ran =
      solved(file, {no_fields, "sensor.peak.measured=400 K", "inverse.check_discretisation=true"});
  REQUIRE(ran.json("/solver") == "\"spectral\"");
  const double finer = solved(file, {no_fields, "stack.refine=1"}).number("/sensors/peak");
  CHECK(ran.number("/uncertainty/discretisation/change") ==
        Approx(std::abs(finer - ran.number("/sensors/peak"))).epsilon(1e-4));
}
