#include "mesh/reference_cell.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/dense.hpp"

namespace backheat {
namespace {

using Lists = std::vector<std::vector<int>>;
using Powers = std::array<int, 4>;

/// A linear shape and its quadratic relatives, in Gmsh's numbering.
struct Family {
  Shape linear;
  Shape serendipity;  // with nodes on its edges only
  Shape complete;
  int dimension;
  Point centre;
  std::vector<Point> vertices;
  Lists edges;
  Lists middles;  // the further nodes of the complete shape
  Lists sides;
};

const std::vector<Family>& families() {
  using enum Shape;
  // clang-format off
  static const std::vector<Family> all = {
      {point1, point1, point1, 0, {}, {Point{}}, {}, {}, {}},
      {line2, line3, line3, 1, {}, {{-1, 0, 0}, {1, 0, 0}}, {{0, 1}}, {}, {{0}, {1}}},
      {triangle3, triangle6, triangle6, 2, {1.0 / 3, 1.0 / 3, 0},
       {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}},
       {{0, 1}, {1, 2}, {2, 0}}, {},
       {{0, 1}, {1, 2}, {2, 0}}},
      {quad4, quad8, quad9, 2, {},
       {{-1, -1, 0}, {1, -1, 0}, {1, 1, 0}, {-1, 1, 0}},
       {{0, 1}, {1, 2}, {2, 3}, {3, 0}}, {{0, 1, 2, 3}},
       {{0, 1}, {1, 2}, {2, 3}, {3, 0}}},
      {tetra4, tetra10, tetra10, 3, {0.25, 0.25, 0.25},
       {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}},
       {{0, 1}, {1, 2}, {2, 0}, {3, 0}, {3, 2}, {3, 1}}, {},
       {{0, 2, 1}, {0, 1, 3}, {0, 3, 2}, {3, 1, 2}}},
      {hexa8, hexa20, hexa27, 3, {},
       {{-1, -1, -1}, {1, -1, -1}, {1, 1, -1}, {-1, 1, -1},
        {-1, -1, 1}, {1, -1, 1}, {1, 1, 1}, {-1, 1, 1}},
       {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 5}, {2, 3},
        {2, 6}, {3, 7}, {4, 5}, {4, 7}, {5, 6}, {6, 7}},
       {{0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3}, {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7},
        {0, 1, 2, 3, 4, 5, 6, 7}},
       {{0, 3, 2, 1}, {0, 1, 5, 4}, {0, 4, 7, 3}, {1, 2, 6, 5}, {2, 3, 7, 6}, {4, 5, 6, 7}}},
      {prism6, prism15, prism18, 3, {1.0 / 3, 1.0 / 3, 0},
       {{0, 0, -1}, {1, 0, -1}, {0, 1, -1}, {0, 0, 1}, {1, 0, 1}, {0, 1, 1}},
       {{0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 4}, {2, 5}, {3, 4}, {3, 5}, {4, 5}},
       {{0, 1, 4, 3}, {0, 3, 5, 2}, {1, 2, 5, 4}},
       {{0, 2, 1}, {3, 4, 5}, {0, 1, 4, 3}, {0, 3, 5, 2}, {1, 2, 5, 4}}},
      {pyramid5, pyramid13, pyramid14, 3, {0, 0, 0.25},
       {{-1, -1, 0}, {1, -1, 0}, {1, 1, 0}, {-1, 1, 0}, {0, 0, 1}},
       {{0, 1}, {0, 3}, {0, 4}, {1, 2}, {1, 4}, {2, 3}, {2, 4}, {3, 4}},
       {{0, 3, 2, 1}},
       {{0, 1, 4}, {3, 0, 4}, {1, 2, 4}, {2, 3, 4}, {0, 3, 2, 1}}},
  };
  // clang-format on
  return all;
}

const Family& family_of(Shape shape) {
  return *std::ranges::find_if(families(), [&](const Family& family) {
    return shape == family.linear || shape == family.serendipity || shape == family.complete;
  });
}

