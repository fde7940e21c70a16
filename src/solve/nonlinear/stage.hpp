#pragma once

#include "algebra/dense.hpp"

namespace backheat {

/// Everything that the equations determine at one time.
struct Solution {
  Vector temperature;  ///< local, with current ghosts
  Vector memory;       ///< of the controllers; the same on every rank
};

/// One set of equations to solve: a steady state, the initial state, or a stage of a time step,
///   rate * (stored(start -> T) - carry * stored(start -> earlier)) + terms(T, time) = 0.
struct Stage {
  enum class Kind { steady, initial, step };

  Kind kind = Kind::steady;
  double time = 0.0;
  double rate = 0.0;
  double storage_time = 0.0;  ///< when the heat capacity is taken: one time for a whole step
  const Solution* start = nullptr;
  const Solution* earlier = nullptr;  ///< the stage before it in the step, if there is one
  double carry = 0.0;
  bool ends_step = false;
  double elapsed = 0.0;  ///< since the start of the step
};

}  // namespace backheat
