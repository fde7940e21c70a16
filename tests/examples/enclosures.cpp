#include <sys/resource.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "support/expect.hpp"

namespace backheat::test {
namespace {

using Overrides = std::vector<std::string>;
using std::numbers::pi;

constexpr double sigma = 5.670374419e-8;

double black(double kelvin) { return sigma * std::pow(kelvin, 4); }

// The flow from a surface to one that surrounds it.
double gray_flow(double area, double outer_area, double hot, double cold) {
  return area * (black(hot) - black(cold)) / (1 / 0.5 + area / outer_area * (1 / 0.8 - 1));
}

Overrides with(Overrides first, const Overrides& more) {
  first.insert(first.end(), more.begin(), more.end());
  return first;
}

Ran shells(const Overrides& overrides, int code = 0, int ranks = 1) {
  return ended(
      run_example("radiant-spheres",
                  with({"enclosure.gap.cache=false", "mesh.parameters.around=16"}, overrides),
                  ranks),
      code);
}

Ran furnace(const std::string& name, const Overrides& overrides, int code = 0, int ranks = 1) {
  return ended(run_example(name, with({"enclosure.furnace.cache=false"}, overrides), ranks), code);
}

// A rod in a thick tube, with a thin shield between them.
constexpr const char* tube_geometry = R"(
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 10}; Disk(2) = {0, 0, 0, 30}; Disk(3) = {0, 0, 0, 40};
BooleanDifference(4) = { Surface{3}; Delete; }{ Surface{2}; Delete; };
Circle(10) = {0, 0, 0, 20};
Physical Surface("rod") = {1}; Physical Surface("tube") = {4}; Physical Curve("shield") = {10};
Physical Curve("skin") = {Curve In BoundingBox{-11, -11, -1, 11, 11, 1}};
bore() = Curve In BoundingBox{-31, -31, -1, 31, 31, 1};
outside() = Curve{:}; outside() -= bore();
bore() -= Curve In BoundingBox{-21, -21, -1, 21, 21, 1};
Physical Curve("bore") = {bore()}; Physical Curve("outside") = {outside()};
Mesh.MeshSizeMax = 4;
)";

constexpr const char* tube_case = R"case(
mesh = { file = "tube.geo", unit = "mm", order = 2, thickness = "2 m" }
material.all = { on = "*", conductivity = 2, heat_capacity = 1e5 }
source.rod.power = "500 W"
enclosure.gap = { on = ["skin", "shield", "bore"], cache = false }
boundary.skin.emissivity = 0.5
boundary.shield.emissivity = 0.2
boundary.bore.emissivity = 0.8
boundary.outside.convection = { coefficient = 20, ambient = "300 K" }
sensor.skin.average = "skin"
sensor.shield.average = "shield"
sensor.absorbed.heat_flow = "bore"
)case";

std::string write_tube(const Folder& folder) {
  folder.write("tube.geo", tube_geometry);
  return folder.write("tube.toml", tube_case);
}

void check_gradient(const std::string& file, const Overrides& overrides, int ranks) {
  Overrides arguments{"check", file, "--gradient"};
  for (const std::string& one : overrides) arguments.insert(arguments.end(), {"--set", one});
  CHECK_FALSE(ended(backheat(arguments, ranks)).says("cannot be tested"));
}

TEST_CASE("Concentric spheres and cylinders exchange their exact flows") {
  const Ran spheres = shells({});
  CHECK(spheres.number("/sensors/emitted") == Approx(1387.12).epsilon(2e-3));
  CHECK(spheres.number("/energy_imbalance") < 1e-10);
  CHECK(shells({"mesh.parameters.planar=1", "mesh.thickness='3 m'"}).number("/sensors/emitted") ==
        Approx(gray_flow(0.6 * pi, 1.2 * pi, 800, 300)).epsilon(2e-3));
  // Alone in the open, a convex wall sees only the surroundings.
  CHECK(shells({"mesh.parameters.planar=1", "enclosure.gap.ambient='400 K'",
                "enclosure.gap.on='inner'", "wall.inner.two_sided=true",
                "wall.outer.two_sided=false", "boundary.outer={temperature='300 K'}"})
            .number("/sensors/emitted") ==
        Approx(0.2 * pi * 0.5 * (black(800) - black(400))).epsilon(2e-3));
}