Lists parents_of(Shape shape) {
  const Family& family = family_of(shape);
  Lists parents(family.vertices.size());
  for (std::size_t v = 0; v < parents.size(); ++v) parents[v] = {static_cast<int>(v)};
  if (shape == family.linear) return parents;
  parents.insert(parents.end(), family.edges.begin(), family.edges.end());
  if (shape == family.serendipity) return parents;
  parents.insert(parents.end(), family.middles.begin(), family.middles.end());
  return parents;
}

Side side_of(Shape shape, const std::vector<int>& vertices) {
  const Family& cell = family_of(shape);
  const Family& face = families()[vertices.size() - 1];
  Side side{face.complete, {}};
  if (shape == cell.serendipity) side.shape = face.serendipity;
  if (shape == cell.linear) side.shape = face.linear;
  const Lists of_cell = parents_of(shape);
  for (std::vector<int> parents : parents_of(side.shape)) {
    for (int& vertex : parents) vertex = vertices[vertex];
    const auto found = std::ranges::find_if(
        of_cell, [&](const auto& other) { return std::ranges::is_permutation(other, parents); });
    side.nodes.push_back(static_cast<int>(found - of_cell.begin()));
  }
  return side;
}

bool spans(const ReferenceCell& cell, int a, int b, int c) {
  if ((cell.dimension < 1 && a > 0) || (cell.dimension < 2 && b > 0) ||
      (cell.dimension < 3 && c > 0)) {
    return false;
  }
  if (cell.is_simplex || cell.linear == Shape::pyramid5) return a + b + c <= cell.order;
  // A product of simplices. A serendipity space is quadratic in one factor at a time.
  const std::array degrees =
      cell.linear == Shape::prism6 ? std::array{a + b, c, 0} : std::array{a, b, c};
  return std::ranges::max(degrees) <= cell.order &&
         (cell.shape == cell.complete || std::ranges::count(degrees, 2) <= 1);
}

std::vector<Powers> powers_of(const ReferenceCell& cell) {
  std::vector<Powers> powers;
  for (int i = 0; i < 27; ++i) {
    if (spans(cell, i % 3, i / 3 % 3, i / 9)) powers.push_back({i % 3, i / 3 % 3, i / 9, 0});
  }
  // A pyramid's rational terms are polynomials on each side, so it conforms with its neighbours.
  for (const Powers& term : {Powers{1, 1, 0, 1}, {2, 1, 0, 1}, {1, 2, 0, 1}, {2, 2, 0, 2}}) {
    if (std::ssize(powers) < cell.node_count) powers.push_back(term);
  }
  return powers;
}

void clamp_to_simplex(Point& xi, int dimension) {
  double sum = 0.0;
  for (int d = 0; d < dimension; ++d) sum += xi[d] = std::max(xi[d], 0.0);
  for (int d = 0; d < dimension && sum > 1.0; ++d) xi[d] /= sum;
}

}  // namespace

const ReferenceCell& ReferenceCell::of(Shape shape) {
  static const std::vector<ReferenceCell> cells = [] {
    std::vector<ReferenceCell> all;
    all.reserve(shape_count);
    for (int i = 0; i < shape_count; ++i) all.push_back(ReferenceCell(static_cast<Shape>(i)));
    return all;
  }();
  return cells[static_cast<int>(shape)];
}

