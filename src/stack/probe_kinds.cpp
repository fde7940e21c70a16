#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "observe/sensor_points.hpp"
#include "stack/probe.hpp"
#include "stack/surface_value.hpp"

namespace backheat {
namespace {

// A rectangle of a plane, and what its area counts for in an average.
struct Sheet {
  Plane plane;
  Rectangle area;
  double z = 0.0;
  double factor = 1.0;
};

class ProbeMaker {
 public:
  ProbeMaker(const SensorSection& section, const StackOutline& outline,
             std::span<const CellGrid> grids, Log& log)
      : section_(section), outline_(outline), grids_(grids), log_(log) {
    probe_.layout.section = &section;
  }

  Probe point() && {
    const Point& at = section_.point;
    if (!add_inner_point(at, 0, layers_to_search())) fail_outside(at);
    for (const Piece& piece : outline_.interfaces()) {
      if (section_.side || std::abs(piece.z - at[2]) > outline_.slack()) continue;
      if (!piece.area.holds(at[0], at[1], outline_.slack())) continue;
      section_.origin.fail("the point is on an interface; say which layer it reads with `side`");
    }
    return std::move(probe_);
  }

  Probe line() && {
    const std::vector<Point> points = points_along(section_.line);
    const std::vector<int> layers = layers_to_search();
    for (std::size_t k = 0; k < points.size(); ++k) {
      const bool is_end = k == 0 || k + 1 == points.size();
      if (!add_inner_point(points[k], k, layers) && is_end) fail_outside(points[k]);
    }
    return with_some_missed(points.size(), "points", "are outside the stack");
  }

  Probe image(const std::array<int, 2>& pixels) && {
    const ImageSpec& image = section_.image;
    const double area = image.across[0] * image.down[1] - image.across[1] * image.down[0];
    if (image.across[2] != 0.0 || image.down[2] != 0.0 || area == 0.0) {
      throw SpectralLack(section_.origin, "an image that is not level");
    }
    std::vector<Piece> pieces = outline_.pieces_of(
        outline_.regions(section_.origin, image.on, Wanted::surface, false)[0], image.on.origin);
    if (std::ranges::any_of(pieces, &Piece::is_interface)) {
      image.on.origin.fail("an image cannot be on an interface; name another surface");
    }
    // A pixel sees the nearest face in line with it, and most often that of the pixel before.
    const auto gap = [&](const Piece& piece) { return std::abs(piece.z - image.corner[2]); };
    std::ranges::stable_sort(pieces, {}, gap);
    auto last = pieces.begin();
    const std::vector<Point> centres = pixel_centres(image, pixels);
    for (std::size_t k = 0; k < centres.size(); ++k) {
      const auto is_seen = [&](const Piece& piece) {
        return piece.area.holds(centres[k][0], centres[k][1], outline_.slack());
      };
      const auto seen =
          last->z == pieces[0].z && is_seen(*last) ? last : std::ranges::find_if(pieces, is_seen);
      if (seen == pieces.end()) continue;
      last = seen;
      add_reading(plane_of(*seen), {centres[k][0], centres[k][1], seen->z}, k);
    }
    if (probe_.rows == 0) {
      section_.origin.fail("no pixel is on the surface `on`; check corner, across and down");
    }
    probe_.layout.pixels = pixels;
    return with_some_missed(centres.size(), "pixels", "miss its surface");
  }

  Probe over_groups() && {
    for (const Region& region :
         outline_.regions(section_.origin, section_.groups, Wanted::any, section_.each)) {
      probe_.layout.groups = region.instance.groups;
      probe_.layout.ids.push_back(static_cast<std::int64_t>(region.instance.index));
      probe_.layout.positions.push_back(region.instance.centroid);
      if (section_.kind == SensorSection::Kind::average) {
        add_average(region);
      } else {
        for (const Sheet& sheet : sheets_of(region)) add_candidates(sheet);
        probe_.row_ends.push_back(probe_.rows);
      }
    }
    return std::move(probe_);
  }

 private:
  std::vector<int> layers_to_search() const {
    if (section_.side) {
      return outline_.layers_of(
          outline_.regions(section_.origin, *section_.side, Wanted::volume, false)[0]);
    }
    std::vector<int> all(grids_.size());
    std::iota(all.begin(), all.end(), 0);
    return all;
  }

  [[noreturn]] void fail_outside(const Point& at) const {
    const double unit = outline_.stack().unit;
    section_.origin.fail(fmt::format(
        "({:.6g}, {:.6g}, {:.6g}) is outside {}. The top of the first layer is at z = 0, with the "
        "rest below; bare coordinates are in the stack's unit",
        at[0] / unit, at[1] / unit, at[2] / unit,
        section_.side ? "the layer named by `side`" : "the stack"));
  }

