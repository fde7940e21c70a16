#include <cmath>
#include <random>

#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

Approx near(double value, double margin) { return Approx(value).margin(margin).epsilon(0); }

// A bar that conducts so well that it warms as one, by 10 K/s.
const std::string ramp = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "mm", parameters = { length = 1, cells = 4 } }
material.bar = { conductivity = 1e3, heat_capacity = 1e6 }
source.bar.power_density = 1e7
time = { end = 2, step = 0.25, initial = "300 K" }
sensor.bare.point = [0.5]
sensor.slow = { point = [0.5], time_constant = "0.4 s" }
sensor.off = { point = [0.5], gain = 1.5, baseline = "290 K", offset = "-2 K" }
)toml";

double lagged_ramp(double time) { return 300.0 + 10.0 * (time + 0.4 * std::expm1(-time / 0.4)); }

}  // namespace

TEST_CASE("A lag follows a ramp exactly, however long the steps", "[parallel]") {
  Rig rig(ramp);
  rig.run();
  REQUIRE(rig.times.size() == 9);
  for (std::size_t k = 0; k < rig.times.size(); ++k) {
    CHECK(rig.history["slow"][k] == near(lagged_ramp(rig.times[k]), 1e-7));
  }
  CHECK(rig["off"] == near(290.0 + 1.5 * (320.0 - 290.0) - 2.0, 1e-7));
}

TEST_CASE("Data between steps see the lag too, in a search and in the recorded run") {
  Rig rig(ramp, {"sensor.slow.measured={file='log.csv'}"}, Communicator::self(),
          {{"log.csv", "t [s],T [K]\n0,300\n0.1,300\n0.25,300\n1.37,300\n2,300\n"}});
  const Vector guess = rig.model->unknowns().guess();
  const Vector searched = rig.model->predict(guess);
  const Vector recorded = rig.model->record(guess, [](const Snapshot&) {}, {}).predictions;
  const Vector times{0.0, 0.1, 0.25, 1.37, 2.0};
  REQUIRE(searched.size() == times.size());
  for (std::size_t k = 0; k < times.size(); ++k) {
    CHECK(searched[k] == near(lagged_ramp(times[k]), 1e-7));
    CHECK(recorded[k] == near(searched[k], 1e-9));
  }
}

TEST_CASE("A gain multiplies the rise above the initial temperature unless told otherwise") {
  CHECK(Rig(ramp, {"sensor.bare.gain=2"}).run()["bare"] == near(340.0, 1e-7));
}

// T' = 2 (310 - y) and 0.4 y' = T - y: a damped oscillation, where no lag would give none.
TEST_CASE("A controller acts on the lagged reading", "[parallel]") {
  Rig rig(ramp, {"time.step=0.005", "source.bar.power_density={controller='loop'}",
                 "controller.loop={sensor='slow',setpoint='310 K',kp=2e6}"});
  rig.run();
  const double decay = 1.25;
  const double frequency = std::sqrt(5.0 - decay * decay);
  for (const std::size_t k : {100, 250, 400}) {
    const double t = rig.times.at(k);
    const double gap = std::exp(-decay * t) *
                       (std::cos(frequency * t) + decay / frequency * std::sin(frequency * t));
    CHECK(rig.history["slow"][k] == near(310.0 - 10.0 * gap, 1e-3));
  }
  CHECK(std::ranges::max(rig.history["bare"]) > 311.0);
}

TEST_CASE("A lag's weights add up to one, compose, and have the slopes that they claim") {
  std::mt19937 random(3);
  std::uniform_real_distribution<double> decades(-3.0, 3.0);
  for (int trial = 0; trial < 200; ++trial) {
    const double step = std::pow(10.0, decades(random));
    const double tau = std::pow(10.0, decades(random));
    const auto response = [](const Lag& lag, double y, double from, double to) {
      return lag.of_lagged * y + lag.of_start * from + lag.of_end * to;
    };
    const Lag whole(step, step, tau);
    CHECK(response(whole, 1, 1, 1) == near(1.0, 1e-12));
    const double halfway = response(Lag(0.5 * step, step, tau), 0.3, 1, 3);
    CHECK(response(Lag(0.5 * step, 0.5 * step, tau), halfway, 2, 3) ==
          near(response(whole, 0.3, 1, 3), 1e-9));
    const double change = response(Lag(step, step, 1.0001 * tau), 0.3, 1, 3) -
                          response(Lag(step, step, 0.9999 * tau), 0.3, 1, 3);
    CHECK(2e-4 * tau * whole.slope(0.3 - 1, 3 - 1) == near(change, 1e-9));
  }
}