ReferenceCell::ReferenceCell(Shape which)
    : shape(which), linear(family_of(which).linear), complete(family_of(which).complete) {
  const Family& family = family_of(shape);
  dimension = family.dimension;
  order = shape == linear ? 1 : 2;
  parents = parents_of(shape);
  node_count = static_cast<int>(parents.size());
  vertex_count = static_cast<int>(family.vertices.size());
  is_simplex = vertex_count == dimension + 1;
  centre = family.centre;
  for (const auto& vertices : parents) {
    Point& node = nodes.emplace_back();
    for (const int vertex : vertices) {
      for (int d = 0; d < 3; ++d) {
        node[d] += family.vertices[vertex][d] / static_cast<double>(vertices.size());
      }
    }
  }
  for (const auto& vertices : family.sides) sides.push_back(side_of(shape, vertices));

  // The coefficients are the inverse of the matrix of monomials at the nodes.
  powers_ = powers_of(*this);
  const std::size_t n = node_count;
  Matrix at_nodes(n, n);
  for (std::size_t node = 0; node < n; ++node) monomials(nodes[node], at_nodes.column(node), {});
  Matrix inverse = Matrix::identity(n);
  solve_general(std::move(at_nodes), inverse);
  coefficients_ = std::move(inverse.values());
  // They are multiples of 1/8; rounding makes the basis exactly 0 or 1 at the nodes.
  for (double& coefficient : coefficients_) coefficient = std::round(8 * coefficient) / 8;
}

void ReferenceCell::monomials(const Point& xi, std::span<double> values,
                              std::span<Point> gradients) const {
  const auto ladder = [](double t) { return std::array{1.0, t, t * t}; };
  const auto slope = [](const auto& t, int power) { return power > 0 ? power * t[power - 1] : 0; };
  const auto x = ladder(xi[0]);
  const auto y = ladder(xi[1]);
  const auto z = ladder(xi[2]);
  for (int m = 0; m < node_count; ++m) {
    const auto [a, b, c, d] = powers_[m];
    Point gradient;
    if (d == 0) {
      values[m] = x[a] * y[b] * z[c];
      gradient = {slope(x, a) * y[b] * z[c], x[a] * slope(y, b) * z[c], x[a] * y[b] * slope(z, c)};
    } else {
      // In u = x / (1 - z) and v = y / (1 - z), which stay bounded at the apex.
      const double height = 1.0 - xi[2];
      const double inverse = std::abs(height) > 1e-14 ? 1.0 / height : 0.0;
      const auto u = ladder(xi[0] * inverse);
      const auto v = ladder(xi[1] * inverse);
      const double w = ladder(height)[a + b - d - 1];
      values[m] = u[a] * v[b] * w * height;
      gradient = {slope(u, a) * v[b] * w, u[a] * slope(v, b) * w, d * u[a] * v[b] * w};
    }
    if (!gradients.empty()) gradients[m] = gradient;
  }
}

void ReferenceCell::basis(const Point& xi, std::span<double> values,
                          std::span<Point> gradients) const {
  std::array<double, max_nodes> terms;
  std::array<Point, max_nodes> slopes;
  monomials(xi, terms, slopes);
  std::fill_n(values.begin(), node_count, 0.0);
  if (!gradients.empty()) std::fill_n(gradients.begin(), node_count, Point{});
  for (int m = 0; m < node_count; ++m) {
    for (int node = 0; node < node_count; ++node) {
      const double coefficient = coefficients_[m * node_count + node];
      if (coefficient == 0.0) continue;
      values[node] += coefficient * terms[m];
      if (gradients.empty()) continue;
      for (int d = 0; d < 3; ++d) gradients[node][d] += coefficient * slopes[m][d];
    }
  }
}

Point ReferenceCell::clamp(const Point& xi) const {
  Point inside{};
  for (int d = 0; d < dimension; ++d) inside[d] = std::clamp(xi[d], -1.0, 1.0);
  if (linear == Shape::triangle3 || linear == Shape::prism6) clamp_to_simplex(inside, 2);
  if (linear == Shape::tetra4) clamp_to_simplex(inside, 3);
  if (linear == Shape::pyramid5) {
    inside[2] = std::max(inside[2], 0.0);
    for (int d = 0; d < 2; ++d) inside[d] = std::clamp(inside[d], inside[2] - 1, 1 - inside[2]);
  }
  return inside;
}

}  // namespace backheat
