#pragma once

#include "mesh/raw_mesh.hpp"

namespace backheat::meshing {

/// Keeps only the vertices of each element.
void make_linear(RawMesh& mesh);

/// Halves every edge `times` over, and leaves cells of `order`. New nodes lie on the curved
/// elements of the mesh that is given. Collective.
void refine(RawMesh& mesh, Communicator comm, int times, int order);

}  // namespace backheat::meshing
