#pragma once

#include <map>
#include <vector>

#include "stack/cell_grid.hpp"
#include "stack/outline.hpp"

namespace backheat {

/// Across and down, for each image.
using PixelCounts = std::map<const SensorSection*, std::array<int, 2>>;

struct Resolution {
  std::vector<CellGrid> cells;  ///< on which each layer is solved
  std::vector<CellGrid>
      parameter_cells;  ///< on which a field on it has its values; at least as fine
};

/// The grids of each layer: as the case says, or else enough for its sources, its maps and its
/// images. Layers with one outline get one grid.
Resolution choose_resolution(const Case& setup, const StackOutline& outline,
                             const PixelCounts& pixels);

}  // namespace backheat
