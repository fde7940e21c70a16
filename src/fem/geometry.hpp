#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "mesh/mesh.hpp"

namespace backheat {

struct ElementSize {
  Point centroid{};
  double measure = 0.0;  ///< with the mesh's depth
};

/// Of each local element of a block.
std::vector<ElementSize> element_sizes(const Mesh& mesh, int block);

/// Of some blocks, over all ranks.
double measure_of(const Mesh& mesh, std::span<const int> blocks);
Point centroid_of(const Mesh& mesh, std::span<const int> blocks);

/// Two elements with a common side, numbered on their ranks through the given blocks.
struct Neighbours {
  std::int32_t element = 0;
  std::int32_t other = 0;
  int other_rank = 0;
  double area = 0.0;  ///< of the side, with the mesh's depth
  double distance = 0.0;
};

/// Every pair of neighbours among the elements of some blocks, from both ends. Collective.
std::vector<Neighbours> neighbours_in(const Mesh& mesh, std::span<const int> blocks);

/// The ratio of the longest to the shortest edge that a tenth of the cells exceed. Collective.
double cell_aspect(const Mesh& mesh);

}  // namespace backheat
