// Error bars, warnings, experiments, zonation and placement, as a user meets them.
#include <cmath>

#include "support/expect.hpp"

using namespace backheat::test;

namespace {

using Overrides = std::vector<std::string>;

// T = 300 + q x / k: 400 K at the right end.
const std::string bar = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 0.1, cells = 10 } }
material.bar.conductivity = 10
boundary.left.temperature = "300 K"
boundary.right.heat_flux = 1e4
sensor.end.point = [0.1]
)toml";

Ran run_bar(const Overrides& overrides, int ranks = 1, const std::string& more = "") {
  const Folder folder;
  return run_case(folder.write("bar.toml", bar + more), overrides, ranks);
}

const std::string conductivity = "/unknowns/material.bar.conductivity";
const std::string find_conductivity = "material.bar.conductivity={guess=20}";
const std::string coarse = "mesh.parameters={size=0.5,die_layers=2,spreader_layers=3";

// The rms error of the probe's flux over some of its samples, as a share of the peak.
double flux_error(const Ran& ran, std::size_t first = 0, std::size_t last = 180) {
  const auto truth =
      read_csv(
          std::filesystem::path(example_path("probe-flux")).replace_filename("probe-truth.csv"))
          .numbers("q_W_m2");
  const auto found = ran.csv("unknowns/boundary.tip.heat_flux.csv").numbers("value [W/m^2]");
  double sum = 0.0;
  for (std::size_t k = first; k <= last; ++k) sum += std::pow((found[k] - truth[k]) / 3e7, 2);
  return std::sqrt(sum / static_cast<double>(last - first + 1));
}

}  // namespace

TEST_CASE("An error bar adds the noise and the uncertain inputs") {
  const Ran ran =
      ended(run_bar({find_conductivity, "sensor.end.measured=400 K", "sensor.end.noise=3",
                     "boundary.right.heat_flux={value=1e4,std='4%'}"},
                    GENERATE(1, 3)));
  CHECK(ran.number(conductivity + "/value") == Approx(10.0));
  CHECK(ran.number(conductivity + "/std") == Approx(0.5));
  CHECK(ran.number("/uncertainty/covariance/0/0") == Approx(0.25));
  CHECK(ran.json("/warnings") == "[]");
}

TEST_CASE("Uncertain inputs reach a forward case's sensors") {
  const Ran ran = ended(run_bar({"boundary.right.heat_flux={value=1e4,std='4%'}",
                                 "boundary.left.temperature={value='300 K',std='3 K'}",
                                 "sensor.along.line={from=[0],to=[0.1],points=2}"},
                                2));
  CHECK(ran.number("/sensors_std/end") == Approx(5.0));
  check_near(ran.csv("sensors-std.csv").numbers("end [K]"), {5.0}, 1e-4);
  check_near(ran.csv("sensors/along.csv").numbers("std [K]"), {3.0, 5.0}, 1e-4);
}

TEST_CASE("Uncertain inputs reach designed currents") {
  // I = A sqrt(Q / resistivity), and Q is proportional to k.
  const std::string drive = GENERATE("current={guess=1}", "power_density={guess=0}");
  const Ran ran = ended(
      run_bar({"material.bar={conductivity={value=10,std='6%'},resistivity={value=2e-7,std='8%'}}",
               "boundary.right={}", "sensor.end.target=400 K",
               "source.bar={cross_section=1e-6," + drive + "}"}));
  CHECK(ran.number("/currents/bar") == Approx(1.0));
  CHECK(ran.number("/currents_std/bar") == Approx(0.05).epsilon(0.01));
}

