#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "mesh/mesh.hpp"

namespace backheat {

/// The sizes of a grid over all ranks, and how its connectivity is laid out.
struct GridLayout {
  std::string topology;  ///< XDMF's name for the one shape, or "Mixed"
  int columns = 1;       ///< of the connectivity: the nodes of an element, or 1 if mixed
  std::int64_t rows = 0;
  std::int64_t elements = 0;
  std::int64_t points = 0;
};

/// This rank's part of some blocks of a mesh, as XDMF describes them.
struct Grid {
  GridLayout layout;
  std::vector<std::int64_t> connectivity;
  std::vector<double> coordinates;  ///< x, y and z of each point
};

enum class GridPoints {
  all,   ///< the mesh's owned nodes, so that nodal fields fit
  used,  ///< only the nodes of the blocks, so that a small patch makes a small grid
};

/// The elements keep their order, block after block. Collective.
Grid make_grid(const Mesh& mesh, std::span<const int> blocks, GridPoints points);

}  // namespace backheat
