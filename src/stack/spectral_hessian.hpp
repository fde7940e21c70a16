#pragma once

#include <memory>

#include "model/approximate_hessian.hpp"
#include "stack/spectral_model.hpp"

namespace backheat {

/// From the stack's spectrum. Null unless there is a field, and each field is on or under a top
/// face that an image with data covers for the most part. Collective.
std::unique_ptr<ApproximateHessian> make_spectral_hessian(const SpectralModel& model);

}  // namespace backheat
