#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "inverse/problem/variables.hpp"

namespace backheat {

/// A face of an interface, or a cell of a stack's.
struct SurfaceCell {
  Point position{};
  double area = 0.0;
  double size = 0.0;      ///< the distance to its neighbours
  std::int64_t key = 0;   ///< the same on any number of ranks
  std::size_t owned = 0;  ///< the place of its value
  double weight = 0.0;    ///< for whoever picks it
};
using Cluster = std::vector<SurfaceCell>;

/// The cells over which one PATH is a field. Every call is collective.
class Surface {
 public:
  Surface(const Variables& variables, const Variables::Family& family);

  Communicator comm() const { return comm_; }
  const std::vector<SurfaceCell>& cells() const { return cells_; }
  int dimension() const { return dimension_; }
  double area() const { return area_; }
  double mean_size() const { return mean_size_; }
  double extent() const { return distance(lower_, upper_); }
  /// From -1 to 1 along the longest side of its box, and along the next. Not collective.
  std::array<double, 2> place_of(const Point& position) const;

  /// The value below which a share of the area lies, of one for each cell.
  double quantile(const Vector& values, double share) const;
  /// The cells that have a positive weight, in sets that touch. They are the same on every rank.
  std::vector<Cluster> clusters(const Vector& weights) const;
  /// Two directions in the surface near a point, and its normal.
  Axes frame_at(const Point& position, double radius) const;
  /// The mean of some values round each cell, over about a fortieth of the surface. Cells of zero
  /// weight do not count.
  Vector local_means(const Vector& values, const Vector& weights) const;

 private:
  Communicator comm_;
  std::vector<SurfaceCell> cells_;
  int dimension_ = 2;
  double area_ = 0.0;
  double mean_size_ = 0.0;
  Point lower_{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Point upper_{-HUGE_VAL, -HUGE_VAL, -HUGE_VAL};
  std::array<int, 3> axes_{0, 1, 2};  // from the longest
};

}  // namespace backheat
