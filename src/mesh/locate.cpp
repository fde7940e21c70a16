#include "mesh/locate.hpp"

#include <algorithm>
#include <numbers>
#include <tuple>
#include <utility>

#include "mesh/geometry/search.hpp"

namespace backheat {
namespace {

using namespace meshing;

/// An element that could take a point.
struct Candidate {
  Location location;
  double distance = 0.0;
  double slack = 0.0;  // distances that differ by less are equal
};

/// Gives each point to its nearest candidate of any rank, and among equals to the lowest id.
/// Returns which points are taken. Collective.
std::vector<bool> settle(const Mesh& mesh, const std::vector<Candidate>& candidates,
                         std::size_t count, std::vector<Location>& found) {
  const auto id_of = [&](const Location& at) {
    return static_cast<double>(mesh.blocks[at.block].ids[at.element]);
  };
  std::vector<double> nearest(count, infinity);
  for (const auto& [at, distance, slack] : candidates) {
    nearest[at.query] = std::min(nearest[at.query], distance);
  }
  mesh.comm.min_each(nearest);
  std::vector<double> winners(count, infinity);
  for (const auto& [at, distance, slack] : candidates) {
    if (distance > nearest[at.query] + slack) continue;
    winners[at.query] = std::min(winners[at.query], id_of(at));
  }
  mesh.comm.min_each(winners);
  std::vector<bool> taken(count);
  for (std::size_t i = 0; i < count; ++i) taken[i] = winners[i] < infinity;
  for (const Candidate& candidate : candidates) {
    double& winner = winners[candidate.location.query];
    if (winner != id_of(candidate.location)) continue;
    found.push_back(candidate.location);
    winner = infinity;
  }
  std::ranges::sort(found, {}, &Location::query);
  return taken;
}

/// A tree of the points that are not yet taken, each as a box of half-width `margin`.
BoxTree tree_of(std::span<const Point> points, const std::vector<bool>& taken, double margin) {
  std::vector<BoxTree::Item> items;
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (!std::isfinite(dot(points[i], points[i])) || (!taken.empty() && taken[i])) continue;
    items.push_back({Box{points[i], points[i]}.widened(margin), i});
  }
  return BoxTree(std::move(items));
}

double slack_of(const Element& element) {
  const Box box = element.node_box();
  return 1e-9 * box.size() + box.rounding();
}

/// How far the true surface near each point may lie from the faces that stand for it. A chord of
/// length h that turns by an angle a from its neighbour misses the arc by a h / 8, and a
/// parabola by far less. Collective.
std::vector<double> surface_errors(const Mesh& mesh, std::span<const Point> points,
                                   const BoxTree& tree) {
  struct Facet {
    std::size_t query;
    std::int64_t id;
    float distance;  // rounded, so that the id decides between equals
    double size;
    Point normal;
  };
  std::vector<Facet> facets;
  for (const Block& block : mesh.blocks) {
    if (block.neighbours[0] < 0) continue;
    search_block(mesh, block, tree, 1.0, [&](std::size_t e, const Element& face, std::size_t i) {
      facets.push_back({i, block.ids[e], static_cast<float>(face.nearest(points[i]).distance),
                        face.node_box().size(), face.at_centre().normal(mesh.axes)});
    });
  }
  facets = mesh.comm.all_gather(facets);
  std::ranges::sort(facets, {}, [](const Facet& f) { return std::tie(f.query, f.distance, f.id); });

  constexpr double crease = 1.01 * std::numbers::pi / 3;  // a sharper turn is a real edge
  std::vector<double> errors(points.size());
  const Facet* nearest = nullptr;
  for (const Facet& facet : facets) {
    if (nearest == nullptr || nearest->query != facet.query) nearest = &facet;
    const double turn = std::acos(std::min(1.0, std::abs(dot(facet.normal, nearest->normal))));
    if (turn > crease) continue;
    const double share = mesh.order == 1 ? turn / 5 : turn * turn * turn / 50;
    errors[facet.query] = std::max(errors[facet.query], share * nearest->size);
  }
  return errors;
}

/// The axes across a direction of view, and then along it. An axis is zero where an offset does
/// not count: out of the plane or line of a mesh that is seen edge on.
Axes view_along(const Mesh& mesh, const Point& direction) {
  Axes view = frame_with(normalised(direction), 2);
  const Point own = along(mesh.axes, view[2]);
  if (mesh.dimension == 2 && std::abs(own[2]) < 1e-6) {
    view = {cross(view[2], mesh.axes[2]), Point{}, view[2]};
  } else if (mesh.dimension == 1 && std::hypot(own[1], own[2]) < 1e-6) {
    view = {Point{}, Point{}, view[2]};
  }
  return view;
}

}  // namespace

