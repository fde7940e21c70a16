#pragma once

#include <memory>
#include <vector>

#include "physics/variation.hpp"
#include "solve/linear/linear_solver.hpp"
#include "solve/nonlinear/pending_solve.hpp"
#include "solve/nonlinear/stage_equations.hpp"

namespace backheat {

/// The equations of the current stage, linearised about a temperature: the operator of Newton's
/// method, the tangent, and its transpose, the adjoint. Every call is collective.
class Linearised {
 public:
  Linearised(StageEquations& equations, LinearSolver& solver)
      : equations_(equations), solver_(solver) {}

  /// Gives the solver the Jacobian, unless it has it already. `shift` is as in StageEquations.
  void update_matrix(std::span<const double> temperature, Linearisation linearisation,
                     double shift = 0.0);
  /// Gives the solver the part of the operator that couples distant nodes.
  void update_couplings(std::span<const double> temperature);
  /// Both, and the derivatives in the values.
  void update(std::span<const double> temperature, Linearisation linearisation);

  /// The tangent. On entry `change` has the values and the memory at the stage's base, and `load`
  /// is this rank's share of what earlier stages add to the residual.
  PendingSolve<void> tangent(Variation& change, const Matrix& load, bool with_reaction) const;
  /// The adjoint. At its end `seed` has the derivatives in the values and the base memory, and the
  /// result is the derivative in the load.
  PendingSolve<Matrix> adjoint(Variation& seed) const;

  /// At the initial stage there is nothing to solve, and the result is zero.
  void solve(Matrix& block, double tolerance, bool transpose) const;
  template <class Result>
  Result complete(PendingSolve<Result> work, double tolerance, bool transpose) const {
    solve(work.right_side, tolerance, transpose);
    return work.finish(work.right_side);
  }

 private:
  void finish_tangent(Variation& change, const Matrix& load, const Matrix& solved,
                      bool with_reaction) const;
  Matrix finish_adjoint(Variation& seed, const Matrix& solved) const;
  /// Writes the changes in the controllers' outputs into `values`; returns those in their memory.
  Matrix control(const Matrix& temperature, const Matrix* memory, Matrix& values) const;
  /// The transpose: takes the outputs' rows out of `values`.
  Matrix control_transpose(const Matrix* next_memory, Matrix& values, Matrix& temperature) const;
  /// residual += everything but the sparse Jacobian, and the transpose.
  void apply_rest(const Matrix& temperature, const Matrix& values, Matrix& residual) const;
  void apply_rest_transpose(const Matrix& residual, Matrix& temperature, Matrix& values) const;
  void apply_matrix_free_part(std::span<const double> x, std::span<double> y, bool transpose) const;
  /// From shares to minus the owned sums, with zeros at fixed nodes.
  Matrix right_side(Matrix share) const;
  void add_solved(const Matrix& solved, Matrix& local) const;
  const DirichletCondition& given_nodes() const;

  StageEquations& equations_;
  LinearSolver& solver_;
  const LocalMatrix* matrix_ = nullptr;
  std::optional<LocalMatrix> initial_matrix_;
  Triplets sensitivity_;
  Triplets given_sensitivity_;  // of the fixed temperatures, or of the initial ones
  Controllers::Derivatives control_;
  std::vector<std::unique_ptr<Coupling>> couplings_;
};

}  // namespace backheat
