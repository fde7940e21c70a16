#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "mesh/mesh.hpp"

namespace backheat::meshing {

/// Sums over some elements.
struct Moments {
  double measure = 0.0;
  Point first{};  ///< the integral of the position
  Box box;        ///< of the nodes
  std::vector<Box> run_boxes;
};

/// If `radial`, the integrals are weighted with x.
Moments moments_of(Shape shape, std::span<const std::int32_t> nodes, std::span<const Point> points,
                   bool radial);

/// The box round all ranks' boxes. Collective.
Box united(Communicator comm, Box box);
Box box_of(Communicator comm, std::span<const Point> points);

/// Fills in the counts, measures, centroids and boxes of a mesh and its blocks. Collective.
void measure_blocks(Mesh& mesh);

}  // namespace backheat::meshing
