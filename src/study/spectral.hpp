#pragma once

#include "study/backend.hpp"

namespace backheat {

/// The spectral solver, for a stack that asks for it or leaves the choice and suits it. Otherwise
/// null, having said why if the choice was left.
std::unique_ptr<Backend> try_spectral_backend(const Case& setup, Communicator comm, Log& log);

}  // namespace backheat
