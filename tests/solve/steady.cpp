
#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

const std::string stack = R"(
mesh = { file = "blocks.geo", unit = "mm" }
material.lower.conductivity = 100
material.upper.conductivity = 20
boundary.bottom.temperature = "300 K"
boundary.top.power = "2 W"
interface.joint.resistance = "10 mm^2 K/W"
sensor.top.average = "top"
sensor.above = { point = [1, 0.5, 0.5], side = "upper" }
sensor.below = { point = [1, 0.5, 0.5], side = "lower" }
sensor.out.heat_flow = "bottom"
sensor.in.heat_flow = "top"
sensor.across = { heat_flow = "joint", side = "upper" }
sensor.hottest.maximum = "*"
sensor.coldest.minimum = "upper"
)";

Rig blocks(const std::vector<std::string>& overrides, Communicator comm = Communicator::world()) {
  return Rig(stack, overrides, comm, test::two_blocks);
}

// Every kind of term and sensor at once.
const std::vector<std::string> everything{
    R"(material.upper.conductivity={formula="10 + 0.05*T + 1e3*x"})",
    "material.lower.conductivity={xx=100,yy=80,zz=50,xz=10}",
    R"(interface.joint.resistance={formula="1e-5*(1 + 1e3*x)*T/300"})",
    R"(boundary.left={convection={coefficient=5e3,ambient="280 K"},radiation={emissivity=0.8,ambient="250 K"}})",
    R"(source.upper.power_density={formula="1e12*x"})",
    R"(sensor.side.heat_flow="left")",
    R"(sensor.line.line={from=[0,0,0],to=[2,1,0.9],points=17})",
    R"(sensor.image.image={on="top",corner=[0,0,2],across=[2,0,0],down=[0,1,0],pixels=[8,4]})"};

}  // namespace

TEST_CASE("Resistances in series add up, down to none at the interface", "[parallel]") {
  const double resistance = GENERATE(1e-5, 1e-12, 0.0);
  Rig rig = blocks({"interface.joint.resistance=" + std::to_string(resistance * 1e12) + "e-12"});
  rig.run();
  constexpr double flux = 1e6;
  const double below = 300.0 + flux * 0.5e-3 / 100;
  const double above = below + flux * resistance;
  CHECK(rig["below"] == Approx(below).epsilon(0).margin(1e-7));
  CHECK(rig["above"] == Approx(above).epsilon(0).margin(1e-5));
  CHECK(rig["coldest"] == Approx(above).epsilon(0).margin(1e-5));
  CHECK(rig["top"] == Approx(above + flux * 0.5e-3 / 20).epsilon(0).margin(1e-5));
  CHECK(rig["hottest"] == Approx(rig["top"]).epsilon(0).margin(1e-5));
  CHECK(rig["out"] == Approx(2.0).epsilon(1e-8));
  CHECK(rig["in"] == Approx(-2.0).epsilon(1e-12));
  CHECK(rig["across"] == Approx(2.0).epsilon(1e-6));
  CHECK(rig.energy.imbalance < 1e-8);
}

TEST_CASE("Any number of ranks gives the answer of one", "[parallel]") {
  std::vector<std::string> overrides = everything;
  overrides.emplace_back(GENERATE("mesh.order=1", "mesh.order=2", "mesh.refine=2"));
  Rig alone = blocks(overrides, Communicator::self());
  Rig together = blocks(overrides);
  alone.run();
  together.run();
  for (const auto& sensor : together.model->experiments()[0].problem->sensors) {
    const SensorLayout& layout = sensor->layout();
    INFO(layout.name());
    const std::size_t count =
        layout.distributed ? together.mesh.comm.sum(layout.size()) : layout.size();
    CHECK(count == alone.last[layout.name()].size());
    for (std::size_t i = 0; i < layout.size(); ++i) {
      CHECK(together.last[layout.name()][i] ==
            Approx(alone.last[layout.name()][layout.ids[i]]).epsilon(1e-9));
    }
  }
  CHECK(together.energy.imbalance < 1e-8);
  // 2 W at the top and 1 W in the upper block
  CHECK(together["out"] + together["side"] == Approx(3.0).epsilon(1e-8));
}

TEST_CASE("A full tensor carries a linear field exactly") {
  Rig rig(R"toml(
mesh = { file = "@MESHES@/block.geo", unit = "m", parameters = { size = 0.3 } }
material.block.conductivity = { xx = 9, yy = 7, zz = 5, xy = 1, xz = 2, yz = 3 }
boundary.sides = { on = ["bottom", "left", "right", "front", "back"], temperature = { formula = "300 + 10*x + 20*y + 30*z" } }
boundary.top.heat_flux = 230
sensor.inside.point = [0.4, 0.6, 0.9])toml");
  CHECK(rig.run()["inside"] == Approx(343.0).epsilon(0).margin(1e-8));
}

