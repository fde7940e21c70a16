#pragma once

#include <memory>
#include <span>

#include "algebra/dense.hpp"
#include "stack/cell_grid.hpp"

namespace backheat {

/// Between values at the centres of a grid's cells and the coefficients of cos(n pi x / Lx)
/// cos(m pi y / Ly), normalised over its area. So the dot product of two sets of modes is the
/// integral of the product of their fields.
class CosineTransform {
 public:
  explicit CosineTransform(const CellGrid& grid);
  CosineTransform(CosineTransform&&) noexcept;
  ~CosineTransform();

  /// Each works in place on a vector that is moved in.
  Vector to_modes(Vector cells) const;
  Vector to_cells(Vector modes) const;
  /// The modes of the product of a field with some factors, one for each cell.
  Vector multiplied(Vector modes, std::span<const double> factors) const;

 private:
  struct Plans;
  std::unique_ptr<Plans> plans_;
};

/// The least count from `count` up whose transforms are quick.
int quick_count(int count);

}  // namespace backheat
