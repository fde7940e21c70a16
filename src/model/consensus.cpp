#include "model/consensus.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {

std::vector<std::vector<std::size_t>> consensus_graph(const Consensus& consensus,
                                                      std::span<const Point> positions) {
  const std::size_t count = positions.size();
  const auto apart = [&](std::size_t i, std::size_t j) {
    if (consensus.reach) return std::abs(static_cast<double>(i) - static_cast<double>(j));
    return distance(positions[i], positions[j]);
  };
  double limit = consensus.reach ? *consensus.reach : consensus.distance.value_or(0.0);
  for (std::size_t i = 0; i < count && !consensus.reach && !consensus.distance; ++i) {
    double nearest = HUGE_VAL;
    for (std::size_t j = 0; j < count; ++j) {
      if (j != i) nearest = std::min(nearest, apart(i, j));
    }
    limit = std::max(limit, nearest);
  }
  std::vector<std::vector<std::size_t>> graph(count);
  for (std::size_t i = 0; i < count; ++i) {
    for (std::size_t j = 0; j < count; ++j) {
      if (j != i && apart(i, j) <= limit * (1.0 + 1e-6)) graph[i].push_back(j);
    }
  }
  return graph;
}

}  // namespace backheat
