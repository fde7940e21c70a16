#pragma once

#include <petscpc.h>

#include <vector>

#include "fem/ghosts.hpp"

namespace backheat {

/// Makes `pc` the multigrid that suits the mesh, leaving alone any option that the user has set.
/// `cautious` gives up the shortcuts, for a matrix on which they have failed. Collective.
void configure_multigrid(PC pc, const Mesh& mesh, const Ghosts& ghosts,
                         const std::vector<bool>& fixed, bool cautious);

}  // namespace backheat
