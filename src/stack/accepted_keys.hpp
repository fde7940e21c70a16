#pragma once

#include "case/case.hpp"

namespace backheat {

/// Throws SpectralLack if a case has a key, or a layer, that the spectral solver does not take.
void require_spectral_keys(const Case& setup);

}  // namespace backheat
