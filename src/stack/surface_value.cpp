#include "stack/surface_value.hpp"

#include <numeric>

#include "mesh/stack_mesh.hpp"

namespace backheat {
namespace {

void require_spectral_form(const Value& value) {
  if (value.function.depends_on(Variable::temperature) ||
      value.profile.depends_on(Variable::temperature) ||
      (value.unknown && !value.unknown->temperature_knots.empty())) {
    throw SpectralLack(value.origin, "a value that depends on temperature");
  }
  if (value.unknown && value.unknown->zones[2] > 1) {
    throw SpectralLack(value.origin, "zones along z");
  }
}

CellGrid grid_of_sites(const Value& value, const std::vector<Piece>& pieces,
                       std::span<const CellGrid> grids) {
  Rectangle around = pieces[0].area;
  for (const Piece& piece : pieces) {
    if (piece.layer() != pieces[0].layer() || piece.z != pieces[0].z) {
      throw SpectralLack(value.origin, "one map over the faces of several layers");
    }
    around = around.joined(piece.area);
  }
  if (is_sought_by_cell(value)) return grids[pieces[0].layer()];
  return {around, {value.unknown->zones[0], value.unknown->zones[1]}};
}

// A site for each cell that the pieces reach into. Returns each cell's site, or -1.
std::vector<std::int32_t> add_sites(const CellGrid& grid, const std::vector<Piece>& pieces,
                                    UnknownPart& part) {
  std::vector<ParameterCell> all(grid.size(), {{}, 0.0});
  for (const Piece& piece : pieces) {
    grid.for_each_overlap(piece.area, [&](std::size_t cell, const Rectangle& inside) {
      all[cell].measure += inside.area();
      for (int axis = 0; axis < 2; ++axis) {
        all[cell].position[axis] += inside.area() * inside.middle(axis);
      }
    });
  }
  std::vector<std::int32_t> parameter_cell_of(grid.size(), -1);
  part.parameter_cells.clear();
  for (std::size_t cell = 0; cell < all.size(); ++cell) {
    const auto& [moment, area, unset] = all[cell];
    if (area == 0.0) continue;
    parameter_cell_of[cell] = static_cast<std::int32_t>(part.parameter_cells.size());
    ParameterCell& site = part.parameter_cells.emplace_back(ParameterCell{
        {moment[0] / area, moment[1] / area, pieces[0].z}, area, static_cast<std::int64_t>(cell)});
    // Whole cells in a row or a column share a coordinate exactly.
    if (area < (1.0 - 1e-9) * grid.cell_area()) continue;
    const std::int64_t row = site.id / grid.counts[0];
    const std::int64_t column = site.id % grid.counts[0];
    site.position[0] = grid.line(0, static_cast<double>(column) + 0.5);
    site.position[1] = grid.line(1, static_cast<double>(row) + 0.5);
    site.measure = grid.cell_area();
  }
  part.links.reserve(4 * part.parameter_cells.size());
  const auto link = [&](std::size_t cell, std::size_t next, int axis) {
    const std::int32_t a = parameter_cell_of[cell];
    const std::int32_t b = parameter_cell_of[next];
    if (a < 0 || b < 0) return;
    part.links.push_back({a, b, 0, grid.pitch(1 - axis), grid.pitch(axis)});
    part.links.push_back({b, a, 0, grid.pitch(1 - axis), grid.pitch(axis)});
  };
  for (int j = 0; j < grid.counts[1]; ++j) {
    for (int i = 0; i < grid.counts[0]; ++i) {
      if (i > 0) link(grid.index(i - 1, j), grid.index(i, j), 0);
      if (j > 0) link(grid.index(i, j - 1), grid.index(i, j), 1);
    }
  }
  return parameter_cell_of;
}

}  // namespace

void sample_cells(const CellGrid& grid, const Rectangle& area, double z,
                  const std::array<Function, 2>& functions,
                  const std::function<void(const CellSample&)>& visit) {
  if (!functions[0].depends_on_position() && !functions[1].depends_on_position()) {
    const std::array values{functions[0].at(), functions[1].at()};
    grid.for_each_overlap(area, [&](std::size_t cell, const Rectangle& inside) {
      visit({cell, inside.area() / grid.cell_area(), {}, values});
    });
    return;
  }
  constexpr int across = 4;
  constexpr std::size_t count = std::size_t{across} * across;
  std::array<std::array<double, count>, 3> points{};
  std::array<std::array<double, count>, 2> values{};
  points[2].fill(z);
  const Arguments at{count, 0.0, nullptr, {points[0].data(), points[1].data(), points[2].data()}};
  grid.for_each_overlap(area, [&](std::size_t cell, const Rectangle& inside) {
    for (std::size_t k = 0; k < count; ++k) {
      const std::array place{k % across, k / across};
      for (int axis = 0; axis < 2; ++axis) {
        points[axis][k] = inside.lower[axis] +
                          (static_cast<double>(place[axis]) + 0.5) / across * inside.length(axis);
      }
    }
    for (int f = 0; f < 2; ++f) functions[f].evaluate(at, values[f]);
    const double weight = inside.area() / grid.cell_area() / count;
    for (std::size_t k = 0; k < count; ++k) {
      visit({cell, weight, {points[0][k], points[1][k], z}, {values[0][k], values[1][k]}});
    }
  });
}

std::vector<std::int32_t> SurfaceValues::add_unknown(const Value& value, const Region& region,
                                                     const std::vector<Piece>& pieces) {
  UnknownPart part{.value = value,
                   .group = region.group,
                   .parameter_cells = {{region.instance.centroid, region.measure}},
                   .blocks = {static_cast<int>(footprints_.size())}};
  Footprint& footprint = footprints_.emplace_back(Footprint{.pieces = pieces});
  std::vector<std::int32_t> parameter_cell_of;
  if (value.unknown && value.unknown->space != Unknown::Space::uniform) {
    footprint.grid = grid_of_sites(value, pieces, resolution_.parameter_cells);
    parameter_cell_of = add_sites(*footprint.grid, pieces, part);
    part.dimension = 2;
    part.distributed = is_sought_by_cell(value);
    if (part.distributed && !unknowns_.comm().is_root()) {
      part.parameter_cells = std::vector<ParameterCell>();
      part.links = std::vector<Link>();
    }
    std::vector<std::int32_t>& drawn =
        part.cell_of_element.emplace_back(part.parameter_cells.size());
    std::iota(drawn.begin(), drawn.end(), 0);
  }
  footprint.part = &unknowns_.add(std::move(part));
  return parameter_cell_of;
}

void SurfaceValues::spread(const Value& value, const Region& region, const Visitor& visit) {
  const Value instance = value.for_instance(region.instance);
  require_spectral_form(instance);
  const std::vector<Piece> pieces = outline_.pieces_of(region, value.origin);
  const std::array functions{instance.unknown ? Function() : instance.function, instance.profile};
  const bool has_parameters = !functions[0].symbols().empty() || !functions[1].symbols().empty();
  if (has_parameters) formulas_.begin(instance, unknowns_);
  const auto sample = [&](const Piece& piece, const Rectangle& area, std::int32_t slot) {
    sample_cells(
        resolution_.cells[piece.layer()], area, piece.z, functions, [&](const CellSample& at) {
          const auto [function, profile] = at.values;
          if (!instance.unknown)
            check_range(function, instance.range, instance.unit, instance.origin);
          check_range(profile, instance.range, "1", instance.origin);
          const auto cell = static_cast<std::int32_t>(at.cell);
          visit(piece, has_parameters
                           ? Share{cell, formulas_.slot_at(at.point, slot), at.share, 0.0, 1.0}
                           : Share{cell, slot, at.share, slot < 0 ? function * profile : function,
                                   profile});
        });
  };
  if (!instance.unknown && !instance.deviation) {
    for (const Piece& piece : pieces) sample(piece, piece.area, -1);
    return;
  }
  const std::vector<std::int32_t> parameter_cell_of = add_unknown(instance, region, pieces);
  const Footprint& footprint = footprints_.back();
  const auto first = static_cast<std::int32_t>(footprint.part->local_offset);
  for (const Piece& piece : pieces) {
    if (!footprint.grid) {
      sample(piece, piece.area, first);
      continue;
    }
    footprint.grid->for_each_overlap(piece.area, [&](std::size_t zone, const Rectangle& inside) {
      sample(piece, inside, first + parameter_cell_of[zone]);
    });
  }
}

}  // namespace backheat
