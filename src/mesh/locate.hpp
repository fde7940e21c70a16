#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "mesh/mesh.hpp"

namespace backheat {

/// A queried point that lies in one of this rank's elements.
struct Location {
  std::size_t query = 0;  ///< its index among the points asked for
  int block = 0;
  std::size_t element = 0;
  Point xi{};        ///< reference coordinates
  Point position{};  ///< where it was found
};

// Both searches are collective, and every rank passes the same points. A point that is found is
// returned on exactly one rank, in the same element for any number of ranks; results are in the
// order of `query`.

/// Finds points in the elements of `blocks`. A point just outside, by rounding or because a curved
/// face is meshed with flat ones, moves to the nearest element.
std::vector<Location> locate(const Mesh& mesh, std::span<const int> blocks,
                             std::span<const Point> points);

/// Projects points along `direction` on to the faces of `blocks`: to the hit that is nearest to
/// the point, on either side of it.
std::vector<Location> project(const Mesh& mesh, std::span<const int> blocks,
                              std::span<const Point> points, const Point& direction);

/// The numbers of the points at which the temperature jumps, in rising order and on every rank.
std::vector<std::size_t> points_on_interfaces(const Mesh& mesh, std::span<const Point> points);

}  // namespace backheat
