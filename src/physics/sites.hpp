#pragma once

#include "mesh/mesh.hpp"
#include "model/unknowns.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Gives a part that varies in space its sites: the elements of its blocks, or zones of them.
/// Collective.
void divide_into_sites(const Mesh& mesh, UnknownPart& part, Log& log);

}  // namespace backheat
