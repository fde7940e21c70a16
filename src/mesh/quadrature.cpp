#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>
#include <utility>

#include "mesh/reference_cell.hpp"

namespace backheat {
namespace {

/// The Jacobi polynomial P_n^(alpha, 0) and its derivative, inside (-1, 1).
std::pair<double, double> jacobi(int n, double alpha, double x) {
  double before = 1.0;
  double value = (alpha + (alpha + 2) * x) / 2;
  for (int k = 2; k <= n; ++k) {
    const double s = 2 * k + alpha;
    const double next = ((s - 1) * (s * (s - 2) * x + alpha * alpha) * value -
                         2 * (k + alpha - 1) * (k - 1) * s * before) /
                        (2 * k * (k + alpha) * (s - 2));
    before = std::exchange(value, next);
  }
  const double s = 2 * n + alpha;
  return {value, n * ((alpha - s * x) * value + 2 * (n + alpha) * before) / (s * (1 - x * x))};
}

/// Gauss points on [-1, 1] for the weight (1 - x)^alpha, by Newton's method with deflation.
Quadrature gauss(int degree, int alpha = 0) {
  const int n = degree / 2 + 1;
  Quadrature rule;
  for (int k = 0; k < n; ++k) {
    double x = -std::cos((2 * k + 1) * std::numbers::pi / (2 * n));
    if (k > 0) x = (x + rule.points.back()[0]) / 2;
    for (int iteration = 0; iteration < 50; ++iteration) {
      double found = 0.0;
      for (const Point& root : rule.points) found += 1 / (x - root[0]);
      const auto [value, slope] = jacobi(n, alpha, x);
      x -= value / (slope - found * value);
    }
    const double slope = jacobi(n, alpha, x).second;
    rule.points.push_back({x, 0, 0});
    rule.weights.push_back(std::ldexp(1.0, alpha + 1) / ((1 - x * x) * slope * slope));
  }
  return rule;
}

enum class Sweep { straight, to_apex };

/// Sweeps a rule in `axis` dimensions along the next axis: over [-1, 1], or to an apex at 1.
Quadrature sweep(const Quadrature& base, int axis, int degree, Sweep how) {
  const bool collapsed = how == Sweep::to_apex;
  const Quadrature line = gauss(degree, collapsed ? axis : 0);
  Quadrature rule;
  for (std::size_t j = 0; j < line.weights.size(); ++j) {
    const double t = collapsed ? (1 + line.points[j][0]) / 2 : line.points[j][0];
    const double weight = std::ldexp(line.weights[j], collapsed ? -axis - 1 : 0);
    for (std::size_t i = 0; i < base.weights.size(); ++i) {
      Point point = base.points[i];
      for (int d = 0; d < axis && collapsed; ++d) point[d] *= 1 - t;
      point[axis] = t;
      rule.points.push_back(point);
      rule.weights.push_back(base.weights[i] * weight);
    }
  }
  return rule;
}

/// Adds every permutation of some barycentric coordinates. `share` is of the simplex's measure.
void add_orbit(Quadrature& rule, std::vector<double> barycentric, double share) {
  const bool solid = barycentric.size() == 4;
  std::ranges::sort(barycentric);
  do {
    rule.points.push_back({barycentric[1], barycentric[2], solid ? barycentric[3] : 0.0});
    rule.weights.push_back(share / (solid ? 6 : 2));
  } while (std::ranges::next_permutation(barycentric).found);
}

Quadrature triangle_rule(int degree) {
  Quadrature rule;
  const auto add_centre = [&](double w) { add_orbit(rule, {1.0 / 3, 1.0 / 3, 1.0 / 3}, w); };
  const auto add_three = [&](double a, double w) { add_orbit(rule, {a, a, 1 - 2 * a}, w); };
  if (degree <= 1) {
    add_centre(1.0);
  } else if (degree == 2) {
    add_three(1.0 / 6, 1.0 / 3);
  } else if (degree <= 4) {
    add_three(0.44594849091596489, 0.22338158967801147);
    add_three(0.09157621350977074, 0.10995174365532187);
  } else if (degree == 5) {
    add_centre(9.0 / 40);
    for (const double root : {-std::sqrt(15.0), std::sqrt(15.0)}) {
      add_three((6 + root) / 21, (155 + root) / 1200);
    }
  } else {
    const Quadrature line = sweep({{Point{}}, {1.0}}, 0, degree, Sweep::to_apex);
    rule = sweep(line, 1, degree, Sweep::to_apex);
  }
  return rule;
}

Quadrature tetrahedron_rule(int degree) {
  Quadrature rule;
  const auto add_four = [&](double a, double w) { add_orbit(rule, {a, a, a, 1 - 3 * a}, w); };
  if (degree <= 1) {
    add_four(0.25, 1.0);
  } else if (degree == 2) {
    add_four((5 - std::sqrt(5.0)) / 20, 0.25);
  } else if (degree == 3) {
    add_four(0.3281633025163817, 0.1362178425370874);
    add_four(0.1080472498984286, 0.1137821574629126);
  } else if (degree <= 5) {
    add_four(0.3108859192633006, 0.1126879257180159);
    add_four(0.0927352503108912, 0.0734930431163619);
    const double a = 0.0455037041256496;
    add_orbit(rule, {a, a, 0.5 - a, 0.5 - a}, 0.0425460207770815);
  } else {
    rule = sweep(triangle_rule(degree), 2, degree, Sweep::to_apex);
  }
  return rule;
}

Quadrature rule_for(Shape linear, int degree) {
  const auto square = [&] { return sweep(gauss(degree), 1, degree, Sweep::straight); };
  switch (linear) {
    case Shape::line2:
      return gauss(degree);
    case Shape::triangle3:
      return triangle_rule(degree);
    case Shape::quad4:
      return square();
    case Shape::tetra4:
      return tetrahedron_rule(degree);
    case Shape::hexa8:
      return sweep(square(), 2, degree, Sweep::straight);
    case Shape::prism6:
      return sweep(triangle_rule(degree), 2, degree, Sweep::straight);
    case Shape::pyramid5:
      return sweep(square(), 2, degree, Sweep::to_apex);
    default:
      return {{Point{}}, {1.0}};
  }
}

}  // namespace

const Quadrature& ReferenceCell::quadrature(int degree) const {
  static std::map<std::pair<Shape, int>, Quadrature> rules;
  Quadrature& rule = rules[{linear, degree}];
  if (rule.weights.empty()) rule = rule_for(linear, std::max(degree, 0));
  return rule;
}

}  // namespace backheat
