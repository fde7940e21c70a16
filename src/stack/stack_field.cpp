#include "stack/stack_field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numeric>

#include "stack/surface_value.hpp"

namespace backheat {

std::size_t StackField::first_of(const Plane& plane) {
  const auto [entry, is_new] = planes_.try_emplace(plane, size_);
  if (is_new) size_ += grids_[plane.slab].size();
  return entry->second;
}

std::span<const TemperatureField::Weight> StackField::weights_at(const Plane& plane,
                                                                 const Point& at,
                                                                 bool with_gradients) {
  const std::size_t first = first_of(plane);
  const CellGrid& grid = grids_[plane.slab];
  const Stencil across(grid, 0, at[0]);
  const Stencil down(grid, 1, at[1]);
  weights_.clear();
  for (int j = 0; j < 4; ++j) {
    for (int i = 0; i < 4; ++i) {
      const double value = across.weights[i] * down.weights[j];
      if (value == 0.0 && !with_gradients) continue;
      weights_.push_back(
          {static_cast<std::int32_t>(first + grid.index(across.cells[i], down.cells[j])),
           value,
           {across.slopes[i] * down.weights[j], across.weights[i] * down.slopes[j], 0.0}});
    }
  }
  return weights_;
}

std::array<Point, 2> StackField::extent() const {
  // Every layer lies within the one that it rests on, and the first is the highest.
  const std::vector<Layer>& layers = outline_.stack().layers;
  const Rectangle& widest = layers.back().outline;
  return {Point{widest.lower[0], widest.lower[1], layers.back().bottom},
          Point{widest.upper[0], widest.upper[1], std::ranges::max(layers, {}, &Layer::top).top}};
}

void StackField::locate(const SensorSection& sensor, std::span<const Point> points,
                        const Visitor& visit) {
  std::vector<int> layers(grids_.size());
  std::iota(layers.begin(), layers.end(), 0);
  if (sensor.side)
    layers =
        outline_.layers_of(outline_.regions(sensor.origin, *sensor.side, Wanted::volume, false)[0]);
  const double slack = outline_.slack();
  for (std::size_t k = 0; k < points.size(); ++k) {
    const Point& at = points[k];
    for (const int index : layers) {
      const Layer& layer = outline_.stack().layers[index];
      if (!layer.outline.holds(at[0], at[1], slack)) continue;
      if (at[2] > layer.top + slack || at[2] < layer.bottom - slack) continue;
      // Rounded, so that the points of a level line share their plane.
      const double depth = std::round(1e9 * (layer.top - at[2]) / (layer.top - layer.bottom)) / 1e9;
      const Plane plane{index, std::clamp(depth, 0.0, 1.0)};
      if (!is_sealed_ || planes_.contains(plane)) visit(k, at, weights_at(plane, at, true));
      break;
    }
  }
}

void StackField::fail_outside(const SensorSection& sensor, const Point& point) const {
  const double unit = outline_.stack().unit;
  sensor.origin.fail(fmt::format(
      "({:.6g}, {:.6g}, {:.6g}) is outside {}. The top of the first layer is at z = 0, with the "
      "rest below; bare coordinates are in the stack's unit",
      point[0] / unit, point[1] / unit, point[2] / unit,
      sensor.side ? "the layer named by `side`" : "the stack"));
}

// A line on an interface reads the upper layer.
std::vector<std::size_t> StackField::on_interfaces(std::span<const Point> points) const {
  if (points.size() > 1) return {};
  for (const Piece& piece : outline_.interfaces()) {
    const Point& at = points.front();
    if (std::abs(piece.z - at[2]) <= outline_.slack() &&
        piece.area.holds(at[0], at[1], outline_.slack()))
      return {0};
  }
  return {};
}

void StackField::require_movable(const Value& coordinate, int axis) const {
  if (axis == 2) throw SpectralLack(coordinate.origin, "a sensor whose depth is not known");
}

std::vector<Piece> StackField::pieces_seen(const ImageSpec& image) const {
  if (image.across[2] != 0.0 || image.down[2] != 0.0)
    throw SpectralLack(image.origin, "an image that is not level");
  std::vector<Piece> pieces = outline_.pieces_of(
      outline_.regions(image.origin, image.on, Wanted::surface, false)[0], image.on.origin);
  if (std::ranges::any_of(pieces, &Piece::is_interface)) {
    image.on.origin.fail("an image cannot be on an interface; name another surface");
  }
  return pieces;
}

// A point sees the nearest face in line with it, and most often that of the point before.
void StackField::project(const ImageSpec& image, std::span<const Point> points,
                         const Visitor& visit) {
  std::vector<Piece> pieces = pieces_seen(image);
  std::ranges::stable_sort(pieces, {},
                           [&](const Piece& piece) { return std::abs(piece.z - image.corner[2]); });
  auto last = pieces.begin();
  const double slack = outline_.slack();
  for (std::size_t k = 0; k < points.size(); ++k) {
    const auto is_seen = [&](const Piece& piece) {
      return piece.area.holds(points[k][0], points[k][1], slack);
    };
    const auto seen =
        last->z == pieces[0].z && is_seen(*last) ? last : std::ranges::find_if(pieces, is_seen);
    if (seen == pieces.end()) continue;
    last = seen;
    const Point at{points[k][0], points[k][1], seen->z};
    visit(k, at, weights_at(plane_of(*seen), at, false));
  }
}

double StackField::spacing(const ImageSpec& image) const {
  double finest = HUGE_VAL;
  for (const Piece& piece : pieces_seen(image))
    finest = std::min(finest, std::sqrt(grids_[piece.layer()].cell_area()));
  return finest;
}

std::vector<Region> StackField::regions(const SensorSection& sensor) const {
  return outline_.regions(sensor.origin, sensor.groups, Wanted::any, sensor.each);
}

// A layer has no source inside, so its extremes are on its faces and its mean is that of theirs.
std::vector<StackField::Sheet> StackField::sheets_of(const SensorSection& sensor,
                                                     const Region& region) const {
  std::vector<Sheet> sheets;
  for (const int index : outline_.layers_of(region)) {
    if (sensor.weight) throw SpectralLack(sensor.weight->origin, "a weight over a volume");
    const Layer& layer = outline_.stack().layers[index];
    sheets.push_back({{index, 0.0}, layer.outline, layer.top, layer.thickness});
    sheets.push_back({{index, 1.0}, layer.outline, layer.bottom, layer.thickness});
  }
  if (!sheets.empty()) return sheets;
  for (const Piece& piece : outline_.pieces_of(region, sensor.groups.origin)) {
    sheets.push_back({plane_of(piece), piece.area, piece.z, piece.is_interface ? 0.5 : 1.0});
    if (piece.is_interface) sheets.push_back({{piece.lower, 0.0}, piece.area, piece.z, 0.5});
  }
  return sheets;
}

void StackField::integrate(const SensorSection& sensor, const Region& region,
                           const Function& weight, std::size_t row, Triplets& weights) {
  const std::vector<int> layers = outline_.layers_of(region);
  for (const int index : layers) {
    if (layers.front() == layers.back() || !outline_.stack().layers[index].changing_thickness)
      continue;
    throw SpectralLack(sensor.origin,
                       "an average that reaches beyond a layer whose thickness is not known");
  }
  for (const Sheet& sheet : sheets_of(sensor, region)) {
    const CellGrid& grid = grids_[sheet.plane.slab];
    const std::size_t first = first_of(sheet.plane);
    sample_cells(grid, sheet.area, sheet.z, {weight, sheet.factor * grid.cell_area()},
                 [&](const CellSample& sample) {
                   weights.merge(row, first + sample.cell,
                                 sample.share * sample.values[0] * sample.values[1]);
                 });
  }
}

// The centres of the cells in each sheet, and the points of its edges that are in line with them.
std::size_t StackField::add_candidates(const SensorSection& sensor, const Region& region,
                                       std::size_t first, Triplets& weights) {
  for (const Sheet& sheet : sheets_of(sensor, region)) {
    const CellGrid& grid = grids_[sheet.plane.slab];
    std::array<Vector, 2> lines;
    for (int axis = 0; axis < 2; ++axis) {
      lines[axis] = {sheet.area.lower[axis], sheet.area.upper[axis]};
      for (int i = 0; i < grid.counts[axis]; ++i) {
        const double x = grid.line(axis, i + 0.5);
        if (x > lines[axis][0] && x < lines[axis][1]) lines[axis].push_back(x);
      }
    }
    const std::size_t column = first_of(sheet.plane);
    for (const double y : lines[1]) {
      for (const double x : lines[0]) add_point(grid, x, y, first++, column, weights);
    }
  }
  return first;
}

MeshField& StackField::on_mesh(const SensorSection& sensor) {
  throw SpectralLack(sensor.origin, "this kind of sensor");
}

}  // namespace backheat
