#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace backheat {

/// Linear interpolation between knots, constant beyond them.
struct Bracket {
  std::size_t lower = 0;
  std::size_t upper = 0;
  double share = 0.0;  ///< of the upper knot
  double slope = 0.0;  ///< of the share

  Bracket(const std::vector<double>& knots, double x) {
    if (knots.size() < 2 || !(x > knots.front())) return;
    if (x >= knots.back()) {
      lower = upper = knots.size() - 1;
      return;
    }
    upper = std::ranges::upper_bound(knots, x) - knots.begin();
    lower = upper - 1;
    slope = 1.0 / (knots[upper] - knots[lower]);
    share = (x - knots[lower]) * slope;
  }

  double weight(std::size_t knot) const {
    return (knot == lower ? 1.0 - share : 0.0) + (knot == upper ? share : 0.0);
  }
  /// From the values at the knots.
  double value(const double* values) const {
    return (1.0 - share) * values[lower] + share * values[upper];
  }
};

}  // namespace backheat
