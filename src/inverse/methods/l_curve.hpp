#pragma once

#include <functional>
#include <vector>

#include "algebra/dense.hpp"

namespace backheat {

/// The linearised problem, for a step V y in a few directions V:
///   |r + J V y|^2 + weight * (d + V y)^T P (d + V y).
struct ReducedProblem {
  Matrix curvature;      ///< (J V)^T J V
  Vector slope;          ///< (J V)^T r
  double chi2 = 0.0;     ///< r^T r
  Matrix penalty;        ///< V^T P V
  Vector penalty_slope;  ///< V^T P d
  double penalty_value = 0.0;
  /// The freedom of the whole problem at a weight, where V is too small to tell. May be empty.
  std::function<double(double)> whole_effective_dof;

  double chi2_after(const Vector& y) const;
  double penalty_after(const Vector& y) const;
  /// The Hessian at a weight, with its diagonal raised by the share `damping`.
  Matrix hessian(double weight, double damping) const;
  Vector gradient(double weight) const;
};

/// One point of the L-curve.
struct LCurvePoint {
  double weight = 0.0;
  double chi2 = 0.0;
  double penalty = 0.0;
  double effective_dof = 0.0;  ///< how many directions the data, not the penalty, decide
};

/// The solutions of a reduced problem for every weight, from one eigenvalue problem.
class LCurve {
 public:
  /// Accurate for weights within about six decades of `near`.
  LCurve(const ReducedProblem& problem, double near, double damping);

  Vector step(double weight) const;
  LCurvePoint at(double weight) const;

 private:
  const ReducedProblem& problem_;
  double near_;
  Matrix modes_;
  Vector informed_;  // each mode's share of its curvature that comes from the data, at `near`
  Vector slope_;
  Vector penalty_slope_;
};

/// How a weight is chosen.
struct WeightRule {
  enum class Kind { discrepancy, cross_validation, corner };

  Kind kind = Kind::discrepancy;
  double data_count = 0.0;
  double goal = 0.0;   ///< the chi^2 that the noise explains; 0 if it is not known
  double floor = 0.0;  ///< the lowest chi^2 to ask of this step
  double lowest = 0.0;
  double highest = 0.0;
  /// Whether the residual is noise, as opposed to what a design cannot reach.
  bool is_noisy = true;
  /// Whether the directions were chosen to fit these data, so that each counts for more.
  bool is_adapted = false;
};

struct WeightChoice {
  enum class Reason { goal, floor, diminishing, limit };
  double weight = 0.0;
  Reason reason = Reason::goal;
  std::vector<LCurvePoint> curve;  ///< by falling weight
};

WeightChoice choose_weight(const LCurve& l_curve, const WeightRule& rule);

}  // namespace backheat
