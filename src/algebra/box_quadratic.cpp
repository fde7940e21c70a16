#include "algebra/box_quadratic.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {

Matrix principal_part(const Matrix& a, std::span<const std::size_t> kept) {
  Matrix part(kept.size(), kept.size());
  for (std::size_t j = 0; j < kept.size(); ++j) {
    for (std::size_t i = 0; i < kept.size(); ++i) part(i, j) = a(kept[i], kept[j]);
  }
  return part;
}

// An active-set method. A Newton step on the free values is followed along its projected path to
// the first minimum, which may fix many values at once. Values are freed only at a minimum of the
// face, so the objective falls strictly and no face comes twice.
Vector minimise_in_box(const Matrix& a, std::span<const double> g, std::span<const double> lower,
                       std::span<const double> upper) {
  const std::size_t n = g.size();
  Vector y(n);
  Vector gradient(g.begin(), g.end());
  std::vector<bool> held(n);
  for (std::size_t i = 0; i < n; ++i) held[i] = y[i] == lower[i] || y[i] == upper[i];
  bool at_minimum = true;
  double gained = 0.0;
  for (std::size_t iteration = 0; iteration < 100 + 10 * n; ++iteration) {
    std::vector<std::size_t> free;
    bool freed = iteration == 0;
    for (std::size_t i = 0; i < n; ++i) {
      const bool pulls_in = gradient[i] < 0.0 ? y[i] < upper[i] : y[i] > lower[i];
      const bool matters = gradient[i] * gradient[i] > 1e-20 * gained * a(i, i);
      if (at_minimum && held[i] && pulls_in && matters) {
        held[i] = false;
        freed = true;
      }
      if (!held[i]) free.push_back(i);
    }
    if (at_minimum && !freed) break;
    Matrix newton(free.size(), 1);
    for (std::size_t k = 0; k < free.size(); ++k) newton(k, 0) = -gradient[free[k]];
    if (!solve_positive(principal_part(a, free), newton)) break;

    Vector direction(n);
    std::vector<std::pair<double, std::size_t>> stops;
    for (std::size_t k = 0; k < free.size(); ++k) {
      const std::size_t i = free[k];
      direction[i] = newton(k, 0);
      if (direction[i] == 0.0) continue;
      stops.emplace_back(((direction[i] > 0.0 ? upper[i] : lower[i]) - y[i]) / direction[i], i);
    }
    std::ranges::sort(stops);
    stops.emplace_back(HUGE_VAL, n);
    Vector change = product(a, direction);
    double travelled = 0.0;
    at_minimum = true;
    for (const auto& [stop, i] : stops) {
      const double slope = dot(gradient, direction);
      const double curvature = dot(direction, change);
      const double best = slope < 0.0 && curvature > 0.0 ? -slope / curvature : 0.0;
      const double length = std::min(best, stop - travelled);
      add_scaled(y, length, direction);
      add_scaled(gradient, length, change);
      gained -= length * (slope + 0.5 * length * curvature);
      if (best < stop - travelled) break;
      travelled = stop;
      y[i] = direction[i] > 0.0 ? upper[i] : lower[i];
      held[i] = true;
      at_minimum = false;
      add_scaled(change, -std::exchange(direction[i], 0.0), a.column(i));
    }
  }
  for (std::size_t i = 0; i < n; ++i) y[i] = std::clamp(y[i], lower[i], upper[i]);
  return y;
}

}  // namespace backheat
