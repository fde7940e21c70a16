#pragma once

#include "algebra/dense.hpp"

namespace backheat {

/// A cheap likeness of J^T J + weight * P on a model's fields, where J is weighted by the noise and
/// P is a penalty on size or roughness. It serves only to choose directions, so it changes the work
/// of a search and not its answer. Vectors are in the owned layout. Every call is collective.
class ApproximateHessian {
 public:
  virtual ~ApproximateHessian() = default;

  /// Fits it to the values last predicted. `slopes` is d value / d variable, and P is known by its
  /// diagonal and the sums of its rows.
  virtual void update(const Vector& slopes, const Vector& diagonal, const Vector& row_sums) = 0;
  /// Applies its inverse. The result is zero for unknowns that are not fields.
  virtual Vector solve(double weight, const Vector& gradient) = 0;
  /// How many directions the data decide, and not the penalty. Not collective.
  virtual double effective_dof(double weight) const = 0;
};

}  // namespace backheat
