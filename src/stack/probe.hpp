#pragma once

#include <compare>
#include <map>

#include "algebra/triplets.hpp"
#include "model/data.hpp"
#include "parallel/log.hpp"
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

/// Adds to a row the weights of the cells whose values give that at a point, by cubics.
void add_point(const CellGrid& grid, double x, double y, std::size_t row, Triplets& weights);

/// A sensor of the spectral solver. Its rows are weighted sums over the cells of some planes, and
/// each reading is one row: its own, or the extreme of several.
struct Probe {
  /// At a solution, which also settles where the extremes are.
  Vector read(const SpectralSolver& solver, const SlabState& state);
  /// How the readings change with the state, and the transpose of that.
  Vector change(const SpectralSolver& solver, const SlabState& state) const;
  void add_loads(const SpectralSolver& solver, const Vector& readings, SlabLoads& loads) const;

  SensorLayout layout;
  std::map<Plane, Triplets> weights;
  std::size_t rows = 0;
  std::vector<std::size_t> row_ends;  ///< of each reading of an extreme; empty for other kinds
  std::vector<std::size_t> chosen;
};

/// Throws SpectralLack. `pixels` are those of an image. Not collective.
Probe make_probe(const SensorSection& section, const StackOutline& outline,
                 std::span<const CellGrid> grids, const std::array<int, 2>& pixels, Log& log);

}  // namespace backheat
