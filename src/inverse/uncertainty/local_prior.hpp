#pragma once

#include "inverse/problem/regulariser.hpp"

namespace backheat {

/// The weight that fits the data to their noise is no statement of how rough the truth may be. It
/// smooths peaks, and on a featureless truth it grows without limit. So error bars take their own
/// prior: smoothness, with a variance in each place that follows the roughness of the answer `x`
/// there. `prior` must be of smoothness, and is changed to that. Returns its weight for residuals
/// of unit variance. Collective.
double fit_local_prior(Regulariser& prior, const Variables& variables, const Vector& x,
                       double effective_dof);

/// Under a greater weight than this, a prior would let a field vary by less than a tenth of its
/// scale, which nobody knows beforehand.
inline constexpr double greatest_prior_weight = 100.0;

}  // namespace backheat
