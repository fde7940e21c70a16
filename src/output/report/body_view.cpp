#include "output/report/body_view.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "output/report/painter.hpp"

namespace backheat::report {
namespace {

constexpr double pixels_per_point = 1.5;

Point unit_vector(int axis) {
  Point direction{};
  direction.at(axis) = 1.0;
  return direction;
}

std::optional<int> coordinate_axis(const Point& direction) {
  const int axis = main_axis(direction);
  return std::abs(direction[axis]) > 1.0 - 1e-6 ? std::optional(axis) : std::nullopt;
}

Quantity distance_along(const Point& direction) {
  if (const auto axis = coordinate_axis(direction)) return {std::string(1, "xyz"[*axis]), "m"};
  return {fmt::format("along ({:.2f}, {:.2f}, {:.2f})", direction[0], direction[1], direction[2]),
          "m"};
}

Axes axes_facing(const Point& normal) {
  const auto axis = coordinate_axis(normal);
  if (!axis) return frame_with(normal, 2);
  return {unit_vector(*axis == 0 ? 1 : 0), unit_vector(*axis == 2 ? 1 : 2), unit_vector(*axis)};
}

// A large odd number for a node. Products of these tell sides apart whatever their nodes' order.
std::uint64_t odd_mark(std::int32_t node) {
  const std::uint64_t mixed = (node + 1) * 0x9e3779b97f4a7c15;
  return (mixed ^ mixed >> 29) * 0xbf58476d1ce4e5b9 | 1;
}

// Each side flips the bits of its signature at its vertices, so a side that two cells share leaves
// no trace. That finds the surface in one pass, with no table of sides.
void mark_surface(const Block& block, std::vector<std::uint64_t>& marks) {
  const ReferenceCell& cell = block.reference();
  std::vector<std::span<const int>> sides;
  for (const Side& side : cell.sides) {
    sides.emplace_back(side.nodes.data(), ReferenceCell::of(side.shape).vertex_count);
  }
  for (std::size_t first = 0; first < block.nodes.size(); first += cell.node_count) {
    const std::int32_t* nodes = block.nodes.data() + first;
    for (const std::span<const int> side : sides) {
      std::uint64_t signature = 1;
      for (const int vertex : side) signature *= odd_mark(nodes[vertex]);
      for (const int vertex : side) marks[nodes[vertex]] ^= signature;
    }
  }
}

}  // namespace

BodyView::BodyView(const Mesh& mesh, std::vector<int> blocks)
    : mesh_(mesh), blocks_(std::move(blocks)), on_surface_(mesh.points.size()) {
  std::vector<char> is_used(mesh.points.size());
  for (const int index : blocks_) {
    const Block& block = mesh.blocks[index];
    dimension_ = std::max(dimension_, block.reference().dimension);
    for (const std::int32_t node : block.nodes) is_used[node] = 1;
    if (block.reference().dimension == 3) mark_surface(block, on_surface_);
  }
  for (std::int32_t node = 0; node < std::ssize(is_used); ++node) {
    if (is_used[node] != 0) nodes_.push_back(node);
  }
}

Extent BodyView::extent_of(const Layer& layer) const {
  if (!layer.is_nodal) return report::extent_of(layer.values).over(comm());
  Extent extent;
  for (const std::int32_t node : nodes_) extent.add(layer.values[node]);
  return extent.over(comm());
}

double BodyView::mean_of(const Layer& layer) const {
  double sum = 0.0;
  for (const double value : layer.values) sum += value;
  sum = comm().sum(sum);
  return sum / comm().sum(static_cast<double>(layer.values.size()));
}

Extent BodyView::extent_along(const Point& direction) const {
  Extent extent;
  for (const std::int32_t node : nodes_) extent.add(dot(direction, mesh_.points[node]));
  return extent.over(comm());
}

View BodyView::view_of(View::Kind kind, const Axes& axes, std::string title) const {
  Window window{distance_along(axes[0]), distance_along(axes[1]), extent_along(axes[0]),
                extent_along(axes[1])};
  if (kind == View::Kind::oblique || (kind == View::Kind::flat && dimension_ == 1)) {
    const double margin =
        0.015 * std::max(window.across_extent.length(), window.up_extent.length());
    for (Extent* extent : {&window.across_extent, &window.up_extent}) {
      *extent = {extent->low - margin, extent->high + margin};
    }
  }
  if (kind == View::Kind::oblique) {
    window.directions.emplace();
    for (int d = 0; d < 3; ++d) window.directions->at(d) = {axes[0][d], axes[1][d]};
  }
  return {kind, std::move(title), axes, 0.0, std::move(window)};
}

// The tangent of a straight line, or the normal of a nearly flat surface.
std::optional<Point> BodyView::common_direction() const {
  std::array<double, 4> sums{};
  for (const int index : blocks_) {
    const Block& block = mesh_.blocks[index];
    if (block.reference().dimension != dimension_) continue;
    for (std::size_t e = 0; e < block.size(); ++e) {
      const auto edge = [&](int to) {
        return mesh_.points[block.nodes_of(e)[to]] - mesh_.points[block.nodes_of(e)[0]];
      };
      const Point own = dimension_ == 1 ? edge(1) : cross(edge(1), edge(2));
      for (int d = 0; d < 3; ++d) sums[d] += points_up(own) ? own[d] : -own[d];
      sums[3] += norm(own);
    }
  }
  comm().sum_each(sums);
  const Point sum{sums[0], sums[1], sums[2]};
  if (!(norm(sum) > 0.98 * sums[3])) return std::nullopt;
  // Parallel pieces, one behind another, would hide each other.
  const Axes axes = frame_with(normalised(sum), 0);
  const double along = extent_along(axes[0]).length();
  const double aside = std::max(extent_along(axes[1]).length(), extent_along(axes[2]).length());
  const bool is_single = dimension_ == 1 ? aside < 1e-3 * along : along < 0.02 * aside;
  return is_single ? std::optional(axes[0]) : std::nullopt;
}

std::array<int, 3> BodyView::ranked_axes() const {
  Point lengths;
  for (int d = 0; d < 3; ++d) lengths[d] = extent_along(unit_vector(d)).length();
  int upright = 2;
  for (const int d : {1, 0}) {
    if (lengths[d] < 0.7 * lengths[upright] && lengths[d] < 0.7 * lengths[1 - d]) upright = d;
  }
  const int first = upright == 0 ? 1 : 0;
  const int second = 3 - upright - first;
  if (lengths[second] > 1.01 * lengths[first]) return {second, first, upright};
  return {first, second, upright};
}

std::vector<View> BodyView::outer_views() const {
  if (dimension_ == 0) return {};
  if (const auto direction = dimension_ < 3 ? common_direction() : std::nullopt) {
    if (dimension_ == 1) return {view_of(View::Kind::line, frame_with(*direction, 0), "")};
    return {view_of(View::Kind::flat, axes_facing(*direction), "")};
  }
  if (mesh_.dimension == 2) return {view_of(View::Kind::flat, axes_facing(mesh_.axes[2]), "")};
  const int upright = ranked_axes()[2];
  const Point above = 0.48 * unit_vector((upright + 1) % 3) - 0.7 * unit_vector((upright + 2) % 3) +
                      0.53 * unit_vector(upright);
  std::vector<View> views;
  for (const double sign : {1.0, -1.0}) {
    const Point towards = normalised(sign * above);
    const Point right = normalised(cross(unit_vector(upright), towards));
    views.push_back(view_of(View::Kind::oblique, {right, cross(towards, right), towards},
                            sign > 0 ? "From above" : "From below and behind"));
  }
  // Surfaces that close round others would hide them.
  if (dimension_ == 2) {
    View open = views[0];
    open.title = "Cut open";
    open.level = extent_along(open.axes[2]).middle();
    open.is_cut_open = true;
    views.push_back(open);
  }
  return views;
}

std::vector<View> BodyView::sections(const Layer& layer, bool through_highest) const {
  if (dimension_ < 3) return {};
  const Extent extent = extent_of(layer);
  const double sought =
      through_highest || mean_of(layer) <= extent.middle() ? extent.high : extent.low;

  // Of the places that come as near to that value, the most central one.
  std::array<Extent, 3> box;
  for (int d = 0; d < 3; ++d) box[d] = extent_along(unit_vector(d));
  const Point centre{box[0].middle(), box[1].middle(), box[2].middle()};
  Point best = centre;
  double least = HUGE_VAL;
  const auto consider = [&](double value, const auto& place) {
    if (!(std::abs(value - sought) <= 1e-4 * extent.length())) return;
    const Point at = place();
    const double distance = norm(at - centre) + 1e-6 * dot({1.0, 0.7, 0.3}, at - centre);
    if (distance >= least) return;
    least = distance;
    best = at;
  };
  if (layer.is_nodal) {
    for (const std::int32_t node : nodes_) {
      consider(layer.values[node], [&] { return mesh_.points[node]; });
    }
  } else {
    auto value = layer.values.begin();
    for (const int index : blocks_) {
      const Block& block = mesh_.blocks[index];
      for (std::size_t e = 0; e < block.size(); ++e) {
        consider(*value++, [&] { return centre_of(mesh_, block.nodes_of(e)); });
      }
    }
  }
  const double nearest = comm().min(least);
  const int owner = comm().min(least == nearest ? comm().rank() : comm().size());
  comm().broadcast_bytes(&best, sizeof best, owner);

  const auto [longest, other, upright] = ranked_axes();
  std::vector<View> views;
  for (const auto& [right, up, cut] : {std::array{longest, upright, other},
                                       {other, upright, longest},
                                       {longest, other, upright}}) {
    const std::string place = distance_along(unit_vector(cut)).text(best[cut], 3);
    views.push_back(view_of(View::Kind::section,
                            {unit_vector(right), unit_vector(up), unit_vector(cut)},
                            fmt::format("Section at {} = {}", "xyz"[cut], place)));
    // Just inside, and off the faces of the cells.
    views.back().level = best[cut] + (best[cut] > centre[cut] ? -1e-7 : 1e-7) * box[cut].length();
  }
  return views;
}

std::vector<Raster> BodyView::paint(const View& view, std::span<const Layer> layers, Width width,
                                    bool is_outlined) const {
  std::array<int, 2> size{width, 1};
  if (view.kind != View::Kind::line) {
    size = view.window.size_in(width);
    for (int& pixels : size) pixels = static_cast<int>(pixels * pixels_per_point);
  }
  Canvas canvas(size[0], size[1], layers.size());
  paint_blocks({mesh_, view, layers, size, on_surface_}, blocks_, canvas);
  canvas.merge(comm());
  std::vector<Raster> rasters;
  if (!comm().is_root()) return rasters;
  const bool is_lit = view.kind == View::Kind::oblique;
  const auto shades = is_lit || is_outlined ? canvas.shades(is_lit) : std::vector<std::uint8_t>();
  for (std::size_t k = 0; k < layers.size(); ++k) {
    rasters.push_back(canvas.raster(k));
    rasters.back().shades = shades;
  }
  return rasters;
}

}  // namespace backheat::report