TEST_CASE("Radiation through a shield is coupled to conduction, alike on 1 and 3 ranks") {
  const Folder folder;
  const std::string file = write_tube(folder);
  const Ran one = ended(run_case(file));
  const auto area = [](double radius) { return 4 * pi * radius; };
  const double bore = 300 + 500 / (20 * area(0.04)) + 500 * std::log(4.0 / 3) / (8 * pi);
  const auto behind = [&](double cold, double inner, double e_inner, double outer, double e_outer) {
    const double resistance = 1 / (e_inner * area(inner)) + (1 / e_outer - 1) / area(outer);
    return std::pow((black(cold) + 500 * resistance) / sigma, 0.25);
  };
  const double shield = behind(bore, 0.02, 0.2, 0.03, 0.8);
  CHECK(one.number("/sensors/shield") == Approx(shield).epsilon(1e-3));
  CHECK(one.number("/sensors/skin") == Approx(behind(shield, 0.01, 0.5, 0.02, 0.2)).epsilon(1e-3));
  CHECK(one.number("/sensors/absorbed") == Approx(-500).epsilon(1e-8));
  CHECK(one.number("/energy_imbalance") < 1e-8);
  CHECK(ended(run_case(file, {}, 3)).number("/sensors/skin") ==
        Approx(one.number("/sensors/skin")).epsilon(1e-9));
}

TEST_CASE("Gradients through enclosures are exact, and emissivities can be found") {
  const Folder folder;
  const std::string file = write_tube(folder);
  const Overrides coarse{"mesh.order=1", "sensor.skin.measured='700 K'",
                         "sensor.absorbed.measured='-300 W'"};
  check_gradient(
      file,
      with(coarse, {"boundary.skin.emissivity={guess=0.5,of='T',knots=[300,1500]}",
                    "boundary.shield.emissivity={guess=0.3,space='field'}",
                    "boundary.bore.emissivity={formula='0.5+T/2000'}",
                    "enclosure.gap.on=['skin','shield','bore','outside']",
                    "boundary.outside.emissivity=0.7", "enclosure.gap.ambient={guess='500 K'}"}),
      3);
  check_gradient(
      file,
      with(coarse,
           {"time={end='20 s',step='5 s',initial='400 K'}",
            "wall.shield={heat_capacity={guess=200},sheet_conductance={guess=0.1}}",
            "boundary.shield.heat_flux={guess={formula='1e6*x'},zones=[2,1],time=3}",
            "sensor.side={point=[20,0],measured='300 K'}", "boundary.bore.emissivity={guess=0.6}"}),
      1);

  const Ran found = shells(
      {"mesh.parameters.planar=1", "boundary.inner.emissivity={guess=0.9}",
       "sensor.emitted.measured=" + std::to_string(gray_flow(0.2 * pi, 0.4 * pi, 800, 300))});
  CHECK(found.number("/unknowns/boundary.inner.emissivity/value") == Approx(0.5).epsilon(2e-3));
}

TEST_CASE("A thin wall stores, loses and conducts heat") {
  const Folder folder;
  const std::string file = folder.write("ring.toml", R"case(
    mesh = { file = "@MESHES@/shells.geo", unit = "m", order = 2, parameters = { planar = 1 } }
    boundary.inner.heat_flux = { formula = "1000 * x" }
    sensor.edge.point = [0.1, 0]
    [wall.both]
    on = "*"
    heat_capacity = 500
    resistance = 0.1
    ambient = "300 K"
    sheet_conductance = 0.4
  )case");
  // The mode cos(angle) sees a conductance of 1 / resistance + sheet_conductance / radius^2.
  CHECK(ended(run_case(file)).number("/sensors/edge") ==
        Approx(300 + 100.0 / 50).epsilon(0).margin(1e-3));
  const Ran warming = ended(run_case(file, {"time={end='10 s',step='0.25 s',initial='300 K'}"}, 3));
  CHECK(warming.number("/sensors/edge") ==
        Approx(302 - 2 * std::exp(-1.0)).epsilon(0).margin(1e-3));
}

