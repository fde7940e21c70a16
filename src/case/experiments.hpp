#pragma once

#include <functional>

#include "case/case.hpp"
#include "case/node.hpp"

namespace backheat {

/// Reads each [experiment.NAME] of `written`, a case as it was parsed, into setup.experiments, and
/// puts its resolved overrides in `resolved`. `read` reads a whole case and resolves it in place.
void read_experiments(const Node& written, const std::function<Case(Node&)>& read, Node& resolved,
                      Case& setup);

}  // namespace backheat
