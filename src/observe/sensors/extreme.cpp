#include <algorithm>
#include <cmath>

#include "observe/sensors/kinds.hpp"

namespace backheat {
namespace {

// The lowest or highest nodal temperature of some groups.
class Extreme final : public Sensor {
 public:
  Extreme(const SensorSection& section, const Mesh& mesh, std::span<const Region> regions)
      : Sensor(layout_over(section, regions)),
        mesh_(mesh),
        sign_(section.kind == SensorSection::Kind::maximum ? 1.0 : -1.0) {
    std::vector<bool> taken;
    for (const Region& region : regions) {
      std::vector<std::int32_t>& nodes = nodes_.emplace_back();
      taken.assign(mesh.points.size(), false);
      for (const int block : region.blocks) {
        for (const auto* side : {&mesh.blocks[block].nodes, &mesh.blocks[block].opposite}) {
          for (const std::int32_t node : *side) {
            if (!taken[node]) nodes.push_back(node);
            taken[node] = true;
          }
        }
      }
    }
  }

  Vector read(const State& state, std::span<const double> /*reaction*/) const override {
    Vector readings(nodes_.size(), -HUGE_VAL);
    for (std::size_t row = 0; row < nodes_.size(); ++row) {
      for (const std::int32_t node : nodes_[row]) {
        readings[row] = std::max(readings[row], sign_ * state.temperature[node]);
      }
    }
    mesh_.comm.max_each(readings);
    scale(readings, sign_);
    return readings;
  }

  // That of the node which holds the extreme, on the lowest rank that has it.
  const ReadingDerivatives& derivatives(const State& state) const override {
    const Vector readings = read(state, {});
    std::vector<std::int32_t> holders(nodes_.size());
    Vector ranks(nodes_.size(), HUGE_VAL);
    for (std::size_t row = 0; row < nodes_.size(); ++row) {
      const auto holder = std::ranges::find_if(
          nodes_[row], [&](std::int32_t node) { return state.temperature[node] == readings[row]; });
      if (holder == nodes_[row].end()) continue;
      holders[row] = *holder;
      ranks[row] = mesh_.comm.rank();
    }
    mesh_.comm.min_each(ranks);
    derivatives_.temperature.clear();
    for (std::size_t row = 0; row < nodes_.size(); ++row) {
      if (ranks[row] == mesh_.comm.rank()) derivatives_.temperature.add(row, holders[row], 1.0);
    }
    return derivatives_;
  }

 private:
  const Mesh& mesh_;
  double sign_;
  std::vector<std::vector<std::int32_t>> nodes_;
  mutable ReadingDerivatives derivatives_;
};

}  // namespace

std::unique_ptr<Sensor> make_extreme(const SensorSection& section, const SensorContext& context) {
  return std::make_unique<Extreme>(
      section, context.mesh,
      regions_of(context.mesh, section.origin, section.groups, Wanted::any, section.each));
}

}  // namespace backheat
