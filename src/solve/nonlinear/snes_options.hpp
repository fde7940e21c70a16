#pragma once

namespace backheat {

/// What the PETSc options ask of the nonlinear solver.
struct SnesOptions {
  /// Throws InputError for an option that would put another matrix in the Jacobian's place.
  static SnesOptions read();

  bool is_newton_line_search = true;  ///< the type is newtonls
  bool has_own_line_search = true;    ///< and its line search is ours
  /// Whether Jacobians may be old or Picard's, and systems solved loosely. PETSc's own methods and
  /// its test of the Jacobian count on the true one.
  bool is_inexact = true;
  bool is_steered = false;     ///< some option changes the algorithm
  bool is_watched = false;     ///< there is some -snes_ or -ksp_ option, if only a monitor
  bool has_tolerance = false;  ///< the user says when to stop
};

}  // namespace backheat
