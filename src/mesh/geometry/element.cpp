#include "mesh/geometry/element.hpp"

#include <algorithm>

namespace backheat::meshing {
namespace {

constexpr double reference_tolerance = 1e-8;

/// The change of reference coordinates that best moves a mapped point by `miss`.
Point newton_step(const Mapping& at, const Point& miss) {
  const auto& [a, b, third] = at.tangents;
  if (at.dimension == 0) return {};
  if (at.dimension == 1) return {dot(a, miss) / dot(a, a), 0, 0};
  const Point normal = cross(a, b);
  const Point c = at.dimension == 3 ? third : normal;
  const Point step{dot(cross(b, c), miss), dot(cross(c, a), miss),
                   at.dimension == 3 ? dot(normal, miss) : 0.0};
  return (1 / dot(normal, c)) * step;
}

}  // namespace

std::vector<BasisAt> tabulate(const ReferenceCell& cell, std::span<const Point> points) {
  std::vector<BasisAt> table;
  table.reserve(points.size());
  for (const Point& xi : points) table.emplace_back(cell, xi);
  return table;
}

double Mapping::stretch() const {
  if (dimension == 0) return 1.0;
  if (dimension == 1) return norm(tangents[0]);
  const Point area = cross(tangents[0], tangents[1]);
  return dimension == 2 ? norm(area) : std::abs(dot(area, tangents[2]));
}

double Mapping::determinant(const Axes& axes) const {
  return dot(cross(tangents[0], dimension > 1 ? tangents[1] : axes[1]),
             dimension > 2 ? tangents[2] : axes[2]);
}

Point Mapping::normal(const Axes& axes, int side) const {
  if (dimension == 0) return (side == 0 ? -1.0 : 1.0) * axes[0];
  return normalised(cross(tangents[0], dimension == 2 ? tangents[1] : axes[2]));
}

Element Element::side(const Side& which) const {
  Element face(ReferenceCell::of(which.shape));
  for (std::size_t a = 0; a < which.nodes.size(); ++a) face.x_[a] = x_[which.nodes[a]];
  return face;
}

Element Element::seen_in(const Axes& axes, const Point& origin) const {
  Element image(*cell_);
  for (int a = 0; a < cell_->node_count; ++a) image.x_[a] = along(axes, x_[a] - origin);
  return image;
}

Mapping Element::map(const BasisAt& basis) const {
  // Offsets from the first node keep the digits of a small element that is far from the origin.
  Point moved{};
  Axes tangents{};
  for (int a = 1; a < cell_->node_count; ++a) {
    const Point offset = x_[a] - x_[0];
    const Point& gradient = basis.gradients[a];
    moved = moved + basis.values[a] * offset;
    tangents = {tangents[0] + gradient[0] * offset, tangents[1] + gradient[1] * offset,
                tangents[2] + gradient[2] * offset};
  }
  return {cell_->dimension, x_[0] + moved, tangents};
}

Mapping Element::at_centre() const {
  static const std::vector<BasisAt> centres = [] {
    std::vector<BasisAt> all;
    for (int shape = 0; shape < shape_count; ++shape) {
      const ReferenceCell& cell = ReferenceCell::of(static_cast<Shape>(shape));
      all.emplace_back(cell, cell.centre);
    }
    return all;
  }();
  return map(centres[static_cast<int>(cell_->shape)]);
}

bool Element::is_affine(const Mapping& centre) const {
  if (cell_->is_simplex && cell_->order == 1) return true;
  const Box box = node_box();
  const Point tolerance = 1e-9 * (box.upper - box.lower);
  const auto& [u, v, w] = centre.tangents;
  for (int a = 1; a < cell_->node_count; ++a) {
    const Point xi = cell_->nodes[a] - cell_->nodes[0];
    const Point miss = x_[a] - x_[0] - (xi[0] * u + xi[1] * v + xi[2] * w);
    for (int d = 0; d < 3; ++d) {
      if (std::abs(miss[d]) > tolerance[d]) return false;
    }
  }
  return true;
}

Box Element::box() const {
  Point bulge{};
  for (int a = cell_->vertex_count; a < cell_->node_count; ++a) {
    Point sum{};
    for (const int vertex : cell_->parents[a]) sum = sum + (x_[a] - x_[vertex]);
    const auto count = static_cast<double>(cell_->parents[a].size());
    for (int d = 0; d < 3; ++d) bulge[d] = std::max(bulge[d], std::abs(sum[d]) / count);
  }
  // The magnitudes of the basis functions of these nodes never sum to more than 3.
  const Box nodes = node_box();
  return {nodes.lower - 3 * bulge, nodes.upper + 3 * bulge};
}

double Element::shortest_edge() const {
  double shortest = infinity;
  for (int a = 0; a < cell_->vertex_count; ++a) {
    for (int b = 0; b < a; ++b) shortest = std::min(shortest, norm(x_[a] - x_[b]));
  }
  return cell_->dimension == 0 ? 0.0 : shortest;
}

Foot Element::invert(const Point& target) const {
  Foot foot{cell_->centre};
  Mapping at = at_centre();
  const bool one_step = cell_->is_simplex && cell_->order == 1;
  for (int iteration = 0; iteration < 40; ++iteration) {
    const Point step = newton_step(at, target - at.position);
    if (!std::isfinite(dot(step, step))) break;
    const Point next = cell_->clamp(foot.xi + step);
    const double moved = norm(next - foot.xi);
    foot.inside = norm(foot.xi + step - next) <= reference_tolerance;
    foot.xi = next;
    at = map(next);
    if (one_step || moved <= reference_tolerance / 10) break;
  }
  foot.position = at.position;
  foot.distance = norm(target - at.position);
  return foot;
}

Foot Element::nearest(const Point& target) const {
  Foot best = invert(target);
  if (best.inside) return best;
  for (const Side& which : cell_->sides) {
    const Foot foot = side(which).nearest(target);
    if (foot.distance >= best.distance) continue;
    const Point xi = Element(*cell_, cell_->nodes).side(which).map(foot.xi).position;
    best = {xi, foot.position, foot.distance, false};
  }
  return best;
}

int node_at(const ReferenceCell& cell, const Point& xi) {
  return static_cast<int>(std::ranges::find(cell.nodes, xi) - cell.nodes.begin());
}

std::vector<int> mirrored_nodes(const ReferenceCell& cell) {
  std::vector<int> order;
  order.reserve(cell.nodes.size());
  for (const auto& [x, y, z] : cell.nodes) {
    order.push_back(node_at(cell, cell.dimension == 1 ? Point{-x, 0, 0} : Point{y, x, z}));
  }
  return order;
}

}  // namespace backheat::meshing
