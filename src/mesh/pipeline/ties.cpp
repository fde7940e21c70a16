#include <algorithm>

#include "mesh/geometry/search.hpp"
#include "mesh/pipeline/draft.hpp"

namespace backheat::meshing {
namespace {

/// Faces count as facing each other across at most this fraction of the larger one's size.
constexpr double widest_gap = 0.25;

/// An outer face as it travels between ranks.
struct Facet {
  int block = 0;
  std::size_t element = 0;
  std::int64_t id = 0;
  Point normal{};
  double size = 0.0;  // in 1-D, that of its cell
  Box reach;
  std::array<std::int64_t, max_face_nodes> node_ids{};
  std::array<Point, max_face_nodes> points{};
};

std::vector<Facet> facets_of(const Draft& draft, const std::vector<int>& blocks) {
  const Mesh& mesh = draft.mesh;
  std::vector<Facet> facets;
  for (const int b : blocks) {
    const Block& block = mesh.blocks[b];
    for (std::size_t e = 0; e < block.size(); ++e) {
      const FaceOrigin& origin = draft.origins[b][e];
      const Element face = element_of(mesh, block, e);
      const Element cell = element_of(mesh, mesh.blocks[block.neighbours[0]], origin.cell);
      const double size = (mesh.dimension > 1 ? face : cell).node_box().size();
      Facet facet{b,
                  e,
                  block.ids[e],
                  face.at_centre().normal(mesh.axes, origin.side),
                  size,
                  face.box().widened(widest_gap * size)};
      for (int a = 0; a < face.cell().node_count; ++a) {
        facet.node_ids[a] = mesh.node_ids[block.nodes_of(e)[a]];
        facet.points[a] = face[a];
      }
      facets.push_back(facet);
    }
  }
  return facets;
}

using Polygon = std::vector<Point>;

/// The part of a polygon within a convex, anticlockwise face, by Sutherland and Hodgman.
Polygon clip(Polygon polygon, const Element& window) {
  const int count = window.cell().vertex_count;
  for (int v = 0; v < count; ++v) {
    const auto depth = [&](const Point& p) {
      return cross(window[(v + 1) % count] - window[v], p - window[v])[2];
    };
    Polygon kept;
    for (std::size_t i = 0; i < polygon.size(); ++i) {
      const Point& a = polygon[i];
      const Point& b = polygon[(i + 1) % polygon.size()];
      if (depth(a) >= 0) kept.push_back(a);
      if ((depth(a) >= 0) != (depth(b) >= 0)) {
        kept.push_back(a + depth(a) / (depth(a) - depth(b)) * (b - a));
      }
    }
    polygon = std::move(kept);
  }
  return polygon;
}

/// A rule for the overlap of two faces that lie in the xy plane, or on the x axis.
Quadrature overlap_rule(const Element& near, const Element& far, int degree) {
  Quadrature rule;
  const double least = 1e-10 * std::min(near.at_centre().stretch(), far.at_centre().stretch());
  const auto add = [&](Shape shape, const Polygon& corners) {
    const Element piece(ReferenceCell::of(shape), corners);
    const double stretch = piece.at_centre().stretch();
    if (stretch <= least) return;
    const Quadrature& reference = piece.cell().quadrature(degree);
    for (std::size_t q = 0; q < reference.weights.size(); ++q) {
      rule.points.push_back(piece.map(reference.points[q]).position);
      rule.weights.push_back(reference.weights[q] * stretch);
    }
  };
  if (near.cell().dimension == 0) {
    add(Shape::point1, {near[0]});
  } else if (near.cell().dimension == 1) {
    const Point from = std::max(std::min(near[0], near[1]), std::min(far[0], far[1]));
    const Point to = std::min(std::max(near[0], near[1]), std::max(far[0], far[1]));
    if (from < to) add(Shape::line2, {from, to});
  } else {
    const Polygon overlap = clip({&far[0], &far[0] + far.cell().vertex_count}, near);
    for (std::size_t i = 2; i < overlap.size(); ++i) {
      add(Shape::triangle3, {overlap[0], overlap[i - 1], overlap[i]});
    }
  }
  return rule;
}

/// Two faces, and their shadows on the plane of the near one.
class FacePair {
 public:
  FacePair(const Mesh& mesh, const Facet& near, const Facet& far)
      : near_(mesh.blocks[near.block].reference(), near.points),
        far_(mesh.blocks[far.block].reference(), far.points),
        near_shadow_(near_.seen_in(plane_of(mesh, near.normal), near_[0])),
        far_shadow_(far_.seen_in(plane_of(mesh, near.normal), near_[0])),
        normal_(near.normal) {}

