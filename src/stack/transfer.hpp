#pragma once

#include <array>
#include <span>

#include "algebra/dense.hpp"
#include "stack/cell_grid.hpp"

namespace backheat {

/// Carries modes between a slab and the one that it rests on, by the integrals of their products
/// over the upper outline. Into a wider slab it follows only the modes that the lower grid
/// resolves, so that its cost does not grow with the upper grid.
class Transfer {
 public:
  Transfer(const CellGrid& upper, const CellGrid& lower);

  /// A lower grid resolves the upper modes up to its own finest wavenumber over this.
  static constexpr double margin = 1.25;

  bool is_identity() const { return upper_ == lower_; }
  bool follows(std::size_t upper_mode) const;
  /// lower += scale P upper, for a flux; upper += scale P^T lower, for a temperature.
  void add_down(std::span<const double> upper, std::span<double> lower, double scale = 1.0) const;
  void add_up(std::span<const double> lower, std::span<double> upper, double scale = 1.0) const;

 private:
  CellGrid upper_;
  CellGrid lower_;
  std::array<Matrix, 2> integrals_;  // along each axis: lower modes by followed upper modes
  Matrix transposed_y_;
};

}  // namespace backheat
