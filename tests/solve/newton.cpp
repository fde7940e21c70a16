
#include "parallel/options.hpp"
#include "solve/energy_accounts.hpp"
#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;
using Words = std::vector<std::string>;

namespace {

// 100 W/m^2 pass through it, so its cooled end is at the temperature at which a law loses that.
const std::string bar = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 0.01, cells = 20 } }
material.bar = { conductivity = 20, heat_capacity = 4e6 }
boundary.left.heat_flux = 100
boundary.right.convection = { coefficient = { formula = "1.3*abs(T-300)^0.25" }, ambient = "300 K" }
sensor.end.average = "right"
)toml";
const double natural_rise = std::pow(100.0 / 1.3, 0.8);

// With k = T / 30, T^2 rises by 60 q over a metre.
const std::string rod = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 1, cells = 20 } }
material.bar = { conductivity = { formula = "T/30" }, heat_capacity = 100 }
boundary.left.temperature = "300 K"
boundary.right.heat_flux = 2000
sensor.end.average = "right"
)toml";
const double rod_end = std::sqrt(300.0 * 300.0 + 60.0 * 2000.0);

std::string coefficient(const std::string& value) {
  return "boundary.right.convection.coefficient=" + value;
}

// Names and values in turn.
void set_all(DefaultOptions& options, const Words& words) {
  for (std::size_t k = 0; k < words.size(); k += 2) options.set(words[k], words[k + 1]);
}

}  // namespace

TEST_CASE("A sink that vanishes at its ambient holds a steady state alone", "[parallel]") {
  const auto [law, rise] = GENERATE(table<std::string, double>({
      {"{formula='1.3*abs(T-300)^0.25'}", natural_rise},
      {"{formula='1.3*max(T-300,0)^0.25'}", natural_rise},
      {"{formula='sqrt(abs(T-300))'}", std::pow(100.0, 2.0 / 3.0)},
      {"{formula='0.1*(T-300)^2'}", 10.0},
      {"{formula='1e-12*(T-300)^4'}", std::pow(1e14, 0.2)},
      {"{formula='1 + 0.5*abs(T-300)^0.5 - 1'}", std::pow(200.0, 2.0 / 3.0)},
      {"{table=[[300,0],[350,5]],of='T'}", std::sqrt(1000.0)},
      {"{table=[[300,0],[309,0],[311,20]],of='T'}", 10.0},
  }));
  INFO(law);
  Rig rig(bar, {coefficient(law)});
  CHECK(rig.run()["end"] - 300.0 == Approx(rise).epsilon(1e-8));
  CHECK(rig.energy.imbalance < 1e-8);
}

TEST_CASE("Natural convection takes a load of either sign and any size, or none", "[parallel]") {
  const double flux = GENERATE(-100.0, 0.0, 1e-2, 1e4);
  Rig rig(bar, {"boundary.left.heat_flux=" + std::to_string(flux)});
  const double rise = std::copysign(std::pow(std::abs(flux) / 1.3, 0.8), flux);
  CHECK(rig.run()["end"] - 300.0 == Approx(rise).epsilon(1e-6).margin(1e-10));
}

TEST_CASE("Natural convection cools a solid under multigrid", "[parallel]") {
  DefaultOptions options;
  options.set("-pc_type", "backheat_vcycle");
  Rig rig(R"toml(
mesh = { file = "blocks.geo", unit = "mm", refine = 1 }
material.all = { on = "*", conductivity = 400 }
boundary.bottom.heat_flux = 100
boundary.top.convection = { coefficient = { formula = "1.3*abs(T-300)^0.25" }, ambient = "300 K" }
sensor.top.average = "top"
)toml",
          {}, Communicator::world(), test::two_blocks);
  REQUIRE(rig.model->experiments().front().solver->description() == "multigrid");
  CHECK(rig.run()["top"] - 300.0 == Approx(natural_rise).epsilon(1e-6));
}

TEST_CASE("A body that only natural convection cools converges beside one that is held") {
  const std::map<std::string, std::string> files{{"two.geo", R"(
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0}; Point(4) = {3, 0, 0};
Line(1) = {1, 2}; Line(2) = {3, 4}; Transfinite Curve{1, 2} = 11;
Physical Curve("bar") = {1, 2};
Physical Point("held") = {1}; Physical Point("left") = {3}; Physical Point("right") = {4};
)"}};
  Rig rig(bar, {"mesh={file='two.geo',unit='cm'}", "boundary.held.temperature='300 K'"},
          Communicator::world(), files);
  CHECK(rig.run()["end"] - 300.0 == Approx(natural_rise).epsilon(1e-8));
}

