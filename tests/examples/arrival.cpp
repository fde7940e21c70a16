// A search arrives at the answer from a poor guess, or says that it did not.
#include <filesystem>

#include "support/expect.hpp"

using namespace backheat::test;

namespace {

using Overrides = std::vector<std::string>;

Ran run_test_case(const std::string& name, const Overrides& overrides, int ranks = 1) {
  const std::filesystem::path inputs = std::filesystem::path(example_path("any")).parent_path();
  return run_case(inputs.parent_path() / "tests" / "cases" / (name + ".toml"), overrides, ranks);
}

// The right end is at 300 K + 2000 / k.
Ran run_bar(const Overrides& overrides) {
  const Folder folder;
  return run_case(folder.write("bar.toml", R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 1, cells = 20 } }
material.bar.conductivity = { guess = 1000 }
boundary.left.temperature = "300 K"
boundary.right.heat_flux = 2000
sensor.end = { point = [1], measured = "500 K" }
)toml"),
                  overrides);
}

const std::string conductivity = "/unknowns/material.bar.conductivity/value";

}  // namespace

TEST_CASE("The answer across a tied joint does not follow the guess") {
  const std::string guess = GENERATE("0.4", "40");
  const Ran ran = ended(run_test_case("tied-squares", {"material.A.conductivity.guess=" + guess},
                                      guess == "40" ? 2 : 1));
  CHECK(ran.number("/unknowns/material.A.conductivity/value") == Approx(400.0).margin(0.05));
}

TEST_CASE("A method that works in the values themselves does not stop at zero") {
  const std::string method = GENERATE("conjugate-gradient", "damped-gauss-newton", "truncated-svd");
  // The heat flux is 100 K / (R + 2e-4), and the sensor is 1e-4 m^2 K/W from the hot end.
  const Folder folder;
  const Ran ran = ended(run_case(folder.write("joint.toml", R"toml(
stack.unit = "mm"
stack.solver = "finite-element"
stack.layer.upper = { size = [1, 1], thickness = 2, top = "hot", bottom = "joint" }
stack.layer.lower = { size = [1, 1], thickness = 2, bottom = "cold" }
material.upper.conductivity = 20
material.lower.conductivity = 20
boundary.hot.temperature = "400 K"
boundary.cold.temperature = "300 K"
interface.joint.resistance = { guess = 0.002 }
sensor.mean = { average = "upper", measured = "387.5 K", noise = 0.01 }
)toml"),
                                 {"inverse.method=" + method}));
  CHECK(ran.number("/unknowns/interface.joint.resistance/value") == Approx(2e-4).epsilon(0.01));
}

TEST_CASE("A search that stalls, or is stuck on a bound, has not converged") {
  const Ran stalled = ended(run_bar({"inverse={method='damped-gauss-newton',damping=1}"}), 3);
  CHECK(stalled.says("it stalled"));
  CHECK(stalled.number("/converged") == 0.0);
  const Ran stuck = ended(run_bar({"material.bar.conductivity.min=50", "sensor.end.noise=1"}), 3);
  CHECK(stuck.says("stuck on a bound of material.bar.conductivity"));
  CHECK(stuck.number(conductivity) == Approx(50.0));
  CHECK(ended(run_bar({})).number(conductivity) == Approx(10.0));
}

TEST_CASE("A boiling curve is found from a poor guess, on adaptive steps") {
  const Ran ran = ended(run_test_case(
      "oil-quench", {"boundary.wet.convection.coefficient.guess=300", "output.fields=false"}));
  const auto found =
      ran.csv("unknowns/boundary.wet.convection.coefficient.csv").numbers("value [W/(m^2 K)]");
  check_near({found.at(5), found.at(6)}, {4800.0, 3200.0}, 0.0, 0.03);
}

TEST_CASE("Values that cannot be separated are named before the first iteration") {
  const Ran ran = ended(run_bar({"boundary.right.heat_flux={guess=3000}", "sensor.end.noise=1"}));
  const std::size_t named = ran.output.find("at the start: The data cannot separate");
  CHECK(named < ran.output.find("iteration   1 "));
  CHECK(ran.number("/uncertainty/nominal") == 1.0);
}
