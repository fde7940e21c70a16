#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

const std::string slab = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 1, cells = 20 } }
material.bar = { conductivity = 1, heat_capacity = 1 }
time = { end = "1 s", initial = "300 K" }
sensor.back.point = [0]
sensor.front.point = [1]
sensor.mean.average = "bar"
sensor.coldest.minimum = "bar"
)toml";

const std::vector<std::string> nonlinear{
    R"(material.bar.conductivity={formula="T/300"})",
    R"(material.bar.heat_capacity={formula="0.5 + (T/400)^2"})",
    R"(boundary.left.radiation={emissivity=0.9,ambient="300 K"})"};

// Of a sensor's last reading, from three runs with halved steps.
double order_in_time(std::vector<std::string> overrides, const std::string& sensor, double step) {
  Vector readings;
  overrides.emplace_back();
  for (int k = 0; k < 3; ++k) {
    overrides.back() = fmt::format("time.step={}", step / (1 << k));
    Rig rig(slab, overrides);
    readings.push_back(rig.run()[sensor]);
    CHECK(rig.energy.imbalance < 1e-8);
  }
  return std::log2((readings[0] - readings[1]) / (readings[1] - readings[2]));
}

std::vector<std::string> with(std::vector<std::string> some, const std::vector<std::string>& more) {
  some.insert(some.end(), more.begin(), more.end());
  return some;
}

const std::vector<std::string> loop{R"(boundary.right.heat_flux={controller="loop"})",
                                    R"(controller.loop={sensor="mean",setpoint="350 K",kp=2})"};

}  // namespace

TEST_CASE("The schemes have orders 2 and 1 with nonlinear properties and varying loads") {
  const std::string drive =
      GENERATE(R"toml(boundary.right.heat_flux={formula="200*sin(4*t)^2"})toml",
               R"toml(boundary.right.temperature={formula="300 + 50*sin(4*t)^2"})toml",
               R"(boundary.right.heat_flux={formula="t < 0.5 ? 200 : 0"})");
  INFO(drive);
  CHECK(order_in_time(with(nonlinear, {drive}), "back", 0.0125) == Approx(2.0).margin(0.15));
  CHECK(order_in_time(with(nonlinear, {drive, "time.scheme=backward-euler"}), "mean", 0.005) ==
        Approx(1.0).margin(0.15));
}

TEST_CASE("Adaptive steps meet Beck's series, and stop at the corners of a table", "[parallel]") {
  Rig rig(slab, {"mesh.order=2", "time.end=1.5", "time.initial=0 K",
                 R"(boundary.right.heat_flux={table=[[0,0],[0.6,0.6],[1.2,0]],of="t"})"});
  rig.run();
  CHECK(rig["back"] == Approx(0.358943).epsilon(0).margin(5e-5));
  CHECK(rig["front"] == Approx(0.361057).epsilon(0).margin(5e-5));
  CHECK(std::ranges::count(rig.times, 0.6) == 1);
  CHECK(std::ranges::count(rig.times, 1.2) == 1);
  CHECK(rig.times.size() < 300);
  CHECK(rig.energy.stored == Approx(0.36).epsilon(1e-9));
}

TEST_CASE("A pulse that is a millionth of the run is not missed") {
  Rig rig(slab,
          {"time.end=1000",
           R"(boundary.right.heat_flux={table=[[700,0],[700.0005,2e4],[700.001,0]],of="t"})"});
  CHECK(rig.run()["mean"] == Approx(310.0).epsilon(0).margin(1e-5));
}

TEST_CASE("Every pulse of a train is delivered, however narrow") {
  Rig rig(slab,
          {"time.end=70", R"(boundary.right.heat_flux={formula="mod(t, 7) < 0.001 ? 1e3 : 0"})"});
  CHECK(rig.run()["mean"] == Approx(310.0).epsilon(0).margin(1e-5));
}

TEST_CASE("Long steps through a peak of heat capacity conserve energy") {
  // Each capacity has 50 J/m^3 in its peak, so 150 J end at 400 K.
  const std::string capacity = GENERATE(R"({table=[[339,1],[340,51],[341,1]],of="T"})",
                                        R"toml({formula="1 + 50*exp(-(T - 340)^2)/sqrt(pi)"})toml");
  Rig rig(slab,
          {"material.bar.heat_capacity=" + capacity, "source.bar.power=150", "time.step=0.25"});
  CHECK(rig.run()["mean"] == Approx(400.0).epsilon(0).margin(1e-5));
}

