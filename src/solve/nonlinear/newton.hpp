#pragma once

#include <petscsnes.h>

#include <optional>
#include <string>

#include "solve/nonlinear/continuation.hpp"
#include "solve/nonlinear/line_search.hpp"
#include "solve/nonlinear/linearised.hpp"
#include "solve/nonlinear/snes_options.hpp"

namespace backheat {

/// Solves the current stage of the equations with SNES, which has their Jacobian and the linear
/// solver's KSP. A Dirichlet node's equation is J_ii (T_i - g_i) = 0, and the others read g_i. The
/// tests are on the error in kelvin, relative to the change that the stage brings, so no size of
/// cell or load can defeat them.
class Newton {
 public:
  Newton(StageEquations& equations, Linearised& linearised, LinearSolver& solver);
  Newton(const Newton&) = delete;
  Newton& operator=(const Newton&) = delete;

  /// From a first guess to the solution. A steady state's change counts from `reference`. `cold`
  /// says that the guess is far off. Throws NotConverged, leaving the last iterate. Collective.
  void solve(Solution& solution, double reference, bool cold);

  /// One iteration on a linear steady state. Its result says whether that was enough. Collective.
  PendingSolve<bool> linear_step(Solution& solution, double reference);

  /// This rank's share of the heat that enters at the fixed nodes of the last solution, or of the
  /// initial field. Collective.
  const Vector& reaction(const Solution& solution);

 private:
  void create_solver();
  void start(Solution& solution, double reference);
  void solve_directly();
  void solve_steady();
  void iterate();
  void verify(SNESConvergedReason reason);

  // What SNES calls.
  void evaluate(Vec x, Vec f);
  void linearise(Vec x, Mat jacobian);
  double forcing();
  SNESConvergedReason judge(PetscInt iteration, double norm);

  void move_to(std::span<const double> x);
  double eisenstat_walker_forcing();
  double last_step();
  void measure_change();

  StageEquations& equations_;
  Linearised& linearised_;
  LinearSolver& solver_;
  const DofMap& dofs_;
  Communicator comm_;
  bool is_linear_;
  SnesOptions options_;
  EnergyLineSearch line_search_;
  Handle<SNES> snes_;
  Handle<Vec> x_;
  Handle<Vec> f_;

  // Of the solve at hand.
  Solution* solution_ = nullptr;
  double reference_ = 0.0;
  bool cold_ = false;
  bool is_one_step_ = false;  // linear, with an exact factor
  std::optional<Continuation> continuation_;
  Fault dirichlet_fault_;
  Vector last_x_;  // only for PETSc's own methods, which do not all keep their step
  Vector residual_;
  bool residual_current_ = false;
  bool is_valid_ = true;  // no coefficient was out of range at the last evaluation
  std::string fault_;     // the last that was
  double last_norm_ = 0.0;
  double forcing_ = 0.0;    // of the last system
  double error_ = 0.0;      // estimated, in K
  double tolerance_ = 0.0;  // in K
  double hottest_ = 0.0;

  // These pass from one solve to the next.
  double jacobian_rate_ = -1.0;
  bool jacobian_is_lagged_ = false;
  double contraction_ = 1.0;  // of the residual in the last iteration
  double first_step_ = 0.0;   // of the last solve, in K
  double moved_ = 0.0;        // since the Jacobian was made, in K
};

}  // namespace backheat
