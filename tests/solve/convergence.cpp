#include <fmt/format.h>

#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

// With k = 1 + T / 300 the Kirchhoff transform U = T + T^2 / 600 obeys Poisson's equation. U is
// 500 + 100 sin(2x + y + z), whose Laplacian is -(4, 5 or 6) times its wave.
const std::string exact = "300*(sqrt(1 + (500 + 100*sin(2*x + y + z))/150) - 1)";

std::string manufactured(const std::string& mesh, int dimension) {
  return fmt::format(R"toml(
mesh = {{ file = "{}", unit = "m" }}
material.all = {{ on = "*", conductivity = {{ formula = "1 + T/300" }} }}
source.all = {{ on = "*", power_density = {{ formula = "{}*sin(2*x + y + z)" }} }}
boundary.all = {{ on = {{ outer = true }}, temperature = {{ formula = "{}" }} }}
)toml",
                     mesh, 100 * (3 + dimension), exact);
}

double l2_error(Rig& rig) {
  const Function solution = Function::formula(exact, {});
  double sum = 0.0;
  rig.run([&](const Snapshot& snapshot) {
    for (const int block : snapshot.experiment.problem->physics.bodies) {
      Batch batch(rig.mesh, block, {.degree = 6, .positions = true});
      Vector computed(batch.size());
      Vector wanted(batch.size());
      while (batch.next()) {
        batch.interpolate(snapshot.state.temperature, computed.data());
        solution.evaluate(points_of(batch, 0.0, nullptr).at, wanted);
        for (std::size_t i = 0; i < wanted.size(); ++i)
          wanted[i] = std::pow(wanted[i] - computed[i], 2);
        batch.integrate(wanted.data(), 1.0);
        sum += batch.total();
      }
    }
  });
  return std::sqrt(rig.mesh.comm.sum(sum));
}

const std::string line = R"(DefineConstant[n = 4, thin = 0]; 
If (thin) Mesh.ElementOrder = 2; Mesh.SecondOrderIncomplete = 1; EndIf
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = n + 1;
)";

std::string square(const std::string& recombine) {
  return line + "s() = Extrude {0.2, 1, 0} {Curve{1}; Layers{n}; " + recombine + "};\n";
}

std::string cube(const std::string& base, const std::string& recombine) {
  return square(base) + "Extrude {0.1, 0, 1} {Surface{s(1)}; Layers{n}; " + recombine + "}\n";
}

// A cube of n^3 cubes, each of six pyramids.
std::string pyramids(int n) {
  const int side = n + 1;
  std::string nodes;
  std::string cells;
  const auto at = [&](int i, int j, int k) { return 1 + i + side * (j + side * k); };
  for (int p = 0; p < side * side * side; ++p) {
    nodes += fmt::format("{} {} {} {}\n", p + 1, 1.0 * (p % side) / n, 1.0 * (p / side % side) / n,
                         1.0 * (p / side / side % side) / n);
  }
  for (int c = 0; c < n * n * n; ++c) {
    const std::array<int, 3> corner{c % n, c / n % n, c / n / n};
    const int apex = side * side * side + 1 + c;
    nodes += fmt::format("{} {} {} {}\n", apex, (corner[0] + 0.5) / n, (corner[1] + 0.5) / n,
                         (corner[2] + 0.5) / n);
    for (int face = 0; face < 6; ++face) {
      cells += fmt::format("{} 7 2 1 1", 6 * c + face + 1);
      for (int v = 0; v < 4; ++v) {
        std::array<int, 3> node = corner;
        node[face % 3] += face / 3;
        node[(face + 1) % 3] += v == 1 || v == 2 ? 1 : 0;
        node[(face + 2) % 3] += v / 2;
        cells += fmt::format(" {}", at(node[0], node[1], node[2]));
      }
      cells += fmt::format(" {}\n", apex);
    }
  }
  return fmt::format(
      "$MeshFormat\n2.2 0 "
      "8\n$EndMeshFormat\n$Nodes\n{}\n{}$EndNodes\n$Elements\n{}\n{}$EndElements\n",
      side * side * side + n * n * n, nodes, 6 * n * n * n, cells);
}

}  // namespace

TEST_CASE("The L2 error falls at order 2 on linear cells and 3 on quadratic ones") {
  struct Family {
    std::string script;
    int dimension;
    std::vector<Shape> shapes;  // linear, quadratic, and without face nodes
  };
  const auto family = GENERATE(values<Family>({
      {line, 1, {Shape::line2, Shape::line3}},
      {square(""), 2, {Shape::triangle3, Shape::triangle6}},
      {square("Recombine;"), 2, {Shape::quad4, Shape::quad9, Shape::quad8}},
      {cube("", ""), 3, {Shape::tetra4, Shape::tetra10}},
      {cube("", "Recombine;"), 3, {Shape::prism6, Shape::prism18, Shape::prism15}},
      {cube("Recombine;", "Recombine;"), 3, {Shape::hexa8, Shape::hexa27, Shape::hexa20}},
      {"", 3, {Shape::pyramid5, Shape::pyramid14}},
  }));
  for (std::size_t kind = 0; kind < family.shapes.size(); ++kind) {
    const int order = kind == 0 ? 1 : 2;
    std::vector<double> errors;
    for (const int n : {order == 1 ? 6 : 3, order == 1 ? 12 : 6}) {
      const bool scripted = !family.script.empty();
      const std::string file = scripted ? "mesh.geo" : "mesh.msh";
      std::vector<std::string> overrides;
      if (kind == 1) overrides.emplace_back("mesh.order=2");
      if (scripted)
        overrides.push_back(fmt::format("mesh.parameters={{n={},thin={}}}", n, kind / 2));
      Rig rig(manufactured(file, family.dimension), overrides, Communicator::world(),
              {{file, scripted ? family.script : pyramids(n)}});
      REQUIRE(rig.mesh.blocks[rig.mesh.bodies[0][0]].shape == family.shapes[kind]);
      errors.push_back(l2_error(rig));
      CHECK(rig.energy.imbalance < 1e-8);
    }
    INFO("shape " << static_cast<int>(family.shapes[kind]));
    CHECK(std::log2(errors[0] / errors[1]) == Approx(order + 1).margin(0.15));
  }
}

TEST_CASE("Curved quadratic cells keep order 3 on a spherical shell") {
  // 400 K at r = 1 and 300 K at r = 2, so 800 pi W cross it. A flow converges twice as fast.
  const std::string shell = R"(DefineConstant[n = 4];
Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0}; Point(4) = {0, 2, 0};
Point(5) = {0, 1, 0}; Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {4, 5};
Circle(4) = {5, 1, 2}; Curve Loop(1) = {1:4}; Plane Surface(1) = {1};
Transfinite Curve{1:4} = n + 1; Transfinite Surface{1};
Physical Surface("shell") = {1}; Physical Curve("inner") = {4}; Physical Curve("outer") = {2};
)";
  std::vector<double> errors;
  for (const int n : {4, 8}) {
    Rig rig(R"(
mesh = { file = "shell.geo", unit = "m", order = 2, axisymmetric = true }
material.shell.conductivity = 1
boundary.inner.temperature = "400 K"
boundary.outer.temperature = "300 K"
sensor.out.heat_flow = "outer")",
            {fmt::format("mesh.parameters.n={}", n)}, Communicator::world(),
            {{"shell.geo", shell}});
    errors.push_back(std::abs(2.0 * rig.run()["out"] / (800.0 * M_PI) - 1.0));
  }
  CHECK(errors[1] < 1e-4);
  CHECK(std::log2(errors[0] / errors[1]) > 3.0);
}