TEST_CASE("Noise that is not given is estimated, and a pattern in the residuals is reported") {
  const auto measured = [](const std::string& error) {
    return "sensor.end={line={from=[0],to=[0.1],points=101},measured={formula='300 + 1000*x + " +
           error + "'}}";
  };
  const Ran rough = ended(run_bar({find_conductivity, measured("0.2*cos(1000*pi*x)")}));
  CHECK(rough.number("/uncertainty/noise_estimate") == Approx(0.2).epsilon(0.02));
  CHECK(rough.says("estimated from the residuals"));
  CHECK_FALSE(rough.says("structured"));
  const Overrides wavy{find_conductivity, measured("sin(100*x)")};
  CHECK(ended(run_bar(wavy, 2)).says("The residuals of sensor.end are structured"));
  const Ran quiet =
      ended(run_bar({find_conductivity, measured("sin(100*x)"), "sensor.end.noise=5"}));
  CHECK(quiet.says("times the stated noise"));
  CHECK_FALSE(quiet.says("structured"));
}

TEST_CASE("A robust loss ignores a spike") {
  Overrides spiked{
      find_conductivity,
      "sensor.end={line={from=[0],to=[0.1],points=101},noise=0.1,measured={formula='300 "
      "+ 1000*x + 0.1*cos(1000*pi*x) + (abs(x - 0.09) < 0.0015 ? 80 : 0)'}}"};
  CHECK(ended(run_bar(spiked)).number(conductivity + "/value") < 9.5);
  spiked.emplace_back("inverse.robust=true");
  const Ran ran = ended(run_bar(spiked, 2));
  CHECK(ran.number(conductivity + "/value") == Approx(10.0).epsilon(1e-3));
  CHECK(ran.says("3 of the 101 data are outliers"));
}

TEST_CASE("Warnings name what the data do not set") {
  const Overrides data{"sensor.end.measured=400 K", "sensor.end.noise=1",
                       "sensor.middle={point=[0.05],measured='350 K',noise=1}"};
  const auto with = [&](Overrides more) {
    more.insert(more.end(), data.begin(), data.end());
    return ended(run_bar(more)).json("/warnings");
  };
  CHECK_THAT(with({find_conductivity, "boundary.right.heat_flux={guess=1e4}"}),
             Contains("cannot separate material.bar.conductivity and boundary.right.heat_flux"));
  CHECK_THAT(with({"material.bar.conductivity={guess=20,min=10.1}"}),
             Contains("lower bound, not the data, sets material.bar.conductivity"));
}

TEST_CASE("Before any data, check flags the strips and passes the squares") {
  const auto check = [](const std::string& heaters, int strips) {
    return ended(backheat::test::backheat(
        {"check", example_path("die-attach-placement"), "--set", "sensor.heaters.measured={}",
         "--set", coarse + ",strips=" + std::to_string(strips) + "}", "--set",
         "sensor.heaters.average=" + heaters, "--set", "boundary.heaters.on=" + heaters}));
  };
  CHECK(check("strip_*", 1).says("cannot separate the 4 values of interface.bond.resistance"));
  const Ran squares = check("square_*", 0);
  CHECK_FALSE(squares.says("warning"));
  CHECK(squares.says("expected std of interface.bond.resistance"));
}

TEST_CASE("A search that cannot separate its unknowns still ends, and says so") {
  const Ran ran = ended(run_example("die-attach-placement", {coarse + ",strips=1,zones=2}"}));
  CHECK(ran.says("cannot separate"));
  CHECK(ran.number("/fit/iterations") < 60);
}

TEST_CASE("A finer discretisation is compared with the noise") {
  // Between nodes, linear cells miss a parabola by Q h^2 / (8 k) = 0.25 K.
  const Ran ran = ended(
      run_bar({"source.bar.power_density=2e5", "inverse.check_discretisation=true",
               "material.bar.conductivity={guess=10,space='field'}", "inverse.max_iterations=0",
               "sensor.end={point=[0.055],measured='400 K',noise=0.1}"},
              GENERATE(1, 2)),
      3);
  CHECK(ran.number("/uncertainty/discretisation/change") == Approx(0.25));
  CHECK(ran.says("2.5 times the noise; refine"));
}