TEST_CASE("Faulty enclosures are refused") {
  const auto refusal = [](const Overrides& overrides, int ranks = 1) {
    return furnace("furnace-design", with({"mesh.parameters.zone=60"}, overrides), 2, ranks).output;
  };
  CHECK_THAT(refusal({"enclosure.furnace.symmetry={x=0}"}, 3),
             Contains("leaks: 1") && Contains("leaves near") && Contains("ambient"));
  CHECK_THAT(refusal({"enclosure.furnace.on=['walls','heater']"}),
             Contains("falls on 'workpiece'"));
  CHECK_THAT(refusal({"enclosure.furnace.symmetry.x=100"}), Contains("both sides"));
  CHECK_THAT(refusal({"boundary.walls={heat_flux=0}"}), Contains("'walls' has no emissivity"));
  CHECK_THAT(refusal({"boundary.walls.emissivity=1.2"}), Contains("boundary.walls.emissivity"));
  CHECK_THAT(refusal({"boundary.walls.emissivity={formula='T/100'}"}), Contains("between 0 and 1"));
  CHECK_THAT(refusal({"boundary.heater.heat_flux.min=0"}), Contains("in place of `rank`"));
  CHECK_THAT(refusal({"wall.walls.sheet_conductance=1"}), Contains("no sheet_conductance"));
  CHECK_THAT(
      shells({"boundary.inner={emissivity=0.5}", "boundary.outer={emissivity=0.5}"}, 2).output,
      Contains("nowhere to lose heat"));

  // The program inherits this limit, so that the outcome is the same on any machine.
  rlimit usual{};
  getrlimit(RLIMIT_AS, &usual);
  const rlimit tight{std::min<rlim_t>(usual.rlim_max, 8'000'000'000), usual.rlim_max};
  REQUIRE(setrlimit(RLIMIT_AS, &tight) == 0);
  CHECK_THAT(refusal({"mesh.parameters.zone=20", "mesh.refine=4"}),
             Contains("133632 facets need 35.7 GB") && Contains("symmetry"));
  setrlimit(RLIMIT_AS, &usual);
}

TEST_CASE("The step-by-step design gives the reference figures") {
  const Overrides early{"time.end='6 s'", "boundary.heater.heat_flux.time=7"};
  constexpr double flux_unit = 23225.85;
  const Ran ran = furnace("furnace-design", early);
  check_near(ran.numbers("/fit/singular_values"),
             {0.55640, 0.18905, 0.10856, 0.050217, 0.047216, 0.015675, 0.014625, 0.010557}, 0,
             1e-3);
  const Csv design = ran.csv("design.csv");
  CHECK(design.numbers("largest_error").back() == Approx(0.00766).epsilon(0.01));
  CHECK(design.numbers("most_flux [W/m^2]").front() == Approx(249.2 * flux_unit).epsilon(2e-3));
  CHECK(4 * design.numbers("power [W]").back() == Approx(410.6e3).epsilon(2e-3));
  // The finite-element run that follows the march agrees with it.
  const double target = 484.36;
  CHECK(std::max(ran.number("/sensors/hottest") - target,
                 target - ran.number("/sensors/coldest")) == Approx(0.00766 * target).margin(0.4));
  CHECK(ran.number("/energy_imbalance") < 1e-7);
  CHECK_FALSE(ran.says("to cool"));

  const Csv bounded = furnace("furnace-bounded", early, 0, 3).csv("design.csv");
  CHECK(bounded.numbers("largest_error").back() == Approx(0.00125).epsilon(0.01));
  CHECK(bounded.numbers("least_flux [W/m^2]").back() == Approx(14.41 * flux_unit).epsilon(5e-3));
}

TEST_CASE("A design that needs cooling says so, unless its heaters are bounded") {
  const Overrides coarse{"mesh.parameters.zone=60", "time.end='30 s'",
                         "boundary.heater.heat_flux.time=31"};
  CHECK(furnace("furnace-design", with(coarse, {"inverse.rank=4"})).says("asks a heater to cool"));
  const Ran bounded =
      furnace("furnace-bounded", with(coarse, {"boundary.heater.heat_flux.max=3e6"}));
  CHECK_FALSE(bounded.says("to cool"));
  CHECK(std::ranges::min(bounded.csv("design.csv").numbers("least_flux [W/m^2]")) >= 0.0);
  CHECK(std::ranges::max(bounded.csv("design.csv").numbers("most_flux [W/m^2]")) == 3e6);
}

TEST_CASE("TAO designs the heating of a thick workpiece") {
  const Ran ran = furnace("furnace-thick",
                          {"mesh.parameters.zone=60", "time.end='6 s'", "inverse.weight=0",
                           "boundary.heater.heat_flux.time=3", "inverse.tolerance=0.3"},
                          0, 2);
  CHECK(ran.number("/sensors/coldest") == Approx(484.36).epsilon(0.01));
  CHECK(ran.number("/sensors/hottest") == Approx(484.36).epsilon(0.01));
  CHECK(std::ranges::min(
            ran.csv("unknowns/boundary.heater.heat_flux.csv").numbers("value [W/m^2]")) >= 0);
}

}  // namespace
}  // namespace backheat::test
