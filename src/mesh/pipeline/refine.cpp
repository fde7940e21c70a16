#include "mesh/pipeline/refine.hpp"

#include <algorithm>
#include <numeric>

#include "mesh/geometry/element.hpp"
#include "mesh/pipeline/exchange.hpp"
#include "mesh/pipeline/partition.hpp"

namespace backheat::meshing {
namespace {

/// An element within another, whose nodes are its vertices.
struct Child {
  Shape shape;
  std::vector<int> vertices;
  std::vector<BasisAt> further_nodes;  // the parent's basis at the child's other nodes
};
using Pattern = std::vector<Child>;

/// The three diagonals of the octahedron inside a tetrahedron, each with the ring round it.
constexpr std::array<std::array<int, 6>, 3> diagonals{
    {{4, 8, 5, 6, 7, 9}, {5, 7, 4, 6, 8, 9}, {6, 9, 4, 5, 8, 7}}};

Child child_of(const ReferenceCell& parent, Shape linear, std::vector<int> vertices, int order) {
  const ReferenceCell& straight = ReferenceCell::of(linear);
  const auto element = [&] { return Element(straight, vertices, parent.nodes); };
  if (straight.dimension == 3 && element().at_centre().determinant({}) < 0) {
    std::vector<int> mirrored = mirrored_nodes(straight);
    for (int& vertex : mirrored) vertex = vertices[vertex];
    vertices = mirrored;
  }
  Child child{order == 1 ? linear : straight.complete, vertices, {}};
  const ReferenceCell& cell = ReferenceCell::of(child.shape);
  for (int a = cell.vertex_count; a < cell.node_count; ++a) {
    child.further_nodes.emplace_back(parent, element().map(cell.nodes[a]).position);
  }
  return child;
}

Pattern completion(const ReferenceCell& parent) {
  std::vector<int> vertices(parent.vertex_count);
  std::iota(vertices.begin(), vertices.end(), 0);
  return {child_of(parent, parent.linear, vertices, 2)};
}

/// The children of a complete quadratic shape: a half-size copy in each corner, and the rest.
Pattern division(const ReferenceCell& parent, int order, int diagonal) {
  Pattern pattern;
  const auto add = [&](Shape linear, const std::vector<int>& vertices) {
    pattern.push_back(child_of(parent, linear, vertices, order));
  };
  for (int corner = 0; corner < parent.vertex_count; ++corner) {
    std::vector<int> vertices(parent.vertex_count);
    for (int v = 0; v < parent.vertex_count; ++v) {
      vertices[v] = node_at(parent, 0.5 * (parent.nodes[corner] + parent.nodes[v]));
    }
    add(parent.linear, vertices);
  }
  if (parent.linear == Shape::triangle3) {
    add(Shape::triangle3, {3, 4, 5});
  } else if (parent.linear == Shape::prism6) {
    add(Shape::prism6, {6, 9, 7, 15, 17, 16});
    add(Shape::prism6, {15, 17, 16, 12, 14, 13});
  } else if (parent.linear == Shape::tetra4) {
    const auto& nodes = diagonals[diagonal];
    for (int i = 0; i < 4; ++i) {
      add(Shape::tetra4, {nodes[0], nodes[1], nodes[2 + i], nodes[2 + (i + 1) % 4]});
    }
  } else if (parent.linear == Shape::pyramid5) {
    add(Shape::pyramid5, {7, 12, 11, 9, 13});
    add(Shape::tetra4, {5, 7, 9, 13});
    add(Shape::tetra4, {8, 9, 11, 13});
    add(Shape::tetra4, {10, 11, 12, 13});
    add(Shape::tetra4, {6, 12, 7, 13});
  }
  return pattern;
}

/// The shortest diagonal keeps tetrahedra in shape; of nearly equal ones, the first.
int shortest_diagonal(const Element& tetrahedron) {
  const auto length = [&](int d) {
    return norm(tetrahedron[diagonals[d][0]] - tetrahedron[diagonals[d][1]]);
  };
  const int best = length(1) < 0.999 * length(0) ? 1 : 0;
  return length(2) < 0.999 * length(best) ? 2 : best;
}

/// Makes each node in the middle of an edge, quadrilateral or hexahedron once. Such a node is
/// known on every rank by the diagonal from the vertex of lowest id.
class NewNodes {
 public:
  explicit NewNodes(RawMesh& mesh) : mesh_(mesh), latest_(mesh.points.size(), -1) {}

