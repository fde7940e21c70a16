#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "input/function.hpp"

namespace backheat::meshing {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// A box along the axes, empty at first.
struct Box {
  Point lower{infinity, infinity, infinity};
  Point upper{-infinity, -infinity, -infinity};

  void add(const Box& other) {
    for (int d = 0; d < 3; ++d) {
      lower[d] = std::min(lower[d], other.lower[d]);
      upper[d] = std::max(upper[d], other.upper[d]);
    }
  }
  void add(const Point& point) { add(Box{point, point}); }

  bool overlaps(const Box& other) const {
    for (int d = 0; d < 3; ++d) {
      if (lower[d] > other.upper[d] || upper[d] < other.lower[d]) return false;
    }
    return true;
  }
  bool contains(const Point& point) const { return overlaps({point, point}); }

  double extent(int axis) const { return upper[axis] - lower[axis]; }
  double size() const { return std::max({extent(0), extent(1), extent(2), 0.0}); }
  int longest_axis() const {
    const int axis = extent(1) > extent(0) ? 1 : 0;
    return extent(2) > extent(axis) ? 2 : axis;
  }
  /// The error with which coordinates as large as these may have been computed.
  double rounding() const {
    double largest = 0.0;
    for (int d = 0; d < 3; ++d) largest = std::max({largest, -lower[d], upper[d]});
    return 1e-14 * largest;
  }
  Box widened(double margin) const {
    return {{lower[0] - margin, lower[1] - margin, lower[2] - margin},
            {upper[0] + margin, upper[1] + margin, upper[2] + margin}};
  }
};

}  // namespace backheat::meshing
