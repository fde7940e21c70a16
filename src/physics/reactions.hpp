#pragma once

#include <vector>

#include "physics/dirichlet.hpp"

namespace backheat {

/// Divides the reaction of each fixed node among the fixed faces around it, by area. Row k has the
/// share that goes to the faces of block_sets[k], with a column per local node. Collective.
Triplets reaction_shares(const Mesh& mesh, const Ghosts& ghosts, const DirichletCondition& fixed,
                         const std::vector<std::vector<int>>& block_sets);

}  // namespace backheat