  Probe with_some_missed(std::size_t wanted, const char* things, const char* why) {
    if (probe_.rows < wanted) {
      log_.warn(fmt::format("{} of the {} {} of {} {} and are left out.", wanted - probe_.rows,
                            wanted, things, section_.origin.key, why));
    }
    probe_.layout.distributed = true;
    return std::move(probe_);
  }

  void add_reading(const Plane& plane, const Point& at, std::size_t id) {
    add_point(grids_[plane.slab], at[0], at[1], probe_.rows++, probe_.weights[plane]);
    probe_.layout.ids.push_back(static_cast<std::int64_t>(id));
    probe_.layout.positions.push_back(at);
  }

  bool add_inner_point(const Point& at, std::size_t id, const std::vector<int>& layers) {
    const double slack = outline_.slack();
    for (const int index : layers) {
      const Layer& layer = outline_.stack().layers[index];
      if (!layer.outline.holds(at[0], at[1], slack)) continue;
      if (at[2] > layer.top + slack || at[2] < layer.bottom - slack) continue;
      // Rounded, so that the points of a level line share their plane.
      const double depth = std::round(1e9 * (layer.top - at[2]) / (layer.top - layer.bottom)) / 1e9;
      add_reading({index, std::clamp(depth, 0.0, 1.0)}, at, id);
      return true;
    }
    return false;
  }

  // A layer has no source inside, so its extremes are on its faces and its mean is that of theirs.
  std::vector<Sheet> sheets_of(const Region& region) const {
    std::vector<Sheet> sheets;
    for (const int index : outline_.layers_of(region)) {
      if (section_.weight) throw SpectralLack(section_.weight->origin, "a weight over a volume");
      const Layer& layer = outline_.stack().layers[index];
      sheets.push_back({{index, 0.0}, layer.outline, layer.top, layer.thickness});
      sheets.push_back({{index, 1.0}, layer.outline, layer.bottom, layer.thickness});
    }
    if (!sheets.empty()) return sheets;
    for (const Piece& piece : outline_.pieces_of(region, section_.groups.origin)) {
      sheets.push_back({plane_of(piece), piece.area, piece.z, piece.is_interface ? 0.5 : 1.0});
      if (piece.is_interface) sheets.push_back({{piece.lower, 0.0}, piece.area, piece.z, 0.5});
    }
    return sheets;
  }

  void add_average(const Region& region) {
    const Function weight =
        section_.weight ? section_.weight->for_instance(region.instance).function : 1.0;
    std::map<Plane, Triplets> sums;
    double total = 0.0;
    for (const Sheet& sheet : sheets_of(region)) {
      const CellGrid& grid = grids_[sheet.plane.slab];
      Triplets& sum = sums[sheet.plane];
      sample_cells(grid, sheet.area, sheet.z, {weight, sheet.factor * grid.cell_area()},
                   [&](std::size_t cell, double share, std::array<double, 2> at) {
                     sum.merge(probe_.rows, cell, share * at[0] * at[1]);
                     total += share * at[0] * at[1];
                   });
    }
    if (!std::isnormal(total)) section_.origin.fail("its weight has no finite, non-zero integral");
    for (const auto& [plane, sum] : sums) {
      Triplets& weights = probe_.weights[plane];
      for (const auto& entry : sum.entries()) {
        weights.add(entry.row, entry.column, entry.value / total);
      }
    }
    ++probe_.rows;
  }

  // The centres of the cells in a sheet, and the points of its edges that are in line with them.
  void add_candidates(const Sheet& sheet) {
    const CellGrid& grid = grids_[sheet.plane.slab];
    std::array<Vector, 2> lines;
    for (int axis = 0; axis < 2; ++axis) {
      lines[axis] = {sheet.area.lower[axis], sheet.area.upper[axis]};
      for (int i = 0; i < grid.counts[axis]; ++i) {
        const double x = grid.line(axis, i + 0.5);
        if (x > lines[axis][0] && x < lines[axis][1]) lines[axis].push_back(x);
      }
    }
    Triplets& weights = probe_.weights[sheet.plane];
    for (const double y : lines[1]) {
      for (const double x : lines[0]) add_point(grid, x, y, probe_.rows++, weights);
    }
  }

  const SensorSection& section_;
  const StackOutline& outline_;
  std::span<const CellGrid> grids_;
  Log& log_;
  Probe probe_;
};

}  // namespace

Probe make_probe(const SensorSection& section, const StackOutline& outline,
                 std::span<const CellGrid> grids, const std::array<int, 2>& pixels, Log& log) {
  using enum SensorSection::Kind;
  ProbeMaker maker(section, outline, grids, log);
  if (section.kind == point) return std::move(maker).point();
  if (section.kind == line) return std::move(maker).line();
  if (section.kind == image) return std::move(maker).image(pixels);
  if (section.kind == average || section.kind == minimum || section.kind == maximum) {
    return std::move(maker).over_groups();
  }
  throw SpectralLack(section.origin, "this kind of sensor");
}

}  // namespace backheat