std::vector<Location> locate(const Mesh& mesh, std::span<const int> blocks,
                             std::span<const Point> points) {
  std::vector<Candidate> candidates;
  const BoxTree all = tree_of(points, {}, 0.0);
  for (const int b : blocks) {
    search_block(mesh, mesh.blocks[b], all, 1e-9,
                 [&](std::size_t e, const Element& element, std::size_t i) {
                   const Foot foot = element.invert(points[i]);
                   if (!foot.inside || foot.distance > slack_of(element)) return;
                   candidates.push_back({{i, b, e, foot.xi, foot.position}});
                 });
  }
  std::vector<Location> found;
  const std::vector<bool> taken = settle(mesh, candidates, points.size(), found);
  if (std::ranges::count(taken, false) == 0) return found;

  candidates.clear();
  const double rounding = 1e-9 * Box{mesh.lower, mesh.upper}.size();
  const BoxTree rest = tree_of(points, taken, rounding);
  const std::vector<double> errors = surface_errors(mesh, points, rest);
  for (const int b : blocks) {
    search_block(mesh, mesh.blocks[b], rest, 0.25,
                 [&](std::size_t e, const Element& element, std::size_t i) {
                   const Foot foot = element.nearest(points[i]);
                   const double typing = rounding + 1e-3 * element.shortest_edge();
                   Point off_mesh = along(mesh.axes, points[i] - foot.position);
                   std::fill_n(off_mesh.begin(), mesh.dimension, 0.0);
                   if (foot.distance > typing + errors[i] || norm(off_mesh) > typing) return;
                   candidates.push_back(
                       {{i, b, e, foot.xi, foot.position}, foot.distance, slack_of(element)});
                 });
  }
  settle(mesh, candidates, points.size(), found);
  return found;
}

std::vector<Location> project(const Mesh& mesh, std::span<const int> blocks,
                              std::span<const Point> points, const Point& direction) {
  if (std::ranges::any_of(blocks,
                          [&](int b) { return mesh.blocks[b].reference().dimension == 3; })) {
    throw Error("points can be projected on to faces, but not on to solids");
  }
  Axes across = view_along(mesh, direction);
  const Point ray = std::exchange(across[2], Point{});
  std::vector<Point> shadows;
  shadows.reserve(points.size());
  for (const Point& point : points) shadows.push_back(along(across, point - mesh.lower));
  const BoxTree tree = tree_of(shadows, {}, 0.0);

  std::vector<Candidate> candidates;
  for (const int b : blocks) {
    const Block& block = mesh.blocks[b];
    for (std::size_t e = 0; e < block.size(); ++e) {
      const Element face = element_of(mesh, block, e);
      const Element shadow = face.seen_in(across, mesh.lower);
      const bool edge_on = shadow.at_centre().stretch() < 1e-6 * face.at_centre().stretch();
      if (edge_on) continue;
      const double slack = slack_of(face);
      tree.visit(shadow.box().widened(slack), [&](std::size_t i) {
        const Foot foot = shadow.invert(shadows[i]);
        if (foot.distance > slack) return;
        const Point hit = face.map(foot.xi).position;
        candidates.push_back({{i, b, e, foot.xi, hit}, std::abs(dot(hit - points[i], ray)), slack});
      });
    }
  }
  std::vector<Location> found;
  settle(mesh, candidates, points.size(), found);
  return found;
}

}  // namespace backheat