TEST_CASE("Lumped backward Euler never undershoots, and other choices say that they do") {
  const std::vector<std::string> shock{"boundary.right.temperature=1000 K", "time.end=1e-3",
                                       "time.step=1e-4"};
  Rig safe(slab, with(shock, {"time.lumping=true", "time.scheme=backward-euler"}));
  CHECK(std::ranges::min(safe.run().history["coldest"]) >= 300.0 - 1e-10);
  CHECK(safe.log.warnings().empty());
  Rig plain(slab, shock);
  CHECK(std::ranges::min(plain.run().history["coldest"]) < 299.0);
  CHECK_THAT(plain.log.warnings().at(0), Contains("undershoot"));
}

TEST_CASE("A steady start stays put, and a linear case sets up once") {
  Rig rig(slab, {"time.initial=steady", "time.step=0.01", "boundary.left.temperature=300 K",
                 "boundary.right.heat_flux=40"});
  for (const double reading : rig.run().history["front"])
    CHECK(reading == Approx(340.0).epsilon(0).margin(1e-9));
  Rig cold(slab, {"time.step=0.01", "boundary.right.heat_flux=40"});
  CHECK(cold.run().model->statistics().set_ups == 1);
}

TEST_CASE("A transient under feedback is the same on any number of ranks", "[parallel]") {
  const auto overrides =
      with(with(nonlinear, loop), {"controller.loop.ki=3", "controller.loop.max=80"});
  Rig alone(slab, overrides, Communicator::self());
  Rig together(slab, overrides);
  REQUIRE(together.run().times == alone.run().times);
  CHECK(together["back"] == Approx(alone["back"]).epsilon(1e-10));
}

TEST_CASE("P, PI and PID loops on an insulated mass follow their exact responses") {
  // The mean obeys y' = u, whatever happens inside.
  const auto fine = with(loop, {"time.step=0.002"});
  CHECK(Rig(slab, fine).run()["mean"] ==
        Approx(350.0 - 50.0 * std::exp(-2.0)).epsilon(0).margin(1e-4));
  CHECK(Rig(slab, with(fine, {"controller.loop.ki=2"})).run()["mean"] ==
        Approx(350.0 - 50.0 * std::exp(-1.0) * (std::cos(1.0) - std::sin(1.0)))
            .epsilon(0)
            .margin(1e-4));
  CHECK(Rig(slab, with(fine, {"controller.loop.kd=1"})).run()["mean"] ==
        Approx(350.0 - 50.0 * std::exp(-1.0)).epsilon(0).margin(1e-4));
  // Sampled, each period takes kp * period of the error.
  CHECK(Rig(slab, with(loop, {"controller.loop.sample_period=0.25"})).run()["mean"] ==
        Approx(350.0 - 50.0 / 16.0).epsilon(0).margin(1e-7));
}

TEST_CASE("Feedback keeps order 2, and survives a high gain in long steps") {
  const auto pid =
      with(with(nonlinear, loop), {"controller.loop.sensor=back", "controller.loop.ki=1",
                                   "controller.loop.kd=0.05", "controller.loop.filter=0.1"});
  CHECK(order_in_time(pid, "back", 0.0125) == Approx(2.0).margin(0.15));
  Rig stiff(slab, with(loop, {"controller.loop.kp=1e6", "time.step=0.25"}));
  CHECK(stiff.run()["mean"] == Approx(350.0).epsilon(0).margin(1e-6));
}

TEST_CASE("A saturated loop holds its limit, and anti-windup cuts its overshoot") {
  const auto limited =
      with(loop, {"controller.loop.ki=2", "controller.loop.max=10", "time.end=12"});
  Rig guarded(slab, limited);
  Rig wound(slab, with(limited, {"controller.loop.anti_windup=false"}));
  guarded.run();
  for (std::size_t k = 0; guarded.times[k] < 4.0; ++k) {
    REQUIRE(guarded.history["mean"][k] ==
            Approx(300.0 + 10.0 * guarded.times[k]).epsilon(0).margin(1e-6));
  }
  CHECK(std::ranges::max(guarded.history["mean"]) < 355.0);
  CHECK(std::ranges::max(wound.run().history["mean"]) > 385.0);
}

TEST_CASE("Consensus is the gain matrix of the graph Laplacian", "[parallel]") {
  const std::vector<std::string> ends{
      R"(boundary.ends={on=["left","right"],each=true,heat_flux={controller="loop"}})",
      R"(sensor.ends={average=["left","right"],each=true})", "time.step=0.05",
      R"(controller.loop={sensor="ends",setpoint=["350 K","320 K"],kp=2})"};
  const double apart = Rig(slab, ends).run()["back"];
  const double graph = Rig(slab, with(ends, {"controller.loop.consensus={gain=3}"})).run()["back"];
  const double matrix =
      Rig(slab, with(ends, {"controller.loop.gain_matrix=[[3,-3],[-3,3]]"})).run()["back"];
  CHECK(graph == Approx(matrix).epsilon(1e-12));
  CHECK(std::abs(graph - apart) > 1.0);
}