TEST_CASE("Convection, radiation and a flux on one face all act", "[parallel]") {
  Rig rig(R"(
mesh = { file = "@MESHES@/bar.geo", unit = "m", area = "2 m^2", parameters = { cells = 2 } }
material.bar.conductivity = 10
boundary.left.power = "6 kW"
boundary.right = { heat_flux = 500, convection = { coefficient = 7, ambient = "290 K" } }
boundary.glow = { on = "right", radiation = { emissivity = 0.5, ambient = "3 K" } }
sensor.end.point = [0.1]
sensor.start.point = [0])");
  const double t = rig.run()["end"];
  CHECK(7 * (t - 290) + 0.5 * 5.670374419e-8 * (std::pow(t, 4) - 81) ==
        Approx(3500.0).epsilon(1e-9));
  CHECK(rig["start"] - t == Approx(30.0).epsilon(1e-9));
}

TEST_CASE("A total power knows the thickness, and no size of cell freezes the solve") {
  const auto [unit, metre] = GENERATE(table<std::string, double>({{"m", 1.0}, {"nm", 1e-9}}));
  const double power = 1e-3 * metre;
  Rig rig(R"(
mesh = { file = "@MESHES@/nafems-t4.geo", parameters = { size = 0.1 } }
material.plate.conductivity = { formula = "T/300" }
boundary.bottom.temperature = "300 K"
sensor.top.average = "top")",
          {"mesh.unit=" + unit, "mesh.thickness=0.25 " + unit,
           "boundary.top.power=" + std::to_string(power * 1e12) + "e-12"});
  // The integral of k dT is the flux times the height.
  CHECK(rig.run()["top"] - 300.0 ==
        Approx(std::sqrt(9e4 + 600 * 1e-3 / 0.15) - 300.0).epsilon(1e-7));
}

TEST_CASE("Joule heating follows the resistivity, until it runs away") {
  // With resistivity 1e-6 (1 + (T - 300) / 100), the rise obeys u'' = -w^2 (u + 100).
  const std::string wire = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", area = "1 mm^2", order = 2 }
material.bar = { conductivity = 100, resistivity = { formula = "1e-6*(1 + (T - 300)/100)" } }
source.bar = { current = "2 A", cross_section = "1 mm^2" }
boundary.ends = { on = ["left", "right"], temperature = "300 K" }
sensor.middle.point = [0.05])toml";
  CHECK(Rig(wire).run()["middle"] == Approx(200.0 + 100.0 / std::cos(1.0)).epsilon(1e-7));
  CHECK_THROWS_WITH(Rig(wire, {"source.bar.current=3.3 A"}).run(), Contains("thermal runaway"));
}

TEST_CASE("Each group takes its own value, in natural order", "[parallel]") {
  Rig rig = blocks({R"(boundary.pads={on="pad_*",each=true,power=["1 W","3 W"]})",
                    R"(sensor.pads={heat_flow="pad_*",each=true})"});
  rig.run();
  CHECK(rig.last["pads"][0] == Approx(-1.0));
  CHECK(rig.last["pads"][1] == Approx(-3.0));
  CHECK(rig["out"] == Approx(6.0));
}

TEST_CASE("Bodies whose meshes do not match are joined in series", "[parallel]") {
  const auto cubes = test::public_file("meshes/elmer_contact_cubes.msh");
  if (!cubes) return;
  Rig rig(R"(
mesh.unit = "m"
material.both = { on = "*", conductivity = 2 }
interface.joint = { on = [58, 59], resistance = 0.5 }
boundary.hot = { on = 57, temperature = "450 K" }
boundary.cold = { on = 60, temperature = "300 K" }
sensor.out.heat_flow = 60)",
          {"mesh.file='" + cubes->string() + "'"});
  CHECK(rig.run()["out"] == Approx(100.0).epsilon(1e-6));
}

namespace {

// Two unit squares side by side, with 3 and 4 cells along the joint, and a line that is in neither.
Rig squares(const std::vector<std::string>& overrides) {
  return Rig(R"(
mesh = { file = "squares.geo", unit = "m" }
material.both = { on = ["a", "b"], conductivity = 2 }
interface.joint = { on = ["a_end", "b_start"], resistance = 0.5 }
boundary.hot.temperature = "450 K"
boundary.cold.temperature = "300 K")",
             overrides, Communicator::world(), {{"squares.geo", R"(
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 0, 0, 1, 1};
Transfinite Curve{1:4} = 4; Transfinite Curve{5:8} = 5;
Point(20) = {0.31, 0.47, 0};
Physical Surface("a") = {1}; Physical Surface("b") = {2};
Physical Curve("hot") = {4}; Physical Curve("a_end") = {2};
Physical Curve("b_start") = {8}; Physical Curve("cold") = {6};
Physical Point("stray") = {20};
)"}});
}

}  // namespace

