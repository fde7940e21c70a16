#pragma once

#include <vector>

#include "algebra/triplets.hpp"
#include "stack/surface_value.hpp"

namespace backheat {

/// The resistance under one layer, cell by cell, from the values that act there. The parts of a
/// cell conduct side by side, each in series with the solid beside it, and a part that has no value
/// is in perfect contact.
class ResistanceMap {
 public:
  /// `solid` is the impedance of the layer at the scale of one cell.
  ResistanceMap(std::size_t cells, double solid) : solid_(solid), known_(cells), covered_(cells) {}

  void add(const Share& share, bool is_conductance);

  /// At some local values of the unknowns; a single number if it is uniform.
  Vector evaluate(const Vector& values);
  /// The derivative of each cell's resistance in the local values, as last evaluated.
  const Triplets& slopes() const { return slopes_; }

  /// Whether all of it is known to conduct nothing.
  bool is_insulated() const;

 private:
  struct Varying {
    Share share;
    bool is_conductance;
  };

  /// 1 / (resistance + solid) for a resistance or a conductance, and its derivative.
  std::array<double, 2> conductance_of(double value, bool is_conductance) const;

  double solid_;
  Vector known_;  // the conductance of the known shares of each cell
  Vector covered_;
  std::vector<Varying> varying_;
  Triplets slopes_;
};

}  // namespace backheat