TEST_CASE("Experiments share their unknowns, and the resolved case keeps them") {
  const Folder folder;
  folder.write("hot.csv", "T [K]\n520\n");
  const std::string file = folder.write("bar.toml", bar + R"toml(
[experiment.warm]
sensor.end.measured = "420 K"
[experiment.hot]
boundary.right.heat_flux = { formula = "2e4" }
sensor.end.measured = { file = "hot.csv" }
)toml");
  const Ran ran = ended(run_case(
      file, {find_conductivity, "boundary.left.temperature={guess='300 K'}", "sensor.end.noise=1"},
      2));
  const Ran again = ended(run_case(ran.results / "case.resolved.toml"));
  for (const Ran* one : {&ran, &again}) {
    CHECK(one->number(conductivity + "/value") == Approx(10.0));
    CHECK(one->number("/unknowns/boundary.left.temperature/value") == Approx(320.0));
    CHECK(one->number("/unknowns/boundary.left.temperature/std") == Approx(std::sqrt(5.0)));
  }
  CHECK(ran.csv("sensors.csv").cells.at("experiment") == Overrides{"warm", "hot"});
  CHECK(ended(run_case(file, {"experiment.hot.boundary.rigth.power=1"}), 2).says("right"));
  CHECK(ended(run_case(file, {"experiment.hot.mesh.refine=1"}), 2).says("can change only"));
}

