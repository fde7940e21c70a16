#pragma once

#include "physics/physics.hpp"

namespace backheat {

/// The current of each of physics.strips: the one given, or else A sqrt(Q / resistivity) with the
/// means of Q and the resistivity over the strip. NaN where Q is negative. Collective.
Vector currents_of(const Mesh& mesh, const Physics& physics, const State& state);

}  // namespace backheat
