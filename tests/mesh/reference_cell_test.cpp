#include "mesh/reference_cell.hpp"
#include "support/catch.hpp"

#include <cmath>

using namespace backheat;

namespace {

const ReferenceCell& numbered(int shape) { return ReferenceCell::of(static_cast<Shape>(shape)); }

double factorial(int n) { return std::tgamma(n + 1); }

/// The integral of x^a y^b z^c over a reference domain.
double exact_integral(Shape linear, int a, int b, int c) {
  const auto line = [](int power) { return power % 2 == 0 ? 2.0 / (power + 1) : 0.0; };
  const double triangle = factorial(a) * factorial(b) / factorial(a + b + 2);
  const double to_apex = factorial(a + b + 2) * factorial(c) / factorial(a + b + c + 3);
  if (linear == Shape::line2) return line(a);
  if (linear == Shape::triangle3) return triangle;
  if (linear == Shape::quad4) return line(a) * line(b);
  if (linear == Shape::tetra4) return triangle * to_apex;
  if (linear == Shape::prism6) return triangle * line(c);
  return line(a) * line(b) * (linear == Shape::hexa8 ? line(c) : to_apex);
}

}  // namespace

TEST_CASE("quadrature is exact to its degree, with positive weights inside the cell") {
  const ReferenceCell& cell = numbered(GENERATE(range(1, shape_count)));
  for (int degree = 0; degree <= 10; ++degree) {
    const Quadrature& rule = cell.quadrature(degree);
    double error = 0.0;
    for (int a = 0; a <= degree; ++a) {
      for (int b = 0; b <= (cell.dimension > 1 ? degree - a : 0); ++b) {
        for (int c = 0; c <= (cell.dimension > 2 ? degree - a - b : 0); ++c) {
          double sum = -exact_integral(cell.linear, a, b, c);
          for (std::size_t q = 0; q < rule.weights.size(); ++q) {
            const auto [x, y, z] = rule.points[q];
            sum += rule.weights[q] * std::pow(x, a) * std::pow(y, b) * std::pow(z, c);
          }
          error += std::abs(sum);
        }
      }
    }
    CAPTURE(cell.shape, degree);
    CHECK(error < 1e-13);
    CHECK(std::ranges::min(rule.weights) > 0.0);
    CHECK(std::ranges::all_of(rule.points, [&](const Point& p) { return cell.clamp(p) == p; }));
  }
}

TEST_CASE("a basis is nodal, and its gradients are its derivatives") {
  const ReferenceCell& cell = numbered(GENERATE(range(0, shape_count)));
  CAPTURE(cell.shape);
  std::vector<double> values(cell.node_count);
  for (int node = 0; node < cell.node_count; ++node) {
    std::vector<double> unit(cell.node_count);
    unit[node] = 1.0;
    cell.basis(cell.nodes[node], values);
    CHECK(values == unit);
  }
  const Point xi{0.21, 0.13, 0.34};
  std::vector<Point> gradients(cell.node_count);
  cell.basis(xi, values, gradients);
  for (int d = 0; d < cell.dimension; ++d) {
    Point moved = xi;
    moved[d] += 1e-7;
    std::vector<double> there(cell.node_count);
    cell.basis(moved, there);
    for (int node = 0; node < cell.node_count; ++node) {
      CHECK((there[node] - values[node]) / 1e-7 == Approx(gradients[node][d]).margin(1e-5));
    }
  }
}

TEST_CASE("on each side a basis is that of the side, so neighbours conform") {
  const ReferenceCell& cell = numbered(GENERATE(range(1, shape_count)));
  for (const Side& side : cell.sides) {
    const ReferenceCell& face = ReferenceCell::of(side.shape);
    std::vector<double> on_face(face.node_count);
    face.basis({0.23, 0.41, 0}, on_face);
    Point xi{};
    std::vector<double> expected(cell.node_count);
    for (int i = 0; i < face.node_count; ++i) {
      expected[side.nodes[i]] = on_face[i];
      for (int d = 0; d < 3; ++d) xi[d] += on_face[i] * cell.nodes[side.nodes[i]][d];
    }
    std::vector<double> values(cell.node_count);
    cell.basis(xi, values);
    CAPTURE(cell.shape);
    CHECK_THAT(values, Catch::Matchers::Approx(expected).margin(1e-14));
  }
}
