#include <algorithm>
#include <cmath>

#include "support/expect.hpp"

using namespace backheat::test;

namespace {

const std::string coarse = "mesh.parameters.fineness=0.5";

double rms_of(const std::vector<double>& values) {
  double sum = 0.0;
  for (const double value : values) sum += value * value;
  return std::sqrt(sum / static_cast<double>(values.size()));
}

}  // namespace

TEST_CASE("The heater array warms as its reference does") {
  const Csv log = ended(run_example("heater-array-switch-on", {coarse, "time.tolerance=1e-3"}))
                      .csv("sensors.csv");
  CHECK(log.value_at("centre [degC]", "time [s]", 1e-3) == Approx(251.52).margin(0.5));
  CHECK(log.value_at("over_strip [degC]", "time [s]", 2e-2) == Approx(313.12).margin(0.5));
}

TEST_CASE("The published methods stop where their references do") {
  const Ran a = ended(run_example("heater-array-method-a", {coarse}));
  CHECK(a.number("/fit/iterations") == 11);
  CHECK(a.number("/fit/rms") == Approx(9.657).margin(0.1));
  CHECK(a.number("/fit/condition_number") == Approx(7.18).margin(0.1));
  check_near(a.numbers("/currents/strips"), {.3246, .2440, .2239, .2186, .2170}, 0.0015);
  CHECK_THAT(a.json("/warnings"), Contains("strip_10 reaches 0.32"));

  const Ran b = ended(run_example("heater-array-method-b", {coarse}, 2));
  CHECK(b.number("/fit/iterations") == 19);
  CHECK(b.number("/fit/passivity") == Approx(1.7e-13).epsilon(0.05));
  check_near(b.numbers("/currents/strips"), {.3105, .2465, .2280, .2205, .2174}, 0.0015);

  check_near(ended(run_example("heater-array-linear", {coarse})).numbers("/currents/strips"),
             {.3173, .2065, .2122, .2029, .2014}, 0.0015);
}

TEST_CASE("Bounded designs keep their limit, by Gauss-Newton and by TAO") {
  const std::string method = GENERATE("auto", "lbfgs");
  const Ran ran = ended(run_example("heater-array-design", {coarse, "inverse.method=" + method}));
  CHECK(ran.number("/fit/rms") == Approx(12.052).margin(0.1));
  check_near(ran.numbers("/currents/strips"), {.2800, .2800, .2236, .2215, .2173}, 0.0015);
  CHECK(std::ranges::max(ran.numbers("/currents/strips")) <= 0.28 + 1e-12);
}

TEST_CASE("A longer array holds the edges, and a whole chip needs the currents of its section") {
  CHECK(ended(run_example("heater-array-longer", {coarse})).number("/fit/rms") < 4.0);
  const std::string rough = "mesh.parameters.fineness=0.2";
  const double flat =
      ended(run_example("heater-array-design", {rough})).numbers("/currents/strips").at(4);
  const double solid =
      ended(run_example("heater-array-3d", {rough}, 2)).numbers("/currents/strips").at(4);
  CHECK(solid == Approx(flat).epsilon(0.01));
}

TEST_CASE("A sweep gives currents against time, each the design for its moment") {
  const Csv table = ended(run_example("heater-array-sweep", {coarse, "inverse.sweep.points=3"}))
                        .csv("currents.csv");
  CHECK(table.numbers("time [s]") == std::vector<double>{0, 600, 1200});
  const Ran last =
      ended(run_example("heater-array-design",
                        {coarse, R"(sensor.surface.target={formula="280 + 5e4*x",unit="degC"})"}));
  CHECK(table.numbers("strips.strip_3 [A]").at(2) ==
        Approx(last.numbers("/currents/strips").at(2)).epsilon(1e-4));
}

TEST_CASE("The plate under feedback meets its tables") {
  const Ran flat = ended(run_example("heating-plate", {"mesh.parameters={zone_cells=8,layers=4}",
                                                       "mesh.order=2", "time.step=0.1"}));
  check_near(flat.numbers("/sensors/zones"), {396.596, 396.621, 396.620}, 0.1);
  CHECK(flat.number("/controllers/loops/surface_spread") == Approx(402.873 - 389.440).margin(0.1));
  CHECK(flat.number("/energy/stored") == Approx(1.0804e6).epsilon(0.002));
  const Csv actuators = flat.csv("actuators.csv");
  CHECK(actuators.value_at("loops.sensor_3 [W/m^2]", "time [s]", 5.0) ==
        Approx(286.05e3).margin(1e3));
  CHECK(actuators.numbers("energy.loops.sensor_3 [J]").back() ==
        Approx(flat.number("/energy/gained/boundary.heaters.heater_3")));

  const Ran solid = ended(run_example(
      "heating-plate-3d",
      {"mesh.parameters={dimension=3,zones=2,length=0.12,zone_cells=4,layers=2}", "time.step=0.25"},
      2));
  CHECK(solid.numbers("/sensors/zones").at(0) == Approx(390.50).margin(0.15));
}

TEST_CASE("An optimised schedule, played back, beats the loop; and gains can be tuned") {
  const std::vector<std::string> rough{"mesh.parameters={zone_cells=4,layers=2}", "mesh.order=2",
                                       "time.step=0.25"};
  const auto distance_at_end = [](const Ran& ran) {
    std::vector<double> top = ran.csv("sensors/surface.csv").numbers("value [K]");
    for (double& value : top) value -= 400.0;
    return rms_of(top);
  };
  const double published = distance_at_end(ended(run_example("heating-plate", rough)));
  const Ran design = ended(run_example("heating-plate-optimal", rough));
  std::vector<std::string> replay = rough;
  replay.push_back("boundary.heaters.heat_flux.table='" +
                   (design.results / "schedule.csv").string() + "'");
  CHECK(distance_at_end(ended(run_example("heating-plate-replay", replay))) < 0.75 * published);
  const std::vector<double> flux =
      design.csv("unknowns/boundary.heaters.heat_flux.csv").numbers("value [W/m^2]");
  CHECK(std::ranges::min(flux) == 0.0);
  CHECK(std::ranges::max(flux) == 1e6);

  const Ran tuned = ended(run_example("heating-plate-tuning", rough));
  CHECK(tuned.number("/fit/rms") < 0.7 * tuned.numbers("/fit/rms_history").at(0));
}

TEST_CASE("The 25 heaters of the 3-D plate get schedules within their bounds") {
  const Ran ran = ended(run_example(
      "heating-plate-3d-optimal",
      {"mesh.order=1", "mesh.parameters.zone_cells=2", "sensor.surface.image.pixels=[10,10]",
       "time.step=1", "boundary.heaters.heat_flux.time=3"}));
  const std::vector<double> flux =
      ran.csv("unknowns/boundary.heaters.heat_flux.csv").numbers("value [W/m^2]");
  REQUIRE(flux.size() == 75);
  CHECK(std::ranges::min(flux) >= 0.0);
  CHECK(std::ranges::max(flux) <= 1e6);
  CHECK(ran.number("/fit/rms") < 0.2 * ran.numbers("/fit/rms_history").at(0));
}
