#pragma once

#include <compare>

#include "algebra/triplets.hpp"
#include "stack/outline.hpp"
#include "stack/spectral_solver.hpp"

namespace backheat {

/// A level through a slab.
struct Plane {
  int slab = 0;
  double depth = 0.0;  ///< as a share of its thickness

  auto operator<=>(const Plane&) const = default;
};

inline Plane plane_of(const Piece& piece) { return {piece.layer(), piece.upper >= 0 ? 1.0 : 0.0}; }

/// The temperature at the centres of a plane's cells.
Vector temperatures_on(const SpectralSolver& solver, const SlabState& state, const Plane& plane);
/// The transpose of that, as loads.
void add_loads_on(const SpectralSolver& solver, const Plane& plane, Vector cells, SlabLoads& loads);
/// Its derivative in the slab's own numbers, with the temperatures of both faces held.
Vector slopes_on(const SpectralSolver& solver, const SlabState& state, const Plane& plane,
                 const DualSlab& slab);

/// Cubic interpolation along one axis, between the centres of cells.
struct Stencil {
  Stencil(const CellGrid& grid, int axis, double x);

  std::array<int, 4> cells{};
  std::array<double, 4> weights{};
  std::array<double, 4> slopes{};  ///< of the weights in x
};

/// Adds to a row the weights of the cells whose values give that at a point.
void add_point(const CellGrid& grid, double x, double y, std::size_t row, std::size_t first_column,
               Triplets& weights);

}  // namespace backheat
