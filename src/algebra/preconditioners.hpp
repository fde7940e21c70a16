#pragma once

#include <petscksp.h>

#include <string>

#include "algebra/dense.hpp"
#include "parallel/petsc.hpp"

namespace backheat {

/// Makes `pc`, whose options have a prefix, algebraic multigrid: BoomerAMG if PETSc has it, tuned
/// for diffusion, with any option that the user has set left alone.
void configure_algebraic_multigrid(PC pc, const std::string& prefix, double strong_threshold,
                                   int aggressive_levels);

/// A solver that applies the inverse of a positive definite matrix once: by a factor, or if it
/// `is_large` by one cycle of multigrid. Collective.
Handle<KSP> make_preconditioner(Mat matrix, bool is_large);
/// Whether a matrix is so, given whether it couples its values along three or more axes.
bool is_too_large_to_factor(std::size_t rows, bool is_solid);

/// A square matrix, and a solver, applied to each column of a block of owned rows. Collective.
Matrix times(Mat matrix, Matrix block);
inline Vector times(Mat matrix, Vector x) { return times(matrix, Matrix(std::move(x))).values(); }
Matrix solved(KSP solver, Matrix block);

}  // namespace backheat
