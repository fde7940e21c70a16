#pragma once

#include "model/data.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Where the misfit of a measured frame lies along an edge, follows a shift or sits in sharp
/// patches, warns of the likely cause and the key that deals with it. Collective.
void diagnose_frames(const Data& data, const Vector& predictions, Communicator comm, Log& log);

}  // namespace backheat
