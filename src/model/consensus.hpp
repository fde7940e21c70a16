#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "case/sections.hpp"

namespace backheat {

/// For each loop, the loops that it compares its error with: those within `reach` places of it in
/// their order, or else those whose sensors lie within `distance`, by default the nearest ones.
std::vector<std::vector<std::size_t>> consensus_graph(const Consensus& consensus,
                                                      std::span<const Point> positions);

}  // namespace backheat
