// Intervals, the budget and the sampled posterior, as a user meets them.
#include <cmath>

#include <algorithm>
#include "support/expect.hpp"

using namespace backheat::test;

namespace {

using Overrides = std::vector<std::string>;

// T = 300 + q x / k: 400 K at the right end for k = 10.
Ran run_bar(const Overrides& overrides, int ranks = 1) {
  const Folder folder;
  return run_case(folder.write("bar.toml", R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 0.1, cells = 4 } }
material.bar.conductivity = 10
boundary.left.temperature = "300 K"
boundary.right.heat_flux = 1e4
sensor.end = { point = [0.1], measured = "400 K", noise = 1 }
output.fields = false
)toml"),
                  overrides, ranks);
}

const std::string conductivity = "/unknowns/material.bar.conductivity";
const std::string flux = "/unknowns/boundary.right.heat_flux";
const std::string find_conductivity = "material.bar.conductivity={guess=20}";
const std::string find_flux = "boundary.right.heat_flux={guess=5e3}";
const std::string sample = "inverse.posterior=sample";

}  // namespace

TEST_CASE("A value, its total and a derived value each have an interval") {
  const Ran ran = ended(
      run_bar({"parameter.q={guess='5e3 W/m^2'}", "derived.twice={formula='2*q',unit='W/m^2'}",
               "boundary.right.heat_flux={formula='q'}"}));
  CHECK(ran.number("/unknowns/parameter.q/std_noise") == Approx(100.0));
  check_near(ran.numbers("/unknowns/parameter.q/interval"), {9804.0, 10196.0}, 0.1);
  check_near(ran.numbers("/derived/twice/interval"), {19608.0, 20392.0}, 0.2);
  const Ran direct = ended(run_bar({find_flux}, 2));
  check_near(direct.numbers(flux + "/total_interval"), {9804.0, 10196.0}, 0.1);
  const Csv table = direct.csv("unknowns/boundary.right.heat_flux.csv");
  check_near(table.numbers("low [W/m^2]"), {9804.0}, 0.1);
  check_near(table.numbers("high [W/m^2]"), {10196.0}, 0.1);
}

TEST_CASE("The budget says how far each known input moves the answer") {
  const Ran ran = ended(run_bar({find_conductivity}, GENERATE(1, 3)));
  // k = q L / (400 K - T_left)
  const std::string budget = "/uncertainty/budget/material.bar.conductivity/";
  CHECK(ran.number(budget + "boundary.right.heat_flux") == Approx(0.1).epsilon(1e-3));
  CHECK(ran.number(budget + "boundary.left.temperature") == Approx(0.1).epsilon(1e-3));
  CHECK(read_text(ran.results / "report.html").find("1 K in boundary.left.temperature") !=
        std::string::npos);
}

TEST_CASE("A table or a formula can be uncertain") {
  const std::string form = GENERATE("{formula='10 + 0*T'}", "{table=[[200,10],[500,10]],of='T'}");
  const Ran ran =
      ended(run_bar({find_flux, "material.bar.conductivity={value=" + form + ",std='4%'}"}));
  CHECK(ran.number(flux + "/value") == Approx(1e4));
  CHECK(ran.number(flux + "/std") == Approx(std::hypot(400.0, 100.0)).epsilon(1e-4));
}

TEST_CASE("Experiments that disagree widen the interval to hold them all") {
  const Ran ran = ended(run_bar({find_flux, "experiment.a={sensor.end.measured='390 K'}",
                                 "experiment.b={sensor.end.measured='401 K'}",
                                 "experiment.c={sensor.end.measured='409 K'}"}));
  CHECK(ran.number(flux + "/std_noise") == Approx(100.0 / std::sqrt(3.0)));
  // The standard error of 9000, 10100 and 10900, and Student's quantile for two degrees of freedom.
  CHECK(ran.number(flux + "/std") == Approx(550.8).epsilon(0.01));
  CHECK(ran.number(flux + "/interval/1") == Approx(1e4 + 4.303 * 550.8).epsilon(0.002));
}

TEST_CASE("Sampling agrees with the linear intervals of a linear problem, on any ranks") {
  const Overrides both{find_flux, "boundary.left.temperature={guess='290 K'}",
                       "sensor.middle={point=[0.05],measured='350 K',noise=1}"};
  Overrides sampled = both;
  sampled.push_back(sample);
  const Ran linear = ended(run_bar(both));
  const Ran one = ended(run_bar(sampled));
  const Ran three = ended(run_bar(sampled, 3));
  CHECK(one.json("/uncertainty/method") == "\"sampled\"");
  CHECK(one.number("/uncertainty/sampling/r_hat") < 1.02);
  for (const std::string& path : {flux, std::string("/unknowns/boundary.left.temperature")}) {
    const double deviation = linear.number(path + "/std");
    check_near(one.numbers(path + "/interval"), linear.numbers(path + "/interval"),
               0.2 * deviation);
    check_near(three.numbers(path + "/interval"), one.numbers(path + "/interval"),
               0.01 * deviation);
  }
  const Csv draws = one.csv("samples.csv");
  CHECK(static_cast<double>(draws.numbers(draws.headings.back()).size()) ==
        one.number("/uncertainty/sampling/draws"));
  CHECK(read_text(one.results / "report.html").find("corner") != std::string::npos);
}

TEST_CASE("Sampling finds a skewed posterior, of which the linear intervals warn") {
  const Overrides vague{"material.bar.conductivity={guess=20,max=40}", "sensor.end.noise=25"};
  const Ran linear = ended(run_bar(vague));
  CHECK(linear.says("The linearisation is poor"));
  CHECK(read_text(linear.results / "report.html").find("95%") == std::string::npos);

  // The quantiles of exp(-((1000 / k - 100) / 25)^2 / 2) on 0 < k < 40.
  std::vector<double> sums{0.0};
  constexpr double step = 1e-3;
  for (int k = 0; k < 40000; ++k)
    sums.push_back(sums.back() + std::exp(-0.5 * std::pow(40.0 / (step * (k + 0.5)) - 4.0, 2)));
  const auto quantile = [&](double share) {
    return step *
           static_cast<double>(std::ranges::lower_bound(sums, share * sums.back()) - sums.begin());
  };
  const Ran sampled = ended(run_bar({vague[0], vague[1], sample, "inverse.samples=16000"}, 2));
  check_near(sampled.numbers(conductivity + "/interval"), {quantile(0.025), quantile(0.975)}, 0.0,
             0.05);
}

TEST_CASE("Sampling is refused where it cannot work") {
  CHECK(ended(run_bar({sample}), 2).says("needs an unknown"));
  CHECK(ended(run_example("die-attach-voids-stack", {sample}), 2).says("takes up to 64 values"));
}