TEST_CASE("A transient under natural convection starts from its ambient", "[parallel]") {
  const auto start = GENERATE(values<Words>({
      {"time={end=1e6,initial='300 K'}"},
      {"time={end=1e6,step=1e4,initial='300 K'}"},
      {"time={end=1e6,step=1e4,initial='steady'}", "boundary.left.heat_flux={formula='100*(t>0)'}"},
  }));
  INFO(start.front());
  Rig rig(bar, start);
  CHECK(rig.run()["end"] - 300.0 == Approx(natural_rise).epsilon(1e-6));
  CHECK(rig.history["end"].front() == Approx(300.0).epsilon(1e-13));
}

TEST_CASE("A conductivity with a cusp at the first guess has a solution") {
  // The integral of k from 300 K to 309 K is 9 + 18.
  Rig rig(rod, {"material.bar.conductivity={formula='1+sqrt(abs(T-300))'}",
                "boundary.right.heat_flux=27", "time={end=1e4,step=100,initial='300 K'}"});
  CHECK(rig.run()["end"] == Approx(309.0).epsilon(0.0).margin(0.01));
}

TEST_CASE("A value that leaves its range with time is caught, whatever else is nonlinear",
          "[parallel]") {
  const std::string conductivity = GENERATE("1", "{formula='T/300'}");
  const auto [key, fault] = GENERATE(table<std::string, Words>({
      {"resistivity",
       {"material.bar.resistivity={formula='1-4*t'}",
        "source.bar={current='10 A',cross_section='1 m^2'}"}},
      {"temperature", {"boundary.left.temperature={formula='300-1000*t'}"}},
      {"coefficient",
       {"boundary.right.convection={coefficient={formula='1-4*t'},ambient='300 K'}"}},
      {"heat_capacity", {"material.bar.heat_capacity={formula='100-400*t'}"}},
  }));
  Words overrides{"time={end=1,step=0.1,initial='300 K'}",
                  "material.bar.conductivity=" + conductivity};
  overrides.insert(overrides.end(), fault.begin(), fault.end());
  INFO(conductivity);
  Rig rig(rod, overrides);
  CHECK_THROWS_WITH(rig.run(), Contains(key + ": is ") && Contains("must be"));
}

TEST_CASE("An imbalance is measured against the heat that flowed, however well a body conducts") {
  // A millikelvin across this bar would drive forty times its load.
  Rig rig(bar, {"material.bar.conductivity=400", "boundary.left.heat_flux=1", coefficient("1")});
  const ExperimentSolver& experiment = rig.run().model->experiments().front();
  const Solution halfway{Vector(rig.mesh.points.size(), 300.5)};
  EnergyAccounts accounts(experiment);
  accounts.add_flows(halfway, Vector(rig.mesh.points.size()), 1.0);
  const EnergyBalance balance = accounts.balance();
  CHECK(balance.imbalance == Approx(0.5 / 0.75).epsilon(1e-9));

  warn_of_imbalance({&rig.energy, 1}, rig.log);
  CHECK(rig.log.warnings().empty());
  warn_of_imbalance({&balance, 1}, rig.log);
  REQUIRE(rig.log.warnings().size() == 1);
  CHECK_THAT(rig.log.warnings().front(), Contains("67% of the heat"));
}

TEST_CASE("PETSc's own nonlinear and linear solvers find the same answer", "[parallel]") {
  const auto words = GENERATE(values<Words>({
      {"-snes_type", "newtontr"},
      {"-snes_linesearch_type", "bt"},
      {"-snes_linesearch_type", "basic"},
      {"-snes_linesearch_type", "cp"},
      {"-snes_mf_operator", "true"},
      {"-snes_ksp_ew", "true", "-pc_type", "jacobi"},
      {"-snes_lag_jacobian", "2"},
      {"-ksp_type", "bcgs"},
      {"-ksp_type", "preonly", "-pc_type", "redundant"},
  }));
  INFO(words[0] << " " << words[1]);
  DefaultOptions options;
  set_all(options, words);
  CHECK(Rig(rod).run()["end"] == Approx(rod_end).epsilon(1e-8));
}

TEST_CASE("One linear solve answers a linear case, and is refused for a nonlinear one",
          "[parallel]") {
  DefaultOptions options;
  options.set("-snes_type", "ksponly");
  CHECK(Rig(rod, {"material.bar.conductivity=10"}).run()["end"] == Approx(500.0).epsilon(1e-10));
  CHECK_THROWS_WITH(Rig(rod).run(), Contains("ksponly") && Contains("nonlinear"));
}

TEST_CASE("A tangent is not taken from a preconditioner alone") {
  DefaultOptions options;
  set_all(options, {"-ksp_type", "preonly", "-pc_type", "jacobi"});
  Rig rig(rod, {"boundary.right.heat_flux={guess=0}", "sensor.end.measured='400 K'"});
  rig.model->predict(rig.model->unknowns().guess());
  CHECK_THROWS_WITH(rig.model->apply(Matrix(Vector{1.0})), Contains("preonly"));
}
