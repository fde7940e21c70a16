#pragma once

#include <functional>

#include "parallel/archive.hpp"

namespace backheat {

/// How a transient is interrupted and taken up again.
struct CheckpointHooks {
  /// Called between the steps of a recorded run, with a function that saves the run so far.
  std::function<void(const std::function<void(Archive&)>&)> between_steps;
  Archive* resumed = nullptr;  ///< to go on from
};

}  // namespace backheat
