#include <fmt/format.h>

#include "algebra/random.hpp"
#include "solve/linear/multigrid/cycle.hpp"
#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

const std::string block = R"toml(
mesh = { file = "@MESHES@/block.geo", unit = "mm" }
material.block.conductivity = 20
boundary.bottom.temperature = "300 K"
boundary.top.heat_flux = 2e6
sensor.top.average = "top"
)toml";

Vector noise(const Mesh& mesh, std::uint64_t seed) {
  Vector values(mesh.owned_count);
  for (std::size_t i = 0; i < values.size(); ++i) {
    values[i] = static_cast<double>(scramble(scramble(seed) ^ mesh.node_ids[i]) % 2001) - 1000.0;
  }
  return values;
}

Vector times(Mat matrix, const Vector& x) {
  Handle<Vec> in;
  Handle<Vec> out;
  check(MatCreateVecs(matrix, in.out(), out.out()));
  assign(in, x);
  check(MatMult(matrix, in, out));
  return copy_of(out);
}

}  // namespace

TEST_CASE("A cycle is symmetric, and shrinks any error", "[parallel]") {
  const auto overrides = GENERATE(values<std::vector<std::string>>({
      {"mesh.parameters={size=0.1}"},
      {"mesh.parameters={size=0.2}", "mesh.order=2"},
      {"mesh.parameters={size=0.05,structured=1,height=0.05,layers=20}"},
      {"mesh.parameters={size=0.5,structured=1}"},
  }));
  INFO(overrides.front());
  const Rig rig(block, overrides);
  const ExperimentSolver& experiment = rig.model->experiments().front();
  const Discretisation& problem = *experiment.problem;
  const std::vector<bool> fixed = problem.fixed_dofs();
  GlobalMatrix matrix(problem.dofs, *experiment.pattern, fixed);
  matrix.assign(
      experiment.equations->jacobian(Vector(rig.mesh.points.size(), 300.0), Linearisation::exact));
  multigrid::Cycle cycle(
      matrix.raw(),
      multigrid::Coarsener(rig.mesh, problem.dofs.nodes(), fixed).levels_below(matrix.raw()));
  const auto applied = [&](const Vector& b) {
    Vector x(b.size(), NAN);
    cycle.apply(b.data(), x.data());
    return x;
  };
  const Communicator comm = rig.mesh.comm;
  const Vector a = noise(rig.mesh, 1);
  const Vector b = noise(rig.mesh, 2);
  CHECK(dot(comm, a, applied(b)) ==
        Approx(dot(comm, b, applied(a))).margin(1e-6 * dot(comm, a, applied(a))));

  Vector error = a;
  const auto energy = [&] { return dot(comm, error, times(matrix.raw(), error)); };
  for (int round = 0; round < 8; ++round) {
    const double before = energy();
    add_scaled(error, -1.0, applied(times(matrix.raw(), error)));
    CHECK(energy() <= 0.8 * before);
  }
}

TEST_CASE("Multigrid finds an exact answer in few iterations on each kind of cell", "[parallel]") {
  const auto overrides = GENERATE(values<std::vector<std::string>>({
      {"mesh.parameters={size=0.05}"},
      {"mesh.parameters={size=0.1}", "mesh.order=2"},
      {"mesh.parameters={size=0.05,structured=1}"},
      {"mesh.parameters={size=10,structured=1,length=200,width=200,layers=20}"},
      {"mesh.parameters={size=0.1,structured=1}", "mesh.order=2"},
  }));
  INFO(overrides.front());
  Rig rig(block, overrides);
  REQUIRE(rig.model->experiments().front().solver->description() == "multigrid");
  CHECK(rig.run()["top"] == Approx(400.0).epsilon(1e-9));
  CHECK(rig.energy.imbalance < 1e-8);
  CHECK(rig.model->statistics().linear_iterations < 90);
  CHECK(rig.model->statistics().set_ups == 1);
}

TEST_CASE("Columns that are solved side by side get the answers that they get alone",
          "[parallel]") {
  Rig rig(block, {"mesh.parameters.size=0.05"});
  LinearSolver& solver = *rig.run().model->experiments().front().solver;
  REQUIRE(solver.cycles_blocks());
  const std::size_t count = GENERATE(3, 13);
  Matrix loads;
  for (std::size_t j = 0; j < count; ++j) {
    Vector load = noise(rig.mesh, j);
    // One is nothing, and the others differ greatly in size.
    for (std::size_t i = 0; i < load.size(); ++i)
      load[i] *= solver.fixed()[i] ? 0.0 : std::pow(j, 9);
    loads.append(Matrix(load));
  }
  Matrix together = loads;
  solver.solve(together, 1e-10);
  for (std::size_t j = 0; j < count; ++j) {
    Matrix alone = loads.some_columns(j, 1);
    solver.solve(alone, 1e-10);
    CHECK(largest_magnitude(rig.mesh.comm, difference(together.column(j), alone.values())) <=
          1e-8 * largest_magnitude(rig.mesh.comm, alone.values()));
  }
}

TEST_CASE("Multigrid takes an interface of no resistance, and a weak leak", "[parallel]") {
  Rig rig(R"toml(
mesh = { file = "blocks.geo", unit = "mm", refine = 2 }
material.lower.conductivity = 400
material.upper.conductivity = 0.2
interface.joint.resistance = 0
boundary.bottom.convection = { coefficient = 1, ambient = "300 K" }
boundary.top.heat_flux = 100
sensor.top.average = "top"
)toml",
          {}, Communicator::world(), test::two_blocks);
  REQUIRE(rig.model->experiments().front().solver->description() == "multigrid");
  CHECK(rig.run()["top"] == Approx(400.0 + 0.05 / 400 + 0.05 / 0.2).epsilon(1e-8));
  CHECK(rig.model->statistics().linear_iterations < 60);
}
