#pragma once

#include <string>
#include <vector>

#include "inverse/problem/misfit.hpp"

namespace backheat {

/// What the residuals make of the errors of some quantities. The same on every rank.
struct Widening {
  Vector deviations;
  Vector half_widths;                ///< of 95% intervals
  std::vector<std::string> reasons;  ///< for which any is wider than the stated noise gives
};

struct WideningRequest {
  double stated = 1.0;  ///< the variance of a residual that the noise explains
  /// The degrees of freedom of that, if it was estimated.
  double stated_dof = HUGE_VAL;
  double effective_dof = 0.0;
  bool is_penalised = false;
};

/// `root` is W in H^-1 = W W^T, for all the variables, and each column of `targets` is W^T times
/// the gradient of a quantity. Collective.
Widening widen(Misfit& misfit, const Matrix& root, const Matrix& targets,
               const WideningRequest& request);

/// Without the whole of J: the deviation and half-width that stand for a deviation of one under
/// unit noise. Collective.
Widening widen_alike(const Misfit& misfit, const WideningRequest& request);

}  // namespace backheat
