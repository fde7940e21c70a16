#pragma once

#include <petscsnes.h>

#include <string>

#include "solve/nonlinear/linearised.hpp"

namespace backheat {

/// Solves the current stage of the equations with SNES. Its tests are on the error in kelvin,
/// relative to the change that the stage brings, so no size of cell or load can defeat them.
class Newton {
 public:
  Newton(StageEquations& equations, Linearised& linearised, LinearSolver& solver);
  Newton(const Newton&) = delete;
  Newton& operator=(const Newton&) = delete;

  /// From a first guess to the solution. A steady state's change counts from `reference`. `cold`
  /// says that the guess is far off. Throws NotConverged, leaving the last iterate. Collective.
  void solve(Solution& solution, double reference, bool cold);

  // One iteration on a linear steady state, in two halves around a solve so that experiments can
  // share it. The second says whether that was enough. Both are collective.
  Vector begin_linear(Solution& solution, double reference);
  bool finish_linear(std::span<const double> solved);

  /// This rank's share of the heat that enters at the fixed nodes of the last solution, or of the
  /// initial field. Collective.
  const Vector& reaction(const Solution& solution);

 private:
  void create_solver();
  void start(Solution& solution, double reference);
  void evaluate(Vec x, Vec f);
  void linearise();
  void find_direction(Vec f, Vec y);
  void search_line(SNESLineSearch search);
  SNESConvergedReason judge(PetscInt iteration, double norm);
  void solve_directly();
  void measure_change();

  StageEquations& equations_;
  Linearised& linearised_;
  LinearSolver& solver_;
  const Mesh& mesh_;
  bool is_linear_;
  bool has_user_tolerance_;  // PETSc options say when to stop
  Handle<SNES> snes_;
  Handle<Vec> x_;
  Handle<Vec> f_;
  Handle<Mat> placeholder_;

  Solution* solution_ = nullptr;
  double reference_ = 0.0;
  Vector residual_;
  bool residual_current_ = false;
  bool is_valid_ = true;  // no coefficient was out of range at the last evaluation
  std::string fault_;     // the last that was

  bool cold_ = false;
  double jacobian_rate_ = -1.0;
  bool jacobian_is_lagged_ = false;
  double contraction_ = 1.0;  // of the residual in the last iteration
  double last_norm_ = 0.0;
  double error_ = 0.0;       // estimated, in K
  double first_step_ = 0.0;  // of the last solve, in K
  double moved_ = 0.0;       // since the Jacobian was made, in K
  double change_ = 0.0;
  double tolerance_ = 0.0;
  double hottest_ = 0.0;
  int short_steps_ = 0;
};

}  // namespace backheat
