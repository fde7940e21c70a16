#pragma once

#include "algebra/dense.hpp"

namespace backheat {

/// Changes to a solution, or the derivatives of an objective in it, a column for each.
/// As changes, `temperature` has current ghosts and `reaction` is this rank's share; as
/// derivatives it is the other way round.
struct Variation {
  Matrix temperature;
  Matrix reaction;  ///< has no columns where no sensor needs it
  Matrix memory;
  Matrix values;  ///< local, with the controllers' outputs; as derivatives, this rank's share
};

}  // namespace backheat