TEST_CASE("Each face of a joint reads the heat that leaves its own body", "[parallel]") {
  Rig rig = squares({"sensor.a.heat_flow='a_end'", "sensor.b.heat_flow='b_start'",
                     "sensor.both={heat_flow=['a_end','b_start'],side='b'}",
                     "sensor.across.line={from=[0,0.5],to=[2,0.5],points=5}"});
  rig.run();
  CHECK(rig["a"] == Approx(100.0));
  CHECK(rig["b"] == Approx(-100.0));
  CHECK(rig["both"] == Approx(-100.0));
}

TEST_CASE("A joint's zones lie on its smaller side, whichever comes first", "[parallel]") {
  const std::string plate = "Physical Surface(\"plate\") = {1};\n";
  const std::string chip = "Physical Surface(\"chip\") = {2};\n";
  const Rig rig(R"(
mesh = { file = "chip.geo", unit = "m" }
material.both = { on = "*", conductivity = 2 }
interface.joint = { on = ["upper", "lower"], resistance = { guess = 0.5, zones = [2] } }
boundary.sink = { on = { y = 0 }, temperature = "300 K" })",
                {}, Communicator::world(), {{"chip.geo", R"(
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 4, 1}; Rectangle(2) = {1, 1, 0, 1, 1};
Physical Curve("lower") = {3}; Physical Curve("upper") = {5};
)" + GENERATE_COPY(plate + chip, chip + plate)}});
  const std::vector<ParameterCell>& zones = rig.model->unknowns().parts().front().parameter_cells;
  CHECK(zones[0].measure + zones[1].measure == Approx(1.0));
}

TEST_CASE("A sensor with two temperatures, or with none, is refused", "[parallel]") {
  CHECK_THROWS_WITH(squares({"sensor.s.heat_flow=['a_end','b_start']"}), Contains("side ="));
  CHECK_THROWS_WITH(squares({"sensor.s.point=[1,0.5]"}), Contains("side ="));
  CHECK_THROWS_WITH(squares({"sensor.s.line={from=[1,0],to=[1,1]}"}), Contains("side ="));
  CHECK_THROWS_WITH(blocks({"sensor.s.line={from=[0,0,0.5],to=[2,1,0.5]}"}), Contains("side ="));
  CHECK_THROWS_WITH(squares({"sensor.s.maximum='stray'"}), Contains("no nodes with any body"));
}

TEST_CASE("A sensor's `except` acts on its faces, not on its side") {
  Rig rig = blocks({R"(boundary.pads={on="pad_*",each=true,power=["1 W","3 W"]})",
                    R"(sensor.pads={heat_flow=["pad_*","top"],except="top",side="upper"})"});
  CHECK(rig.run()["pads"] == Approx(-3.0));
}

TEST_CASE("An ambient in zones needs no face on a rank", "[parallel]") {
  Rig rig(R"(
mesh = { file = "@MESHES@/bar.geo", unit = "m" }
material.bar.conductivity = 10
boundary.left.heat_flux = 100
boundary.right.convection = { coefficient = 10, ambient = { guess = "290 K", space = "field" } }
sensor.end.point = [0.1])");
  CHECK(rig.run()["end"] == Approx(300.0));
}

TEST_CASE("A 1-D cylinder's length is its thickness") {
  Rig rig(R"(
mesh = { file = "@MESHES@/bar.geo", unit = "m", axisymmetric = true, thickness = "2 m", order = 2 }
material.bar.conductivity = 10
source.bar.power = "100 W"
boundary.right.temperature = "300 K"
sensor.axis.point = [0])");
  CHECK(rig.run()["axis"] - 300.0 == Approx(100.0 / (4 * std::numbers::pi * 10 * 2)));
}

TEST_CASE("A solve works after any number that have failed", "[parallel]") {
  check(PetscOptionsSetValue(nullptr, "-pc_type", "none"));
  check(PetscOptionsSetValue(nullptr, "-ksp_max_it", "1"));
  Rig rig = blocks({"boundary.top.power={guess='2 W'}", "sensor.top.measured=300 K"});
  for (const char* name : {"-pc_type", "-ksp_max_it"}) check(PetscOptionsClearValue(nullptr, name));
  Vector power = rig.model->unknowns().guess();
  for (int k = 0; k < 4; ++k) CHECK_THROWS_AS(rig.model->predict(power), NotConverged);
  scale(power, 0.0);
  for (const double top : rig.model->predict(power)) CHECK(top == Approx(300.0));
}