TEST_CASE("An experiment can remove a load, or a controller") {
  const Ran ran = ended(run_bar({}, 2, R"toml(
time = { end = 1, initial = "steady" }
material.bar.heat_capacity = 1
source.bar.power_density = { controller = "loop" }
controller.loop = { sensor = "end", setpoint = "500 K", kp = 2000 }
[experiment.closed]
[experiment.open]
source.bar = {}
controller.loop = {}
)toml"));
  // The source adds its density over 2000 to the end: T = 400 + (500 - T).
  const std::vector<double> ends = ran.csv("sensors.csv").numbers("end [K]");
  CHECK(ends.front() == Approx(450.0));
  CHECK(ends.back() == Approx(400.0));
}

TEST_CASE("Transient experiments each have their own history") {
  const Ran ran =
      ended(run_bar({"material.bar.heat_capacity=1e6", "time={end=100,step=50,initial='300 K'}"}, 1,
                    "experiment.once = {}\nexperiment.twice.boundary.right.heat_flux = 2e4\n"));
  const std::vector<double> end = ran.csv("sensors.csv").numbers("end [K]");
  REQUIRE(end.size() == 6);
  CHECK(end[5] - 300 == Approx(2 * (end[2] - 300)));
}

TEST_CASE("Heaters in turn find the quarters of a bond") {
  const Ran ran = ended(
      run_example("die-attach-in-turn", {"mesh.parameters.size=0.25", "inverse.error_bars=false"}));
  check_near(ran.csv("unknowns/interface.bond.resistance.csv").numbers("value [m^2 K/W]"),
             {0.3125e-6, 0.9375e-6, 0.9375e-6, 2.8125e-6}, 0.15e-6);
  CHECK(ran.number("/counts/set_ups") <= ran.number("/fit/iterations") + 2);
}

TEST_CASE("Adaptive zones find a step on an unstructured surface") {
  const Folder folder;
  const std::string file = folder.write("plate.toml", R"toml(
mesh = { file = "@MESHES@/block.geo", unit = "mm", parameters = { length = 10, width = 6, height = 1, size = 0.7 } }
material.block.conductivity = 5
boundary.top.heat_flux = { formula = "x > 0.006 ? 3e4 : 1e4" }
boundary.bottom.temperature = "300 K"
sensor.camera.image = { on = "top", corner = [0, 0, 1], across = [10, 0, 0], down = [0, 6, 0], pixels = [20, 12] }
)toml");
  std::string image;
  int pixel = 0;
  for (const double value : ended(run_case(file)).csv("sensors/camera.csv").numbers("value [K]")) {
    image += std::to_string(value) + (++pixel % 20 == 0 ? "\n" : ",");
  }
  const Overrides search{
      "boundary.top.heat_flux={guess=0,space='adaptive'}", "sensor.camera.noise=0.05",
      "sensor.camera.measured={unit='K',file='" + folder.write("image.csv", image) + "'}"};
  const Ran ran = ended(run_case(file, search));
  CHECK(ran.number("/unknowns/boundary.top.heat_flux/zones") <= 6);
  const Csv table = ran.csv("unknowns/boundary.top.heat_flux.csv");
  const std::vector<double> x = table.numbers("x [m]");
  const std::vector<double> flux = table.numbers("value [W/m^2]");
  for (std::size_t k = 0; k < x.size(); ++k) {
    if (std::abs(x[k] - 0.006) < 0.001) continue;
    CHECK(flux[k] == Approx(x[k] > 0.006 ? 3e4 : 1e4).epsilon(0.05));
  }
  const Csv shared = ended(run_case(file, search, 3)).csv("unknowns/boundary.top.heat_flux.csv");
  check_near(shared.numbers("value [W/m^2]"), flux, 0.0, 1e-5);
  check_near(shared.numbers("std [W/m^2]"), table.numbers("std [W/m^2]"), 0.0, 1e-5);
}

TEST_CASE("The adaptive example cuts the die in half first, and ends near the noise") {
  const Ran ran = ended(run_example(
      "die-attach-adaptive", {"mesh.parameters.size=0.5", "mesh.order=2", "output.fields=false"}));
  CHECK(ran.output.find("= 0.005 m") < ran.output.find("3 zones"));
  CHECK(ran.number("/unknowns/interface.bond.resistance/zones") == Approx(20).margin(8));
  CHECK(ran.number("/fit/chi2_reduced") < 2);
}

TEST_CASE("Each rule finds a weight, and total variation keeps a step sharp") {
  const Ran smooth = ended(run_example("probe-flux"));
  CHECK(smooth.json("/warnings") == "[]");
  for (const std::string rule : {"gcv", "l-curve"}) {
    INFO(rule);
    CHECK(flux_error(ended(run_example("probe-flux", {"inverse.weight=" + rule}))) < 0.08);
  }
  const Ran sharp = ended(run_example("probe-flux", {"inverse.regularization=total-variation"}));
  CHECK(flux_error(sharp, 100, 170) < flux_error(smooth, 100, 170));
}

TEST_CASE("Placed sensors are printed as sections that a case takes") {
  // A flux is best seen where it raises the temperature most.
  const Folder folder;
  const std::string text = bar + "placement = { on = 'bar', count = 2, noise = '0.1 K' }\n";
  const std::string guess = "boundary.right.heat_flux={guess=0}";
  const Ran ran = ended(backheat::test::backheat(
      {"place", folder.write("bar.toml", text), "--set", guess}, GENERATE(1, 2)));
  CHECK(ran.says("point = [0.085, 0, 0]"));
  CHECK(ran.says("point = [0.095, 0, 0]"));
  CHECK(ended(backheat::test::backheat(
                  {"check", folder.write("more.toml", text + ran.output), "--set", guess}))
            .says("expected std of boundary.right.heat_flux at its guess: 7.84"));
}

TEST_CASE("A search whose derivatives cannot be solved for keeps what it had") {
  // One iteration solves the first state, which is uniform, but no tangent.
  const Folder folder;
  const std::string file = folder.write("bar.toml", bar);
  Ran ran = backheat::test::backheat(
      {"run", file, "-o", folder.path() / "out", "--set", "boundary.right.heat_flux=0", "--set",
       find_conductivity, "--set", "sensor.end.measured=400 K", "--set", "inverse.method=lbfgs",
       "--", "-pc_type", "none", "-ksp_max_it", "1"});
  ran.results = folder.path() / "out";
  CHECK(ended(ran, 3).says("The search broke off"));
  CHECK(ran.number(conductivity + "/value") == Approx(20.0));
}
