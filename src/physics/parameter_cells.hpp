#pragma once

#include "mesh/mesh.hpp"
#include "model/unknowns.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Gives a part that varies in space its parameter cells: the elements of its blocks, or zones of
/// them. Collective.
void divide_into_parameter_cells(const Mesh& mesh, UnknownPart& part, Log& log);

}  // namespace backheat
