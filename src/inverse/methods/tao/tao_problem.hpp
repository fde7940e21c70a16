#pragma once

#include <petsctao.h>

#include <functional>
#include <optional>
#include <span>

#include "inverse/methods/optimiser.hpp"
#include "inverse/methods/subproblem.hpp"
#include "parallel/shell_matrix.hpp"

namespace backheat {

/// A search at the estimate's weight, as TAO sees it: the objective (chi^2 + weight * R) / unit,
/// its adjoint gradient, Gauss-Newton Hessian products, the residual and its Jacobian, a
/// preconditioner, and the bounds. TAO's variables are z = sqrt(M) x, with M the masses, so that
/// its Euclidean inner product is that of L2. Collective.
class TaoProblem {
 public:
  /// How one of TAO's own types is run.
  struct Run {
    /// Whether to stop, given the objective at the start and after each iteration.
    std::function<bool(std::span<const double> objectives)> is_done;
    /// Makes the preconditioner at the misfit's point. Without it TAO keeps its own.
    std::function<InverseHessian()> make_preconditioner;
    bool renews_preconditioner = false;  ///< with each Hessian
    bool has_curvature_of_logarithms = false;
    double radius = 1.0;  ///< of the first trust region, as a root mean square of the variables
  };

  TaoProblem(Optimiser& optimiser, double unit);
  TaoProblem(const TaoProblem&) = delete;
  TaoProblem& operator=(const TaoProblem&) = delete;

  double unit() const { return unit_; }
  /// Minimises from the misfit's point, records each iterate, and leaves the misfit at the best.
  TaoConvergedReason minimise(const char* type, const Run& run);

  // For a type of our own, which works on the misfit directly.
  /// A solver that starts at the misfit's point, with the -tao_ options applied.
  Handle<Tao> create_tao(const char* type);
  /// Runs the tests that -tao_test_gradient and -tao_test_hessian ask for.
  void test_derivatives(Tao tao);
  /// Gives the solver the misfit's point as its solution.
  void show_point(Tao tao);
  /// Whether the last monitored values meet a tolerance that the user has given TAO.
  bool meets_user_tolerance(Tao tao) const;
  /// Gives the solver the reason for which the estimate has stopped.
  void set_reason(Tao tao) const;

 private:
  Vector to_tao(Vector x) const;
  Vector from_tao(Vec z) const;
  Vector unscaled(Vec z) const;
  /// Of twice what is given, as the derivatives of a sum of squares are.
  void assign_derivative(Vec out, Vector half) const;

  /// False if the model has no solution there.
  bool move_to(const Vector& x);
  double evaluate(Vec z, Vec gradient);
  double evaluate_penalty(Vec gradient);
  void evaluate_residual(Vec z, Vec residual);
  void update_hessian(Vec z);
  Vector penalty_product(const Vector& direction);
  void multiply_hessian(Vec in, Vec out);
  void multiply_jacobian(Vec in, Vec out, bool transpose);
  void precondition(Vec in, Vec out);
  void judge(Tao tao);

  void set_callbacks(Tao tao);
  void set_least_squares(Tao tao);
  void set_preconditioner(Tao tao);

  Optimiser& optimiser_;
  Misfit& misfit_;
  Regulariser& regulariser_;
  double unit_;
  Vector roots_;  // of the masses
  Handle<Vec> z_;
  Handle<Vec> lower_;
  Handle<Vec> upper_;
  ShellMatrix hessian_;
  ShellMatrix inverse_hessian_;  // the preconditioner
  // Only for a least-squares type, which keeps the penalty apart.
  Handle<Vec> residual_;
  std::optional<ShellMatrix> jacobian_;
  std::optional<ShellMatrix> penalty_hessian_;
  bool has_user_tolerance_;

  Run run_;
  InverseHessian preconditioner_;
  bool has_solution_ = true;        // at the misfit's point
  std::optional<Vector> gradient_;  // half that of chi^2 there
  Vector start_;                    // the first point, and its z
  Vector start_z_;
  Vector linearised_at_;  // the point of the Hessian and the Jacobian
  Vector curvature_;      // of the logarithms there
  Vector best_;
  std::vector<double> objectives_;
};

/// The count of the data if they state their noise, so that a good fit is near 1; else the first
/// chi^2.
double natural_unit(const Optimiser& optimiser);

}  // namespace backheat
