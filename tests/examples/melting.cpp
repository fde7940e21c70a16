#include <algorithm>
#include <cmath>

#include "support/expect.hpp"

namespace backheat::test {
namespace {

using Overrides = std::vector<std::string>;

Ran melt(const std::string& name, Overrides overrides, int ranks = 1, int code = 0) {
  overrides.insert(overrides.begin(), {"mesh.parameters.size=0.25", "output.fields=false"});
  return ended(run_example(name, overrides, ranks), code);
}

std::vector<double> readings(const Ran& ran, const std::string& column,
                             const std::vector<double>& milliseconds) {
  const Csv table = ran.csv("sensors.csv");
  std::vector<double> values;
  values.reserve(milliseconds.size());
  for (const double time : milliseconds)
    values.push_back(table.value_at(column, "time [s]", 1e-3 * time));
  return values;
}

// The rms and the largest error of the melt depth up to 1.8 ms, in micrometres.
std::pair<double, double> depth_errors(const Ran& ran) {
  const Csv truth =
      read_csv(std::filesystem::path(example_path("melt-flux")).parent_path() / "melt-truth.csv");
  const Csv found = ran.csv("sensors.csv");
  double squares = 0.0;
  double largest = 0.0;
  for (int k = 0; k <= 90; ++k) {
    const double error = 1e6 * (found.value_at("depth [m]", "time [s]", 2e-5 * k) -
                                truth.value_at("Z_m", "time_s", 2e-5 * k));
    squares += error * error / 91;
    largest = std::max(largest, std::abs(error));
  }
  return {std::sqrt(squares), largest};
}

void check_gradient(const std::string& name, const Overrides& overrides, int ranks) {
  Overrides arguments{
      "check", example_path(name), "--gradient", "--set", "mesh.parameters.size=0.5",
      "--set", "time.step='50 us'"};
  for (const std::string& one : overrides) arguments.insert(arguments.end(), {"--set", one});
  CHECK_FALSE(ended(backheat(arguments, ranks)).says("cannot be tested"));
}

TEST_CASE("Melting follows Neumann's solution, however narrow its range") {
  const std::string range = GENERATE("4 K", "0.01 K");
  CAPTURE(range);
  const Ran ran = melt("melt-neumann",
                       {"material.specimen.melting.range='" + range + "'", "time.step='20 us'"});
  check_near(readings(ran, "depth [m]", {0.5, 1, 2}), {4.9989e-6, 7.0694e-6, 9.9977e-6}, 0, 0.02);
  check_near(readings(ran, "below [K]", {0.5, 1, 2}), {351.50, 386.99, 418.90}, 1.0);
  CHECK(ran.number("/energy_imbalance") < 1e-7);
}

TEST_CASE("A known flux melts the reference depth") {
  const Ran ran = melt("melt-direct", {});
  check_near(readings(ran, "depth [m]", {0.4, 1, 2}), {1.111e-6, 4.497e-6, 7.960e-6}, 0.08e-6);
  check_near(readings(ran, "surface [K]", {0.4, 1, 2}), {465.78, 513.37, 543.20}, 1.5);
  check_near(readings(ran, "below [K]", {0.4, 1, 2}), {315.59, 363.34, 403.37}, 0.4);
}

TEST_CASE("A melt pool grows and freezes again, alike on 1 and 3 ranks") {
  const Overrides coarse{"mesh.parameters.size=1.5", "time.step='0.1 ms'", "output.fields=true"};
  const Ran one = melt("melt-pool", coarse);
  const std::vector<double> depths = readings(one, "depth [m]", {0.5, 1, 2});
  CHECK(depths[0] > 1e-6);
  CHECK(depths[1] > depths[0]);
  CHECK(depths[2] < 0.5 * depths[1]);
  CHECK(one.number("/energy_imbalance") < 1e-7);
  CHECK_THAT(read_text(one.results / "fields.xdmf"), Contains("liquid_fraction"));
  check_near(readings(melt("melt-pool", coarse, 3), "depth [m]", {0.5, 1, 2}), depths, 1e-12);
}

TEST_CASE("Gradients through melting are exact") {
  check_gradient("melt-flux",
                 {"boundary.surface.heat_flux={guess=4e6,time=5}",
                  "material.specimen.melting.latent_heat={guess=8e4}",
                  "material.specimen.melting.temperature={guess='420 K'}",
                  "material.specimen.melting.range={guess='20 K'}",
                  "material.specimen.melting.conductivity={guess=0.2}",
                  "sensor.depth.measured='3 um'", "sensor.depth.noise='0.1 um'"},
                 3);
  check_gradient("melt-front",
                 {"material.specimen.melting.depth={guess={formula='1e-6+3e-3*t'},time=5}",
                  "material.specimen.melting.latent_heat={guess=8e4}",
                  "sensor.depth.measured='3 um'", "sensor.depth.noise='0.1 um'"},
                 1);
}

TEST_CASE("The latent heat and the melting point can be found") {
  const Ran ran = melt("melt-direct", {"material.specimen.melting.latent_heat={guess=5e4}",
                                       "material.specimen.melting.temperature={guess='415 K'}",
                                       "time.step='20 us'"});
  CHECK(ran.number("/unknowns/material.specimen.melting.latent_heat/value") ==
        Approx(1e5).epsilon(0.05));
  CHECK(ran.number("/unknowns/material.specimen.melting.temperature/value") ==
        Approx(433.15).margin(2));
}

TEST_CASE("Both routes recover the melt depth") {
  const auto [flux_rms, flux_largest] =
      depth_errors(melt("melt-flux", {"time.step='20 us'", "inverse.method='conjugate-gradient'"}));
  CHECK(flux_rms < 0.05);
  CHECK(flux_largest < 0.12);
  const auto [front_rms, front_largest] = depth_errors(
      melt("melt-front", {"time.step='20 us'", "material.specimen.melting.depth.time=21"}));
  CHECK(front_rms < 0.12);
  CHECK(front_largest < 0.25);
}

TEST_CASE("Faulty melting is refused") {
  CHECK(melt("melt-front", {"material.specimen.melting.front.from=[3]"}, 1, 2).says("front.from"));
  CHECK(melt("melt-front", {"material.specimen.melting.temperature='400 K'"}, 1, 2).says("depth"));
  CHECK(melt("melt-direct", {"sensor.depth.melt_depth.to=[200]"}, 1, 2).says("sensor.depth"));
}

}  // namespace
}  // namespace backheat::test
