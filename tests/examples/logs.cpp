// How the columns and rows of a file reach a sensor's readings.
#include "support/expect.hpp"

using namespace backheat::test;

namespace {

// Nothing moves the ends from 300 K and 400 K.
const std::string bar = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m" }
material.bar = { conductivity = 10, heat_capacity = 1 }
boundary.left.temperature = "300 K"
boundary.right.temperature = "400 K"
sensor.ends = { average = ["left", "right"], each = true, measured = { file = "log.csv" } }
)toml";

Ran run_with(const std::string& log, const std::vector<std::string>& overrides) {
  const Folder folder;
  folder.write("log.csv", log);
  return run_case(folder.write("case.toml", bar), overrides);
}

const std::string transient = "time={end=2,initial='steady'}";

}  // namespace

TEST_CASE("Each group takes a column: from a list, from a glob, or as they come") {
  const std::string log = "t [s],TC1 [K],TC2 [K]\n1,301,402\n2,303,404\n";
  std::vector<std::string> overrides;
  const std::string column = GENERATE("['TC1','TC2']", "'TC*'", "");
  if (!column.empty()) overrides.push_back("sensor.ends.measured.column=" + column);
  const Ran steady = ended(run_with(log, overrides));
  check_near(steady.csv("fit.csv").numbers("residual"), {-1, -3, -2, -4}, 1e-6);
  CHECK(steady.says("the file's times are not used"));
  overrides.push_back(transient);
  check_near(ended(run_with(log, overrides)).csv("fit.csv").numbers("residual"), {-1, -2, -3, -4},
             1e-6);
}

TEST_CASE("One column has a row for each group") {
  const Ran ran = ended(run_with("T_K\n301\n402\n", {}));
  check_near(ran.csv("fit.csv").numbers("residual"), {-1, -2}, 1e-6);
  CHECK(ran.json("/warnings") == "[]");
}

TEST_CASE("What could be misread is not passed over") {
  CHECK(ended(run_with("Type K\n301\n402\n", {}), 2).says("has no unit"));
  CHECK(ended(run_with("TC_K\n27\n127\n", {})).says("very cold"));
  CHECK(ended(run_with("T_K\n402\n301\n", {"sensor.ends.average=['right','left']"}))
            .says("natural order"));
}

TEST_CASE("A log in volts and milliseconds is compared at its own times, in kelvin") {
  const std::string log =
      "Time,ms,U1 [V],U2 [V]\n10:00:00,500,+ 0.598,+ 0.396\n10:00:01,250,+ 0.594,+ 0.392\n";
  CHECK(ended(run_with(log, {transient, "sensor.ends.measured.column='U*'"}), 2)
            .says("`calibration`"));
  const Ran ran = ended(
      run_with(log, {transient, "sensor.ends.measured.column='U*'",
                     "sensor.ends.measured.calibration=[['600 mV','300 K'],['400 mV','400 K']]"}));
  check_near(ran.csv("fit.csv").numbers("residual"), {-1, -2, -3, -4}, 1e-6);
  check_near(ran.csv("fit.csv").numbers("time [s]"), {0, 0, 0.75, 0.75}, 1e-9);
}

TEST_CASE("A history's total goes on to the end of the run, past its last datum") {
  const Ran ran =
      ended(run_with("t [s],T [K]\n0.5,400\n1,400\n",
                     {transient, "boundary.right={heat_flux={guess=1e4,time='samples'}}",
                      "sensor.ends={average='right',measured={file='log.csv'},noise=1}"}));
  CHECK(ran.number("/unknowns/boundary.right.heat_flux/total") == Approx(2e4));
}
