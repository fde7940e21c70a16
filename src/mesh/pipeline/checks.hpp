#pragma once

#include "mesh/raw_mesh.hpp"

namespace backheat::meshing {

/// Makes every cell positive in the mesh's axes. Fails on a flat or tangled cell. Collective.
void orient_cells(RawMesh& mesh, Communicator comm, double unit);

/// Gives straight edges to the cells of a whole mesh that their curves have tangled, and warns.
void straighten_tangled_cells(RawMesh& mesh);

/// Fails if the cells are of orders that do not fit together.
void check_one_order(const RawMesh& mesh);

}  // namespace backheat::meshing