  /// The mean distance in front of the near face; infinite if the two do not overlap.
  double gap() const {
    const Quadrature rule = overlap_rule(near_shadow_, far_shadow_, 1);
    double area = 0.0;
    double volume = 0.0;
    for (std::size_t q = 0; q < rule.weights.size(); ++q) {
      const Point apart = far_.map(far_shadow_.invert(rule.points[q]).xi).position -
                          near_.map(near_shadow_.invert(rule.points[q]).xi).position;
      area += rule.weights[q];
      volume += rule.weights[q] * dot(apart, normal_);
    }
    return area > 0 ? volume / area : infinity;
  }

  std::vector<TiePoint> points(const Mesh& mesh) const {
    const int degree = 2 * std::max(degree_of(near_shadow_), degree_of(far_shadow_));
    const Quadrature rule =
        overlap_rule(near_shadow_, far_shadow_, degree + (mesh.axisymmetric ? 1 : 0));
    std::vector<TiePoint> points(rule.weights.size());
    for (std::size_t q = 0; q < points.size(); ++q) {
      const Point xi = near_shadow_.invert(rule.points[q]).xi;
      const Mapping at = near_.map(xi);
      points[q].position = at.position;
      points[q].weight =
          rule.weights[q] * at.stretch() / near_shadow_.map(xi).stretch() * mesh.depth(at.position);
      near_.cell().basis(xi, points[q].near_values);
      far_.cell().basis(far_shadow_.invert(rule.points[q]).xi, points[q].far_values);
    }
    return points;
  }

 private:
  static Axes plane_of(const Mesh& mesh, const Point& normal) {
    if (mesh.dimension == 1) return {};
    if (mesh.dimension == 2) return {cross(mesh.axes[2], normal), Point{}, Point{}};
    const Axes frame = frame_with(normal, 2);
    return {frame[0], frame[1], Point{}};
  }
  /// Of the basis in x and y. It is no polynomial on a skewed or curved face, so that gets more.
  static int degree_of(const Element& face) {
    return face.cell().order * (face.cell().is_simplex ? 1 : 2) +
           (face.is_affine(face.at_centre()) ? 0 : 2);
  }

