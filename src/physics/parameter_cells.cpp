#include "physics/parameter_cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "fem/geometry.hpp"

namespace backheat {
namespace {

void divide_into_elements(const Mesh& mesh, UnknownPart& part) {
  part.distributed = true;
  for (const int block : part.blocks) {
    std::vector<std::int32_t>& parameter_cells = part.cell_of_element.emplace_back();
    for (const ElementSize& size : element_sizes(mesh, block)) {
      const std::int64_t id = mesh.blocks[block].ids[parameter_cells.size()];
      parameter_cells.push_back(static_cast<std::int32_t>(part.parameter_cells.size()));
      part.parameter_cells.push_back({size.centroid, size.measure, id});
    }
  }
  for (const Neighbours& pair : neighbours_in(mesh, part.blocks)) {
    part.links.push_back({pair.element, pair.other, pair.other_rank, pair.area, pair.distance});
  }
}

// A grid over the bounding box of some blocks.
struct ZoneGrid {
  std::array<int, 3> counts{1, 1, 1};
  Point lower{HUGE_VAL, HUGE_VAL, HUGE_VAL};
  Point extent{};

  std::size_t size() const { return std::size_t{1} * counts[0] * counts[1] * counts[2]; }
  std::size_t zone_of(const Point& point) const {
    std::size_t zone = 0;
    for (int x = 2; x >= 0; --x) {
      // The nudge sends a centre that lies on a zone's edge the same way on any partition.
      const double place = counts[x] > 1 ? (point[x] - lower[x]) / extent[x] * counts[x] + 1e-9 : 0;
      zone = zone * counts[x] + std::clamp(static_cast<int>(place), 0, counts[x] - 1);
    }
    return zone;
  }
};

// The given counts go to x, y and z. Fewer than three go to the axes along which the group
// extends, so that [nx, ny] also divides a wall in the x-z plane.
ZoneGrid grid_over(const Mesh& mesh, const UnknownPart& part) {
  ZoneGrid grid;
  for (int x = 0; x < 3; ++x) {
    double upper = -HUGE_VAL;
    for (const int block : part.blocks) {
      grid.lower[x] = std::min(grid.lower[x], mesh.blocks[block].lower[x]);
      upper = std::max(upper, mesh.blocks[block].upper[x]);
    }
    grid.extent[x] = upper - grid.lower[x];
  }
  const double flat = 1e-7 * *std::ranges::max_element(grid.extent);
  const auto fits = [&] {
    for (int x = 0; x < 3; ++x) {
      if (grid.counts[x] > 1 && grid.extent[x] <= flat) return false;
    }
    return true;
  };
  const Unknown& unknown = *part.value.unknown;
  grid.counts = unknown.zones;
  if (fits()) return grid;
  grid.counts = {1, 1, 1};
  int given = 0;
  for (int x = 0; x < 3; ++x) {
    if (grid.extent[x] > flat) grid.counts[x] = unknown.zones[given++];
  }
  if (unknown.zone_axes == 3 || unknown.zones[std::min(given, 2)] > 1) {
    part.value.origin.fail(
        "zones divides the group along an axis in which it is flat; use 1 there");
  }
  return grid;
}

void link_zones(const ZoneGrid& grid, const std::vector<std::int32_t>& parameter_cell_of,
                UnknownPart& part) {
  std::size_t stride = 1;
  for (int x = 0; x < 3; stride *= grid.counts[x++]) {
    const double pitch = grid.extent[x] / grid.counts[x];
    for (std::size_t zone = 0; zone < grid.size(); ++zone) {
      if (static_cast<int>(zone / stride % grid.counts[x]) + 1 == grid.counts[x]) continue;
      const std::int32_t a = parameter_cell_of[zone];
      const std::int32_t b = parameter_cell_of[zone + stride];
      if (a < 0 || b < 0) continue;
      const double area =
          0.5 * (part.parameter_cells[a].measure + part.parameter_cells[b].measure) / pitch;
      part.links.push_back({a, b, 0, area, pitch});
      part.links.push_back({b, a, 0, area, pitch});
    }
  }
}

// An element belongs to the zone that holds its centroid.
void divide_into_zones(const Mesh& mesh, UnknownPart& part, Log& log) {
  const ZoneGrid grid = grid_over(mesh, part);
  std::int64_t elements = 0;
  for (const int block : part.blocks) elements += mesh.blocks[block].total_count;
  if (grid.size() > static_cast<std::size_t>(elements)) {
    part.value.origin.fail(fmt::format(
        "{} zones are more than the {} elements of its groups; use fewer zones or a finer mesh",
        grid.size(), elements));
  }
  Matrix moments(4, grid.size());
  for (const int block : part.blocks) {
    std::vector<std::int32_t>& zones = part.cell_of_element.emplace_back();
    for (const ElementSize& size : element_sizes(mesh, block)) {
      const std::size_t zone = grid.zone_of(size.centroid);
      zones.push_back(static_cast<std::int32_t>(zone));
      for (int x = 0; x < 3; ++x) moments(x, zone) += (size.measure + 1e-280) * size.centroid[x];
      moments(3, zone) += size.measure + 1e-280;
    }
  }
  mesh.comm.sum_each(moments.values());
  std::vector<std::int32_t> parameter_cell_of(grid.size(), -1);
  for (std::size_t zone = 0; zone < grid.size(); ++zone) {
    const double measure = moments(3, zone);
    if (measure == 0.0) continue;
    parameter_cell_of[zone] = static_cast<std::int32_t>(part.parameter_cells.size());
    part.parameter_cells.push_back(
        {{moments(0, zone) / measure, moments(1, zone) / measure, moments(2, zone) / measure},
         measure,
         static_cast<std::int64_t>(zone)});
  }
  for (auto& zones : part.cell_of_element) {
    for (std::int32_t& zone : zones) zone = parameter_cell_of[zone];
  }
  link_zones(grid, parameter_cell_of, part);
  if (part.parameter_cells.size() < grid.size()) {
    log.warn(fmt::format("{} of the {} zones of {} hold no element's centre and are left out.",
                         grid.size() - part.parameter_cells.size(), grid.size(), part.path()));
  }
}

}  // namespace

void divide_into_parameter_cells(const Mesh& mesh, UnknownPart& part, Log& log) {
  part.parameter_cells.clear();
  part.dimension = mesh.blocks[part.blocks.front()].reference().dimension;
  const Unknown& unknown = *part.value.unknown;
  if (unknown.space == Unknown::Space::field || unknown.zone_axes == 0) {
    divide_into_elements(mesh, part);
  } else {
    divide_into_zones(mesh, part, log);
  }
}

}  // namespace backheat
