#pragma once

#include <petscksp.h>

#include <string>

#include "parallel/petsc.hpp"

namespace backheat {

/// Makes `pc`, whose options have a prefix, algebraic multigrid: BoomerAMG if PETSc has it, tuned
/// for diffusion, with any option that the user has set left alone.
void configure_algebraic_multigrid(PC pc, const std::string& prefix, double strong_threshold,
                                   int aggressive_levels);

/// A solver that applies the inverse of a positive definite matrix once: by a factor, or if it
/// `is_large` by one cycle of multigrid. Collective.
Handle<KSP> make_preconditioner(Mat matrix, bool is_large);

}  // namespace backheat