  Element near_;
  Element far_;
  Element near_shadow_;
  Element far_shadow_;
  Point normal_;
};

/// The facets that lie opposite one. Those of a volume that is hidden behind another do not.
std::vector<const Facet*> facing(const Mesh& mesh, const Facet& near,
                                 const std::vector<Facet>& facets, const BoxTree& tree,
                                 const std::map<int, double>& areas) {
  const auto volume_of = [&](const Facet& facet) { return mesh.blocks[facet.block].neighbours[0]; };
  const double rounding = 1e-9 * near.size;
  std::vector<const Facet*> found;
  std::map<int, double> gaps;  // the least, for each volume
  double least = infinity;
  tree.visit(near.reach, [&](std::size_t i) {
    const Facet& far = facets[i];
    if (dot(near.normal, far.normal) > -0.5) return;
    const double gap = FacePair(mesh, near, far).gap();
    const bool is_own_back = volume_of(far) == volume_of(near) && gap < -rounding;
    if (is_own_back || std::abs(gap) > widest_gap * std::max(near.size, far.size)) return;
    found.push_back(&far);
    double& of_volume = gaps.try_emplace(volume_of(far), infinity).first->second;
    of_volume = std::min(of_volume, std::abs(gap));
    least = std::min(least, of_volume);
  });
  std::erase_if(found, [&](const Facet* far) {
    // Each overlap is kept from one side only: that of the volume with less area in the tie, which
    // is more nearly covered, or else of the one that comes first.
    const int own = volume_of(near);
    const int other = volume_of(*far);
    const double excess = areas.at(own) - areas.at(other);
    const bool is_near = own == other ? points_up(near.normal - far->normal)
                         : std::abs(excess) > 1e-6 * areas.at(own) ? excess < 0.0
                                                                   : own < other;
    return !is_near || gaps[other] > 2 * least + rounding;
  });
  std::ranges::sort(found, {}, &Facet::id);
  return found;
}

/// Merges the bodies behind pairs of blocks of faces.
void join_bodies(Mesh& mesh, const std::vector<std::array<int, 2>>& pairs) {
  Unions unions(mesh.blocks.size());
  std::vector<int> cells;
  for (const std::vector<int>& body : mesh.bodies) {
    for (const int block : body) unions.join(body.front(), block);
    cells.insert(cells.end(), body.begin(), body.end());
  }
  for (const auto& [near, far] : pairs) {
    unions.join(mesh.blocks[near].neighbours[0], mesh.blocks[far].neighbours[0]);
  }
  std::ranges::sort(cells);
  std::map<int, std::vector<int>> bodies;
  for (const int block : cells) bodies[unions.find(block)].push_back(block);
  mesh.bodies.clear();
  for (auto& [first, blocks] : bodies) mesh.bodies.push_back(std::move(blocks));
}

}  // namespace

std::set<int> add_tie(Draft& draft, std::size_t section, const std::vector<int>& blocks) {
  Mesh& mesh = draft.mesh;
  const std::vector<Facet> own = facets_of(draft, blocks);
  Box own_box;
  for (const Facet& facet : own) own_box.add(facet.reach);
  const std::vector<Facet> nearby =
      send_to_overlapping(mesh.comm, own_box, own, [](const Facet& facet) { return facet.reach; });
  std::vector<BoxTree::Item> items;
  for (std::size_t i = 0; i < nearby.size(); ++i) items.push_back({nearby[i].reach, i});
  const BoxTree tree(std::move(items));

  std::map<int, double> areas;  // by volume
  for (const int b : blocks) areas[mesh.blocks[b].neighbours[0]] += mesh.blocks[b].measure;

  Tie tie{section};
  std::vector<NodeRecord> far_nodes;
  std::set<std::array<int, 2>> own_pairs;
  for (const Facet& near : own) {
    for (const Facet* far : facing(mesh, near, nearby, tree, areas)) {
      const auto nodes = mesh.blocks[near.block].nodes_of(near.element);
      const int far_count = mesh.blocks[far->block].reference().node_count;
      tie.patches.push_back({near.block,
                             near.element,
                             far->block,
                             {nodes.begin(), nodes.end()},
                             std::vector<std::int32_t>(far_count),
                             FacePair(mesh, near, *far).points(mesh)});
      for (int a = 0; a < far_count; ++a) far_nodes.push_back({far->node_ids[a], far->points[a]});
      own_pairs.insert({near.block, far->block});
    }
  }
  const std::vector<std::int32_t> local = find_or_add(far_nodes, mesh.node_ids, mesh.points);
  auto next = local.begin();
  for (TiePatch& patch : tie.patches) {
    for (std::int32_t& node : patch.far_nodes) node = *next++;
    for (const TiePoint& point : patch.points) tie.measure += point.weight;
  }
  tie.measure = mesh.comm.sum(tie.measure);

  const auto pairs = mesh.comm.all_gather(std::vector(own_pairs.begin(), own_pairs.end()));
  join_bodies(mesh, pairs);
  std::set<int> joined;
  for (const auto& [near, far] : pairs) joined.insert(near);
  tie.near_blocks.assign(joined.begin(), joined.end());
  std::set<int> opposite;
  for (const auto& [near, far] : pairs) opposite.insert(far);
  tie.far_blocks.assign(opposite.begin(), opposite.end());
  joined.merge(opposite);
  mesh.ties.push_back(std::move(tie));
  return joined;
}

}  // namespace backheat::meshing