  std::int32_t between(const std::int32_t* vertices, const std::vector<int>& parents,
                       const Element& element, const BasisAt& basis) {
    const int count = static_cast<int>(parents.size());
    const auto id_of = [&](int i) { return mesh_.node_ids[vertices[parents[i]]]; };
    int lowest = 0;
    for (int i = 1; i < count; ++i) lowest = id_of(i) < id_of(lowest) ? i : lowest;
    const int opposite = lowest ^ (count == 2 ? 1 : count - 2);
    const std::int32_t from = vertices[parents[lowest]];
    const std::int32_t to = vertices[parents[opposite]];

    const auto first_new = static_cast<std::int32_t>(latest_.size());
    for (std::int32_t link = latest_[from]; link >= 0; link = links_[link].before) {
      if (links_[link].to == to) return first_new + link;
    }
    links_.push_back({to, latest_[from]});
    latest_[from] = static_cast<std::int32_t>(keys_.size());
    keys_.push_back({id_of(lowest), id_of(opposite)});
    mesh_.points.push_back(element.map(basis).position);
    return first_new + latest_[from];
  }

  void give_ids(Communicator comm) && {
    const Numbering numbering = number_keys(comm, std::move(keys_));
    for (const std::int64_t n : numbering.numbers) mesh_.node_ids.push_back(mesh_.id_limit + n);
    mesh_.id_limit += numbering.total;
  }

 private:
  struct Link {
    std::int32_t to;
    std::int32_t before;  // the previous link from the same vertex
  };

  RawMesh& mesh_;
  std::vector<std::int32_t> latest_;
  std::vector<Link> links_;
  std::vector<Key> keys_;
};

/// Where the children in one place of a pattern go.
struct Slot {
  std::size_t set;
  std::int64_t first_id;
};

using SetIndices = std::map<std::pair<Shape, std::vector<int>>, std::size_t>;

std::vector<Slot> make_room(std::vector<ElementSet>& sets, SetIndices& indices,
                            const ElementSet& parents, const Pattern& pattern) {
  std::vector<Slot> slots;
  for (const Child& child : pattern) {
    const auto [entry, is_new] = indices.try_emplace({child.shape, parents.groups}, sets.size());
    if (is_new) sets.push_back({child.shape, parents.groups});
    ElementSet& set = sets[entry->second];
    slots.push_back({entry->second, set.total});
    set.total += parents.total;
    const std::size_t most = set.size() + parents.size() * pattern.size();
    set.ids.reserve(most);
    set.nodes.reserve(most * set.reference().node_count);
  }
  return slots;
}

/// Replaces each element with its children, or with its complete quadratic form.
void replace_elements(RawMesh& mesh, Communicator comm, bool divide, int order) {
  NewNodes new_nodes(mesh);
  std::vector<ElementSet> sets;
  SetIndices indices;
  for (ElementSet& parents : mesh.sets) {
    const ReferenceCell& cell = parents.reference();
    const bool has_choice = divide && cell.linear == Shape::tetra4;
    std::vector<Pattern> patterns(has_choice ? diagonals.size() : 1);
    for (int diagonal = 0; diagonal < std::ssize(patterns); ++diagonal) {
      patterns[diagonal] = divide ? division(cell, order, diagonal) : completion(cell);
    }
    const std::vector<Slot> slots = make_room(sets, indices, parents, patterns[0]);
    for (std::size_t e = 0; e < parents.size(); ++e) {
      const auto nodes = parents.nodes_of(e);
      const Element element(cell, nodes, mesh.points);
      auto slot = slots.begin();
      for (const Child& child : patterns[has_choice ? shortest_diagonal(element) : 0]) {
        ElementSet& set = sets[slot->set];
        set.ids.push_back(slot++->first_id + parents.ids[e]);
        const std::size_t start = set.nodes.size();
        for (const int vertex : child.vertices) set.nodes.push_back(nodes[vertex]);
        for (const BasisAt& basis : child.further_nodes) {
          const auto& between = set.reference().parents[set.nodes.size() - start];
          set.nodes.push_back(new_nodes.between(&set.nodes[start], between, element, basis));
        }
      }
    }
    parents = {};
  }
  mesh.sets = std::move(sets);
  std::move(new_nodes).give_ids(comm);
}

}  // namespace

void make_linear(RawMesh& mesh) {
  for (ElementSet& set : mesh.sets) {
    const ReferenceCell& cell = set.reference();
    if (cell.order == 1) continue;
    std::vector<std::int32_t> vertices;
    vertices.reserve(set.size() * cell.vertex_count);
    for (std::size_t e = 0; e < set.size(); ++e) {
      const auto nodes = set.nodes_of(e).first(cell.vertex_count);
      vertices.insert(vertices.end(), nodes.begin(), nodes.end());
    }
    set.nodes = std::move(vertices);
    set.shape = cell.linear;
  }
}

void refine(RawMesh& mesh, Communicator comm, int times, int order) {
  if (times == 0 && mesh.sets.front().reference().order >= order) return;
  const auto is_complete = [](const ElementSet& set) {
    return set.shape == set.reference().complete;
  };
  if (!std::ranges::all_of(mesh.sets, is_complete)) replace_elements(mesh, comm, false, 2);
  for (int level = 1; level <= times; ++level) {
    replace_elements(mesh, comm, true, level < times ? 2 : order);
    if (is_unbalanced(mesh, comm)) partition(mesh, comm);
  }
  order_locally(mesh);
}

}  // namespace backheat::meshing
