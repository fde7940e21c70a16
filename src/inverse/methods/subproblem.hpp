#pragma once

#include <functional>
#include <memory>

#include "inverse/methods/l_curve.hpp"
#include "inverse/problem/misfit.hpp"
#include "inverse/problem/regulariser.hpp"

namespace backheat {

/// A Gauss-Newton step from the misfit's point, and what the linearised problem expects of it.
struct Step {
  Vector change;
  WeightChoice weight;
  double chi2 = 0.0;
  double gain = 0.0;          ///< in chi^2 + weight * R
  int directions = 0;         ///< that J was applied to
  bool is_cut_short = false;  ///< a logarithm wants to rise by more than a step allows
};

struct StepRequest {
  /// Picks the weight for a reduced problem.
  std::function<WeightChoice(const ReducedProblem&, bool is_adapted)> choose;
  double weight = 0.0;  ///< that of the step before
  double damping = 0.0;
  /// A gain below this need not be found, nor one below this share of what has been.
  double least_gain = 0.0;
  double least_share = 0.0;
  bool holds_bounds = false;  ///< no variable may leave a bound
  Vector last_change;         ///< the step before; empty if there was none
};

/// A symmetric, positive definite likeness of (J^T J + weight * P)^-1, on an owned vector.
using InverseHessian = std::function<Vector(const Vector&)>;

/// Solves the linearised problem. Collective.
class SubproblemSolver {
 public:
  virtual ~SubproblemSolver() = default;
  virtual Step find(const StepRequest& request) = 0;
  /// Says that J has changed.
  virtual void forget() {}
  /// A preconditioner from what the last `find` has learnt. It lasts until either is called again.
  virtual InverseHessian inverse_hessian(double weight) = 0;
};

/// From the whole of J, with the bounds met exactly.
std::unique_ptr<SubproblemSolver> make_dense_solver(Misfit& misfit, Regulariser& regulariser);
/// From products with J and its transpose alone, on distributed vectors.
std::unique_ptr<SubproblemSolver> make_subspace_solver(Misfit& misfit, Regulariser& regulariser);
/// With a few vectors, if the model has an approximate Hessian; otherwise the subspace subproblem
/// solver.
std::unique_ptr<SubproblemSolver> make_iterative_solver(Misfit& misfit, Regulariser& regulariser);

/// The linearised problem in all the variables, on every rank. Collective.
ReducedProblem whole_problem(Misfit& misfit, const Regulariser& regulariser);

}  // namespace backheat
