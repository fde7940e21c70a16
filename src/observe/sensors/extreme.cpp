#include <algorithm>
#include <cmath>

#include "observe/sensor.hpp"

namespace backheat {
namespace {

// The lowest or highest temperature of some groups.
class Extreme final : public SparseSensor {
 public:
  Extreme(const SensorSection& section, TemperatureField& field, std::span<const Region> regions,
          double sign)
      : SparseSensor(layout_over(section, regions), field.comm()), sign_(sign) {
    for (const Region& region : regions) {
      starts_.push_back(field.add_candidates(section, region, starts_.back(), candidates_));
    }
  }

  Vector read(const State& state, std::span<const double> /*reaction*/) const override {
    Vector readings = find(state).first;
    comm_.max_each(readings);
    scale(readings, sign_);
    return readings;
  }

  // That of the candidate which holds the extreme, on the lowest rank that has it.
  const ReadingDerivatives& derivatives(const State& state) const override {
    const auto [own, holders] = find(state);
    Vector ranks = own;
    comm_.max_each(ranks);
    for (std::size_t row = 0; row < own.size(); ++row)
      ranks[row] = own[row] == ranks[row] ? comm_.rank() : HUGE_VAL;
    comm_.min_each(ranks);
    derivatives_.temperature.clear();
    for (std::size_t row = 0; row < own.size(); ++row) {
      if (ranks[row] != comm_.rank()) continue;
      const auto& entries = candidates_.entries();
      auto entry = std::ranges::lower_bound(entries, holders[row], {}, &Triplets::Entry::row);
      for (; entry != entries.end() && entry->row == holders[row]; ++entry) {
        derivatives_.temperature.add(row, entry->column, entry->value);
      }
    }
    return derivatives_;
  }

 private:
  // This rank's highest sign * T for each reading, and its candidate.
  std::pair<Vector, std::vector<std::int32_t>> find(const State& state) const {
    Vector all(starts_.back());
    candidates_.apply(state.temperature, all, sign_);
    Vector highest(layout_.size(), -HUGE_VAL);
    std::vector<std::int32_t> holders(layout_.size(), -1);
    for (std::size_t row = 0; row < highest.size(); ++row) {
      if (starts_[row] == starts_[row + 1]) continue;
      const double* best =
          std::max_element(all.data() + starts_[row], all.data() + starts_[row + 1]);
      highest[row] = *best;
      holders[row] = static_cast<std::int32_t>(best - all.data());
    }
    return {highest, holders};
  }

  double sign_;
  Triplets candidates_;                 // by rising row
  std::vector<std::size_t> starts_{0};  // of each reading's candidates, and their end
  mutable ReadingDerivatives derivatives_;
};

}  // namespace

std::unique_ptr<Sensor> make_minimum_sensor(const SensorSection& section,
                                            const SensorContext& context) {
  return std::make_unique<Extreme>(section, context.field, context.field.regions(section), -1.0);
}

std::unique_ptr<Sensor> make_maximum_sensor(const SensorSection& section,
                                            const SensorContext& context) {
  return std::make_unique<Extreme>(section, context.field, context.field.regions(section), 1.0);
}

}  // namespace backheat
