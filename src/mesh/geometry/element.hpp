#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "algebra/point.hpp"
#include "mesh/geometry/box.hpp"
#include "mesh/reference_cell.hpp"

namespace backheat::meshing {

/// A basis at one reference point.
struct BasisAt {
  BasisAt(const ReferenceCell& cell, const Point& xi) { cell.basis(xi, values, gradients); }

  std::array<double, max_nodes> values;
  std::array<Point, max_nodes> gradients;
};

std::vector<BasisAt> tabulate(const ReferenceCell& cell, std::span<const Point> points);

/// An element's map from its reference domain, at one point.
struct Mapping {
  int dimension = 0;
  Point position{};
  Axes tangents{};

  /// Length, area or volume for each unit of reference measure.
  double stretch() const;
  /// The same for a cell, with the sign of its orientation in the mesh's axes.
  double determinant(const Axes& axes) const;
  /// The unit normal of a face. The end of a line has no orientation of its own: `side` is that of
  /// its cell.
  Point normal(const Axes& axes, int side = 1) const;
};

/// The point of an element that a search arrived at.
struct Foot {
  Point xi{};
  Point position{};
  double distance = infinity;
  bool inside = false;  ///< the target, or its projection on the element, is in it
};

/// The geometry of one element.
class Element {
 public:
  Element(const ReferenceCell& cell, std::span<const std::int32_t> nodes,
          std::span<const Point> points)
      : cell_(&cell) {
    for (int a = 0; a < cell.node_count; ++a) x_[a] = points[nodes[a]];
  }
  Element(const ReferenceCell& cell, std::span<const Point> points) : cell_(&cell) {
    std::copy_n(points.begin(), cell.node_count, x_.begin());
  }

  const ReferenceCell& cell() const { return *cell_; }
  const Point& operator[](int node) const { return x_[node]; }
  Element side(const Side& which) const;
  /// The element in the coordinates along(axes, x - origin).
  Element seen_in(const Axes& axes, const Point& origin) const;

  Mapping map(const BasisAt& basis) const;
  Mapping map(const Point& xi) const { return map(BasisAt(*cell_, xi)); }
  Mapping at_centre() const;
  bool is_affine(const Mapping& centre) const;

  Box node_box() const {
    Box box;
    for (int a = 0; a < cell_->node_count; ++a) box.add(x_[a]);
    return box;
  }
  /// Holds all of the element, also where it is curved.
  Box box() const;
  double shortest_edge() const;

  /// Newton's method, kept within the element. Finds the target if that is inside.
  Foot invert(const Point& target) const;
  Foot nearest(const Point& target) const;

 private:
  explicit Element(const ReferenceCell& cell) : cell_(&cell) {}

  const ReferenceCell* cell_;
  std::array<Point, max_nodes> x_;
};

/// The order of an element's nodes that turns it inside out.
std::vector<int> mirrored_nodes(const ReferenceCell& cell);
/// The node at a reference point, where there is one.
int node_at(const ReferenceCell& cell, const Point& xi);

}  // namespace backheat::meshing
