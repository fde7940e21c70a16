#pragma once

#include <functional>

#include "mesh/import/screening.hpp"

// Reads Gmsh's current model.
namespace backheat::meshing {

/// The cells of the highest dimension that has any. Fails on a kind of element that we lack.
CellCounts count_gmsh_cells();
/// The dimension and order of some cells; 0 and 1 if there are none.
std::pair<int, int> dimension_and_order(const CellCounts& cells);

/// Copies the mesh and its groups. In MSH 2 each element has its own group, but Gmsh gives it all
/// those of its entity. For such a file, `read_by_group` reads it again with groups as entities.
/// `listed` groups replace the model's in each dimension in which they have elements.
RawMesh copy_from_gmsh(const std::function<void()>& read_by_group,
                       const std::vector<ListedGroup>& listed, bool only_walls);

}  // namespace backheat::meshing
