#pragma once

#include "algebra/preconditioners.hpp"
#include "inverse/uncertainty/posterior.hpp"

namespace backheat {

/// The penalty as a Gaussian with the precision A = weight * P, made definite by a term too vague
/// to matter wherever the data have any say. Every call is collective.
class Prior {
 public:
  Prior(const Variables& variables, const Regulariser& regulariser,
        const PosteriorRequest& request);

  Matrix apply(const Matrix& block) const { return times(precision_, block); }
  /// A^-1 on the free variables, and zero on the others.
  Matrix solve(Matrix block) const;

  /// The diagonal of A^-1 - V V^T, for V^T A V = I: the variance that is left outside the span of
  /// V. `inside` is the diagonal of V V^T A. It is sampled, the same way on any number of ranks.
  Vector variances_outside(const Matrix& basis, const Vector& inside) const;

 private:
  /// The roots of the weights between neighbours.
  Handle<Mat> link_roots() const;
  /// Columns of random signs, by each value's identity.
  Matrix signs(std::uint64_t first, std::size_t count) const;
  /// Random columns whose covariance is A.
  Matrix draw(Mat roots, std::size_t first, std::size_t count) const;

  const Variables& variables_;
  const Vector& free_;
  Handle<Mat> precision_;
  Handle<KSP> solver_;
  bool is_iterative_ = false;
  Handle<Vec> in_;
  Handle<Vec> out_;
};

}  // namespace backheat
