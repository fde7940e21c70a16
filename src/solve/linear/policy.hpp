#pragma once

#include "mesh/mesh.hpp"
#include "solve/linear/factor.hpp"

namespace backheat {

/// What is known beforehand of the systems to come.
struct Workload {
  bool symmetric = true;
  /// Whether one matrix will serve tens of right-hand sides or more.
  bool repeated = false;
  /// Whether they come in blocks.
  bool in_blocks = false;
  /// Whether one set of equations has the solver and the pattern to itself.
  bool is_alone = false;
};

/// How the linear systems of a problem are solved.
struct LinearPolicy {
  enum class Preconditioner {
    factor,             ///< a sparse LU or Cholesky factor
    v_cycle,            ///< our cycle through hypre's levels
    library_multigrid,  ///< hypre's own cycle, which -pc_ options adjust
    user,               ///< the one that -pc_type names
  };

  Preconditioner preconditioner = Preconditioner::v_cycle;
  Factor::Plan plan;
  double factor_entries = 0.0;   ///< estimated
  std::size_t most_factors = 1;  ///< that are kept, of different matrices
  double set_up_cost = 0.0;      ///< of a new preconditioner, in Krylov iterations
  bool user_krylov = false;      ///< -ksp_ options steer the Krylov method
  bool user_tolerance = false;   ///< and -ksp_rtol is one of them
};

/// The one place where that is chosen: from the mesh, the work to come and the PETSc options.
LinearPolicy choose_linear_solver(const Mesh& mesh, const Workload& workload);

}  // namespace backheat
