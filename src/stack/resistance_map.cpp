#include "stack/resistance_map.hpp"

#include <algorithm>

namespace backheat {

std::array<double, 2> ResistanceMap::conductance_of(double value, bool is_conductance) const {
  const double inverse = 1.0 / (is_conductance ? 1.0 + value * solid_ : value + solid_);
  return is_conductance ? std::array{value * inverse, inverse * inverse}
                        : std::array{inverse, -inverse * inverse};
}

void ResistanceMap::add(const Share& share, bool is_conductance) {
  covered_[share.cell] += share.weight;
  if (share.slot >= 0) {
    varying_.push_back({share, is_conductance});
  } else {
    known_[share.cell] += share.weight * conductance_of(share.known, is_conductance)[0];
  }
}

bool ResistanceMap::is_insulated() const {
  return varying_.empty() && std::ranges::max(known_) == 0.0 && std::ranges::min(covered_) > 0.5;
}

Vector ResistanceMap::evaluate(const Vector& values) {
  const auto at = [&](const Varying& one) {
    return conductance_of(one.share.known + one.share.profile * values[one.share.slot],
                          one.is_conductance);
  };
  Vector cells = known_;
  for (const Varying& one : varying_) cells[one.share.cell] += one.share.weight * at(one)[0];
  for (std::size_t i = 0; i < cells.size(); ++i) {
    // The shares of a whole cell add up to one only within rounding.
    cells[i] =
        covered_[i] > 1.0 - 1e-8 ? cells[i] / covered_[i] : cells[i] + (1.0 - covered_[i]) / solid_;
  }
  const double most = std::ranges::max(cells);
  const bool is_uniform = std::ranges::min(cells) >= (1.0 - 1e-12) * most;
  // A cell that conducts nothing is given a resistance that is finite, but as good as none.
  for (double& cell : cells) cell = std::max(0.0, 1.0 / std::max(cell, 1e-9 * most) - solid_);

  slopes_.clear();
  for (const Varying& one : varying_) {
    const Share& share = one.share;
    const double total = cells[share.cell] + solid_;
    slopes_.add(share.cell, share.slot, -total * total * share.weight * share.profile * at(one)[1]);
  }
  if (is_uniform) cells.resize(1);
  return cells;
}

}  // namespace backheat
