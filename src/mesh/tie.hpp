#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "input/function.hpp"

namespace backheat {

constexpr int max_face_nodes = 9;

/// A quadrature point where two faces overlap.
struct TiePoint {
  double weight = 0.0;  ///< m^2, with Mesh::depth
  Point position{};     ///< on the near face
  /// The bases of the two faces, in the order of their nodes.
  std::array<double, max_face_nodes> near_values{};
  std::array<double, max_face_nodes> far_values{};
};

/// The overlap of one of this rank's outer faces with a face of the body opposite.
struct TiePatch {
  int block = 0;  ///< of the near face
  std::size_t element = 0;
  int far_block = 0;
  std::vector<std::int32_t> near_nodes;  ///< local numbers
  std::vector<std::int32_t> far_nodes;
  std::vector<TiePoint> points;
};

/// An interface between meshes that do not match. Each overlap is listed once, on one rank.
struct Tie {
  std::size_t section = 0;       ///< in Case::interfaces
  std::vector<int> near_blocks;  ///< those of the patches of all ranks
  std::vector<int> far_blocks;
  double measure = 0.0;  ///< the sum of all ranks' weights
  std::vector<TiePatch> patches;
};

}  // namespace backheat
