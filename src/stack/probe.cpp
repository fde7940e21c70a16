#include "stack/probe.hpp"

#include <algorithm>

namespace backheat {
namespace {

// The share of each mode of one face that is left at a depth from it, with the other face at zero:
// sinh(gamma (1 - depth) e) / sinh(gamma e).
Vector faded(Vector modes, const Slab& slab, double depth) {
  if (depth == 0.0) return modes;
  slab.grid.for_each_mode([&](std::size_t mode, double along_x, double along_y) {
    const double whole = slab.decay(along_x, along_y) * slab.thickness;
    modes[mode] *= mode == 0 ? 1.0 - depth
                   : whole * depth > 36.0
                       ? 0.0
                       : std::exp(-whole * depth) * std::expm1(-2.0 * whole * (1.0 - depth)) /
                             std::expm1(-2.0 * whole);
  });
  return modes;
}

Vector all_rows(const Probe& probe, const SpectralSolver& solver, const SlabState& state) {
  Vector rows(probe.rows);
  for (const auto& [plane, weights] : probe.weights) {
    weights.apply(temperatures_on(solver, state, plane), rows);
  }
  return rows;
}

Vector chosen_rows(const Probe& probe, Vector rows) {
  if (probe.row_ends.empty()) return rows;
  Vector readings;
  for (const std::size_t row : probe.chosen) readings.push_back(rows[row]);
  return readings;
}

struct Stencil {
  // Every mode is mirrored at the edges, and so are the cells.
  Stencil(const CellGrid& grid, int axis, double x) {
    double place = (x - grid.outline.lower[axis]) / grid.pitch(axis) - 0.5;
    if (std::abs(place - std::round(place)) < 1e-7) place = std::round(place);
    const double t = place - std::floor(place);
    weights = {-t * (t - 1) * (t - 2) / 6, (t + 1) * (t - 1) * (t - 2) / 2,
               -(t + 1) * t * (t - 2) / 2, (t + 1) * t * (t - 1) / 6};
    for (int k = 0; k < 4; ++k) {
      const int cell = static_cast<int>(std::floor(place)) - 1 + k;
      cells[k] = cell < 0 ? -1 - cell : std::min(cell, 2 * grid.counts[axis] - 1 - cell);
    }
  }

  std::array<int, 4> cells{};
  std::array<double, 4> weights{};
};

}  // namespace

Vector temperatures_on(const SpectralSolver& solver, const SlabState& state, const Plane& plane) {
  const Slab& slab = solver.slabs()[plane.slab];
  Vector modes;
  if (plane.depth < 1.0) modes = faded(state.top[plane.slab], slab, plane.depth);
  if (plane.depth > 0.0)
    accumulate(modes, faded(state.bottom[plane.slab], slab, 1.0 - plane.depth));
  return solver.transform(plane.slab).to_cells(std::move(modes));
}

void add_point(const CellGrid& grid, double x, double y, std::size_t row, Triplets& weights) {
  const Stencil across(grid, 0, x);
  const Stencil down(grid, 1, y);
  for (int j = 0; j < 4; ++j) {
    for (int i = 0; i < 4; ++i) {
      weights.add(row, grid.index(across.cells[i], down.cells[j]),
                  across.weights[i] * down.weights[j]);
    }
  }
}

Vector Probe::read(const SpectralSolver& solver, const SlabState& state) {
  Vector all = all_rows(*this, solver, state);
  const bool is_maximum = layout.section->kind == SensorSection::Kind::maximum;
  chosen.clear();
  std::size_t first = 0;
  for (const std::size_t end : row_ends) {
    const auto [least, most] = std::minmax_element(all.data() + first, all.data() + end);
    chosen.push_back((is_maximum ? most : least) - all.data());
    first = end;
  }
  return chosen_rows(*this, std::move(all));
}

Vector Probe::change(const SpectralSolver& solver, const SlabState& state) const {
  return chosen_rows(*this, all_rows(*this, solver, state));
}

void Probe::add_loads(const SpectralSolver& solver, const Vector& readings,
                      SlabLoads& loads) const {
  Vector spread(chosen.empty() ? 0 : rows);
  for (std::size_t k = 0; k < chosen.size(); ++k) spread[chosen[k]] = readings[k];
  for (const auto& [plane, of_cells] : weights) {
    const Slab& slab = solver.slabs()[plane.slab];
    Vector cells(slab.grid.size());
    of_cells.apply_transpose(chosen.empty() ? readings : spread, cells,
                             1.0 / slab.grid.cell_area());
    Vector modes = solver.transform(plane.slab).to_modes(std::move(cells));
    if (plane.depth > 0.0) {
      accumulate(loads.bottom[plane.slab], faded(modes, slab, 1.0 - plane.depth));
    }
    if (plane.depth < 1.0) {
      accumulate(loads.top[plane.slab], faded(std::move(modes), slab, plane.depth));
    }
  }
}

}  // namespace backheat
