#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "algebra/point.hpp"
#include "mesh/geometry/box.hpp"

namespace backheat::radiation {

using meshing::Box;

/// A plane of symmetry, across an axis.
struct Mirror {
  int axis = 0;
  double position = 0.0;
};

/// One side of a convex polygon or, in two dimensions, of a segment of unit depth.
struct Facet {
  static constexpr int most_vertices = 6;  // of a warped quadrilateral that a plane has cut

  /// `facing` need only point to the right side, but for a segment it is the unit normal.
  Facet(std::span<const Point> corners, const Point& facing);

  bool is_segment() const { return count == 2; }
  std::span<const Point> corners() const { return std::span(vertices).first(count); }
  double height_of(const Point& point) const { return dot(normal, point - centre); }
  /// Maps the unit square evenly on to the facet.
  Point sample(double u, double v) const;
  Facet turned() const;
  /// The part that is in front of `other`, which must exist.
  Facet clipped_by(const Facet& other) const;

  Point centre{};
  Point normal{};
  double area = 0.0;
  double radius = 0.0;  ///< from the centre to the farthest vertex
  double warp = 0.0;    ///< how far the vertices are from one plane
  int count = 0;
  Axes spread{};  ///< the covariance of its points
  std::array<Point, most_vertices> vertices{};
  /// The share of the area in each triangle of the fan around the first vertex.
  std::array<double, most_vertices - 2> shares{};
};

/// The facets, followed by each of their images in the mirrors.
std::vector<Facet> with_images(std::span<const Facet> facets, std::span<const Mirror> mirrors);

Box box_around(std::span<const Facet> facets);

/// Points that fill the four-dimensional unit cube evenly, from a start that `seed` decides.
class EvenSequence {
 public:
  explicit EvenSequence(std::uint64_t seed);
  const std::array<double, 4>& next();

 private:
  std::array<double, 4> point_{};
};

}  // namespace backheat::radiation
