#include <fmt/format.h>

#include <numbers>

#include "algebra/preconditioners.hpp"
#include "algebra/random.hpp"
#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

// The residual and the Jacobian at a rough temperature, one after the other.
std::array<Vector, 2> assembled(const std::string& conductivity, const std::string& source) {
  const Rig rig(fmt::format(R"toml(
mesh = {{ file = "blocks.geo", unit = "mm" }}
material.all = {{ on = "*", conductivity = {} }}
source.upper.power_density = {}
boundary.bottom.temperature = "300 K"
)toml",
                            conductivity, source),
                {}, Communicator::world(), test::two_blocks);
  Vector temperature;
  for (const std::int64_t id : rig.mesh.node_ids) {
    temperature.push_back(300.0 + static_cast<double>(scramble(id) % 200));
  }
  StageEquations& equations = *rig.model->experiments().front().equations;
  Vector residual;
  equations.residual(temperature, residual);
  return {residual, equations.jacobian(temperature, Linearisation::exact).values};
}

}  // namespace

TEST_CASE("The shortcuts for tetrahedra and uniform loads assemble what the general way does",
          "[parallel]") {
  const auto quick = assembled("{ formula = '5 + 1e-4*T^2' }", "1e9");
  const auto general = assembled("{ formula = '5 + 1e-4*T^2 + 0*x' }", "{ formula = '1e9 + 0*x' }");
  for (std::size_t k = 0; k < quick.size(); ++k) {
    REQUIRE(quick[k].size() == general[k].size());
    const Communicator comm = Communicator::world();
    CHECK(largest_magnitude(comm, difference(quick[k], general[k])) <
          1e-13 * largest_magnitude(comm, general[k]));
  }
}

TEST_CASE("A linear temperature is exact where flat and tapered hexahedra are mixed",
          "[parallel]") {
  Rig rig(R"toml(
mesh = { file = "wedge.geo", unit = "m" }
material.all = { on = "*", conductivity = 3 }
boundary.all = { on = { outer = true }, temperature = { formula = "300 + 10*x + 20*y + 30*z" } }
sensor.flat.point = [0.4, 0.3, 0.6]
sensor.tapered.point = [1.6, 0.7, 0.4]
)toml",
          {GENERATE("mesh.order=1", "mesh.order=2")}, Communicator::world(), {{"wedge.geo", R"(
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2.2, 0.1, 0}; Point(4) = {2, 1.7, 0};
Point(5) = {1, 1, 0}; Point(6) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Line(7) = {2, 5}; Curve Loop(1) = {1, 7, 5, 6}; Curve Loop(2) = {2, 3, 4, -7};
Plane Surface(1) = {1}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 6; Transfinite Surface{1, 2}; Recombine Surface{1, 2};
made() = Extrude {0, 0, 1} {Surface{1, 2}; Layers{4}; Recombine;};
Physical Volume("wedge") = {made(1), made(7)};
)"}});
  rig.run();
  CHECK(rig["flat"] == Approx(328.0).epsilon(1e-10));
  CHECK(rig["tapered"] == Approx(342.0).epsilon(1e-10));
}

TEST_CASE("A node may have more neighbours than an offset can count", "[parallel]") {
  constexpr int spokes = 400;
  std::string nodes = fmt::format("{} 0.3 0.2 0\n", spokes + 1);
  std::string cells;
  for (int k = 1; k <= spokes; ++k) {
    const double angle = 2.0 * std::numbers::pi * k / spokes;
    nodes += fmt::format("{} {} {} 0\n", k, std::cos(angle), std::sin(angle));
    cells += fmt::format("{0} 2 2 1 1 {0} {1} {2}\n", k, k % spokes + 1, spokes + 1);
  }
  Rig rig(R"toml(
mesh = { file = "fan.msh", unit = "m", order = 2 }
material.all = { on = "*", conductivity = 3 }
boundary.rim = { on = { outer = true }, temperature = { formula = "300 + 10*(x^2 - y^2)" } }
sensor.hub.point = [0.3, 0.2]
)toml",
          {}, Communicator::world(),
          {{"fan.msh", fmt::format("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}\n{}$EndNodes\n"
                                   "$Elements\n{}\n{}$EndElements\n",
                                   spokes + 1, nodes, spokes, cells)}});
  CHECK(rig.run()["hub"] == Approx(300.5).epsilon(1e-10));
  CHECK(rig.model->statistics().newton_iterations <= 2);
}

TEST_CASE("A matrix that is assembled in place is the one that is copied", "[parallel]") {
  const Rig rig(R"toml(
mesh = { file = "blocks.geo", unit = "mm", refine = 1 }
material.all = { on = "*", conductivity = { formula = "T/10" } }
interface.joint.resistance = 1e-5
boundary.bottom.temperature = "300 K"
)toml",
                {}, Communicator::world(), test::two_blocks);
  const Discretisation& problem = *rig.model->experiments().front().problem;
  Vector temperature;
  for (const std::int64_t id : rig.mesh.node_ids) {
    temperature.push_back(300.0 + static_cast<double>(scramble(id) % 200));
  }
  const auto applied = [&](bool has_workspace) {
    Pattern pattern(rig.mesh, problem.cliques());
    GlobalMatrix matrix(problem.dofs, pattern, problem.fixed_dofs(), has_workspace);
    Statistics statistics;
    StageEquations equations(problem, pattern, statistics);
    equations.assemble_in(matrix.workspace());
    const LocalMatrix& local = equations.jacobian(temperature, Linearisation::exact);
    matrix.assign(local);
    matrix.assign(local);
    Vector both = times(matrix.raw(),
                        Vector(temperature.begin(), temperature.begin() + rig.mesh.owned_count));
    both.resize(both.size() + temperature.size());
    local.apply(temperature, std::span(both).last(temperature.size()));
    return both;
  };
  const Vector copied = applied(false);
  CHECK(largest_magnitude(rig.mesh.comm, difference(applied(true), copied)) <
        1e-14 * largest_magnitude(rig.mesh.comm, copied));
}

// The next run's first step may take the solver's matrix as it finds it.
TEST_CASE("A sweep back to the initial state leaves the solver the matrix of a step",
          "[parallel]") {
  check(PetscOptionsSetValue(nullptr, "-pc_type", "jacobi"));
  const Rig rig(R"toml(
mesh = { file = "blocks.geo", unit = "mm" }
material.all = { on = "*", conductivity = 10, heat_capacity = 1e6 }
boundary.top.power = { guess = "1 W" }
time = { end = 0.02, step = 0.01, initial = "300 K" }
sensor.top = { average = "top", measured = "310 K" }
)toml",
                {}, Communicator::world(), test::two_blocks);
  check(PetscOptionsClearValue(nullptr, "-pc_type"));
  const auto solution = [&] {
    Matrix load(Vector(rig.mesh.owned_count, 1.0));
    rig.model->experiments().front().solver->solve(load, 1e-10);
    return load.values();
  };
  const Vector predictions = rig.model->predict(rig.model->unknowns().guess());
  const Vector before = solution();
  rig.model->apply_transpose(Matrix(predictions));
  CHECK(largest_magnitude(rig.mesh.comm, difference(solution(), before)) <
        1e-8 * largest_magnitude(rig.mesh.comm, before));
}
