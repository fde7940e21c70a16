#include "stack/plane.hpp"

#include <algorithm>

namespace backheat {
namespace {

Vector faded(Vector modes, const Slab& slab, double depth) {
  if (depth == 0.0) return modes;
  slab.grid.for_each_mode([&](std::size_t mode, double along_x, double along_y) {
    modes[mode] *= fading_in(slab, depth, along_x, along_y);
  });
  return modes;
}

}  // namespace

Vector temperatures_on(const SpectralSolver& solver, const SlabState& state, const Plane& plane) {
  const Slab& slab = solver.slabs()[plane.slab];
  Vector modes;
  if (plane.depth < 1.0) modes = faded(state.top[plane.slab], slab, plane.depth);
  if (plane.depth > 0.0)
    accumulate(modes, faded(state.bottom[plane.slab], slab, 1.0 - plane.depth));
  return solver.transform(plane.slab).to_cells(std::move(modes));
}

void add_loads_on(const SpectralSolver& solver, const Plane& plane, Vector cells,
                  SlabLoads& loads) {
  const Slab& slab = solver.slabs()[plane.slab];
  scale(cells, 1.0 / slab.grid.cell_area());
  Vector modes = solver.transform(plane.slab).to_modes(std::move(cells));
  if (plane.depth > 0.0)
    accumulate(loads.bottom[plane.slab], faded(modes, slab, 1.0 - plane.depth));
  if (plane.depth < 1.0)
    accumulate(loads.top[plane.slab], faded(std::move(modes), slab, plane.depth));
}

Vector slopes_on(const SpectralSolver& solver, const SlabState& state, const Plane& plane,
                 const DualSlab& slab) {
  const CellGrid& grid = solver.slabs()[plane.slab].grid;
  Vector modes(grid.size());
  if (plane.depth == 0.0 || plane.depth == 1.0) return modes;
  grid.for_each_mode([&](std::size_t mode, double along_x, double along_y) {
    modes[mode] =
        state.top[plane.slab][mode] * fading_in(slab, plane.depth, along_x, along_y).slope[0] +
        state.bottom[plane.slab][mode] *
            fading_in(slab, 1.0 - plane.depth, along_x, along_y).slope[0];
  });
  return solver.transform(plane.slab).to_cells(std::move(modes));
}

// Every mode is mirrored at the edges, and so are the cells.
Stencil::Stencil(const CellGrid& grid, int axis, double x) {
  double place = (x - grid.outline.lower[axis]) / grid.pitch(axis) - 0.5;
  if (std::abs(place - std::round(place)) < 1e-9) place = std::round(place);
  const Dual<1> t = Dual<1>::input(place - std::floor(place), 0);
  const std::array cubics{-t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2,
                          -(t + 1) * t * (t - 2) / 2, (t + 1) * t * (t - 1) / 6};
  for (int k = 0; k < 4; ++k) {
    const int cell = static_cast<int>(std::floor(place)) - 1 + k;
    cells[k] = cell < 0 ? -1 - cell : std::min(cell, 2 * grid.counts[axis] - 1 - cell);
    weights[k] = cubics[k].value;
    slopes[k] = cubics[k].slope[0] / grid.pitch(axis);
  }
}

void add_point(const CellGrid& grid, double x, double y, std::size_t row, std::size_t first_column,
               Triplets& weights) {
  const Stencil across(grid, 0, x);
  const Stencil down(grid, 1, y);
  for (int j = 0; j < 4; ++j) {
    for (int i = 0; i < 4; ++i) {
      weights.add(row, first_column + grid.index(across.cells[i], down.cells[j]),
                  across.weights[i] * down.weights[j]);
    }
  }
}

}  // namespace backheat
