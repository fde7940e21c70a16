#pragma once

#include "case/case.hpp"
#include "model/model.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Warns of what a search cannot know from its frames, however well it fits them. Collective.
void warn_of_cameras(const Case& setup, const Model& model, const Vector& values, Log& log);

}  // namespace backheat
