#include "mesh/import/gmsh_copy.hpp"

#include <fmt/format.h>
#include <gmsh.h>

#include <algorithm>
#include <numeric>
#include <set>
#include <unordered_map>

namespace backheat::meshing {
namespace {

using Entity = std::pair<int, int>;  // dimension and tag
using GroupsOf = std::map<Entity, std::vector<int>>;

Shape shape_of(int type) {
  // Gmsh's number for each Shape.
  constexpr std::array<int, shape_count> types{15, 1,  8,  2, 9,  3,  16, 10, 4, 11,
                                               5,  17, 12, 6, 18, 13, 7,  19, 14};
  const auto* found = std::ranges::find(types, type);
  if (found != types.end()) return static_cast<Shape>(found - types.begin());
  std::string name;
  std::vector<double> nodes;
  int order = 0;
  int unused = 0;
  gmsh::model::mesh::getElementProperties(type, name, unused, order, unused, nodes, unused);
  if (order <= 2) throw InputError(fmt::format("it has elements of the unknown kind \"{}\"", name));
  throw InputError(
      fmt::format("it has elements of order {} ({}), and only orders 1 and 2 can be "
                  "used; save it with Mesh.ElementOrder = 2",
                  order, name));
}

gmsh::vectorpair entities_of(int dimension) {
  gmsh::vectorpair entities;
  gmsh::model::getEntities(entities, dimension);
  return entities;
}

std::vector<int> types_in(int dimension, int tag = -1) {
  std::vector<int> types;
  gmsh::model::mesh::getElementTypes(types, dimension, tag);
  return types;
}

[[noreturn]] void fail_only_boundary(int dimension, const std::string& sign) {
  const std::string whole = noun_for(dimension + 1);
  throw InputError(fmt::format(
      "the mesh has only {0}s and no {1}: {2}. Once there are physical groups Gmsh saves only "
      "their elements, so add a Physical {3} (or set Mesh.SaveAll = 1), mesh in {4}-D and save "
      "again. If they are thin walls, name them in a [wall] or an [enclosure], with no [material]",
      noun_for(dimension), whole, sign, dimension == 2 ? "Volume" : "Surface", dimension + 1));
}

/// Makes the groups: the physical ones or, for cells and faces that have none, the entities.
GroupsOf make_groups(RawMesh& mesh) {
  GroupsOf groups_of;
  const auto add = [&](std::string name, const Entity& key, Group::Kind kind) {
    if (name.empty()) name = std::to_string(key.second);
    mesh.groups.push_back({name, key.second, key.first, {}, kind});
    return static_cast<int>(mesh.groups.size()) - 1;
  };
  for (int dimension = mesh.dimension; dimension >= 0; --dimension) {
    gmsh::vectorpair physicals;
    gmsh::model::getPhysicalGroups(physicals, dimension);
    std::erase_if(physicals, [](const Entity& physical) { return physical.second == 0; });
    for (const Entity& physical : physicals) {
      std::string name;
      gmsh::model::getPhysicalName(dimension, physical.second, name);
      // Some writers pad their names.
      name.erase(name.find_last_not_of(" \r") + 1);
      const int index = add(name, physical, Group::Kind::physical);
      std::vector<int> tags;
      gmsh::model::getEntitiesForPhysicalGroup(dimension, physical.second, tags);
      for (const int tag : std::set(tags.begin(), tags.end())) {
        groups_of[{dimension, tag}].push_back(index);
      }
    }
    if (!physicals.empty() || dimension < mesh.dimension - 1) continue;
    for (const Entity& entity : entities_of(dimension)) {
      groups_of[entity] = {add("", entity, Group::Kind::entity)};
    }
  }
  return groups_of;
}

/// The groups of the entities of a model that was read with its groups as entities.
GroupsOf groups_by_number(const RawMesh& mesh) {
  GroupsOf groups_of;
  for (int g = 0; g < std::ssize(mesh.groups); ++g) {
    groups_of[{mesh.groups[g].dimension, mesh.groups[g].number}] = {g};
  }
  return groups_of;
}

/// Copies the nodes in the order of their tags, which may have gaps.
class NodeTags {
 public:
  explicit NodeTags(std::vector<Point>& points) {
    std::vector<double> coordinates;
    std::vector<double> parameters;
    std::vector<std::size_t> tags;
    gmsh::model::mesh::getNodes(tags, coordinates, parameters, -1, -1, false, false);
    if (!std::ranges::all_of(coordinates, [](double x) { return std::abs(x) < 1e30; })) {
      throw InputError("a node's coordinates are not finite numbers; the file is damaged");
    }
    sorted_ = tags;
    std::ranges::sort(sorted_);
    if (const auto twice = std::ranges::adjacent_find(sorted_); twice != sorted_.end()) {
      throw InputError(fmt::format("two nodes have the number {}; the file is damaged", *twice));
    }
    has_gaps_ = !tags.empty() && sorted_.back() - sorted_.front() >= tags.size();
    points.resize(tags.size());
    for (std::size_t i = 0; i < tags.size(); ++i) {
      std::copy_n(&coordinates[3 * i], 3, points[index_of(tags[i])].begin());
    }
  }

  std::int32_t index_of(std::size_t tag) const {
    const std::size_t index = has_gaps_ ? std::ranges::lower_bound(sorted_, tag) - sorted_.begin()
                                        : tag - sorted_.front();
    if (index >= sorted_.size() || (has_gaps_ && sorted_[index] != tag)) {
      throw InputError(fmt::format("an element uses node {}, which the file lacks", tag));
    }
    return static_cast<std::int32_t>(index);
  }

 private:
  std::vector<std::size_t> sorted_;
  bool has_gaps_ = false;
};

/// The nodes of elements, by their shape and groups.
using Piles = std::map<std::pair<Shape, std::vector<int>>, std::vector<std::int32_t>>;

Piles read_elements(int dimension, bool are_cells, GroupsOf& groups_of, const NodeTags& node_tags) {
  Piles piles;
  for (const Entity& entity : entities_of(dimension)) {
    if (!are_cells && groups_of[entity].empty()) continue;
    for (const int type : types_in(dimension, entity.second)) {
      std::vector<std::int32_t>& nodes = piles[{shape_of(type), groups_of[entity]}];
      std::vector<std::size_t> elements;
      std::vector<std::size_t> tags;
      gmsh::model::mesh::getElementsByType(type, elements, tags, entity.second);
      for (const std::size_t tag : tags) nodes.push_back(node_tags.index_of(tag));
    }
  }
  return piles;
}

/// Adds the listed groups that have elements of a dimension. Returns nothing if none has.
Piles read_listed(RawMesh& mesh, int dimension, const std::vector<ListedGroup>& listed,
                  const NodeTags& node_tags) {
  if (listed.empty()) return {};
  std::vector<int> types;
  std::vector<std::vector<std::size_t>> elements;
  std::vector<std::vector<std::size_t>> tags;
  gmsh::model::mesh::getElements(types, elements, tags, dimension);
  std::unordered_map<std::size_t, std::vector<int>> groups_of;
  for (const auto& of_type : elements) {
    for (const std::size_t element : of_type) groups_of.try_emplace(element);
  }
  const std::size_t groups_before = mesh.groups.size();
  for (const ListedGroup& group : listed) {
    const auto index = static_cast<int>(mesh.groups.size());
    for (const std::size_t element : group.elements) {
      const auto found = groups_of.find(element);
      if (found == groups_of.end() || std::ranges::count(found->second, index) > 0) continue;
      found->second.push_back(index);
      mesh.groups.resize(index + 1, {group.name, group.number, dimension});
    }
  }
  Piles piles;
  for (std::size_t t = 0; t < types.size() && mesh.groups.size() > groups_before; ++t) {
    const Shape shape = shape_of(types[t]);
    const std::size_t width = ReferenceCell::of(shape).node_count;
    for (std::size_t e = 0; e < elements[t].size(); ++e) {
      const std::vector<int>& groups = groups_of[elements[t][e]];
      if (groups.empty() && dimension < mesh.dimension) continue;
      std::vector<std::int32_t>& nodes = piles[{shape, groups}];
      for (std::size_t a = 0; a < width; ++a)
        nodes.push_back(node_tags.index_of(tags[t][e * width + a]));
    }
  }
  return piles;
}

/// Keeps one of each element that is listed more than once, in all of its groups.
Piles merge_repeats(const Piles& piles) {
  struct Listing {
    std::array<std::int32_t, 8> vertices;
    const Piles::value_type* pile;
    std::size_t start;
  };
  std::vector<Listing> listings;
  for (const auto& pile : piles) {
    const ReferenceCell& cell = ReferenceCell::of(pile.first.first);
    for (std::size_t start = 0; start < pile.second.size(); start += cell.node_count) {
      Listing listing{{-1, -1, -1, -1, -1, -1, -1, -1}, &pile, start};
      std::copy_n(&pile.second[start], cell.vertex_count, listing.vertices.begin());
      std::ranges::sort(listing.vertices);
      listings.push_back(listing);
    }
  }
  std::ranges::stable_sort(listings, {}, &Listing::vertices);
  Piles merged;
  for (auto next = listings.begin(); next != listings.end();) {
    const Listing& first = *next;
    std::set<int> groups;
    for (; next != listings.end() && next->vertices == first.vertices; ++next) {
      groups.insert(next->pile->first.second.begin(), next->pile->first.second.end());
    }
    const Shape shape = first.pile->first.first;
    std::copy_n(&first.pile->second[first.start], ReferenceCell::of(shape).node_count,
                std::back_inserter(merged[{shape, {groups.begin(), groups.end()}}]));
  }
  return merged;
}

/// Takes the nodes out of the piles.
void add_sets(RawMesh& mesh, Piles& piles) {
  const int ungrouped = static_cast<int>(mesh.groups.size());
  for (auto& [key, nodes] : piles) {
    ElementSet set{key.first, key.second, 0, {}, std::move(nodes)};
    if (set.groups.empty()) {
      set.groups = {ungrouped};
      mesh.groups.resize(ungrouped + 1,
                         {"ungrouped", 0, mesh.dimension, {}, Group::Kind::ungrouped});
    }
    set.total = std::ssize(set.nodes) / set.reference().node_count;
    set.ids.resize(set.total);
    std::iota(set.ids.begin(), set.ids.end(), 0);
    mesh.sets.push_back(std::move(set));
  }
}

/// The axes of the line or plane in which the cells lie.
Axes find_axes(const RawMesh& mesh) {
  Axes axes{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  if (mesh.dimension == 3) return axes;
  // Gram-Schmidt, each time with the node that is farthest from the span so far.
  const Point origin = mesh.points[mesh.sets.front().nodes.front()];
  double size = 0.0;
  for (int found = 0; found <= mesh.dimension; ++found) {
    Point farthest{};
    for (const ElementSet& set : mesh.sets) {
      for (std::size_t i = 0; mesh.is_bulk(set) && i < set.nodes.size(); ++i) {
        Point offset = mesh.points[set.nodes[i]] - origin;
        for (int d = 0; d < found; ++d) offset = offset - dot(offset, axes[d]) * axes[d];
        if (dot(offset, offset) > dot(farthest, farthest)) farthest = offset;
      }
    }
    size = std::max(size, norm(farthest));
    if (found == mesh.dimension) {
      if (norm(farthest) <= 1e-5 * size) break;
      fail_only_boundary(found, found == 2 ? "they do not lie in one plane"
                                           : "they do not lie on one straight line");
    }
    if (norm(farthest) <= 1e-14 * size) throw InputError("all its cells are flat");
    axes[found] = normalised(farthest);
  }
  Point special = mesh.dimension == 1 ? axes[0] : cross(axes[0], axes[1]);
  for (double& component : special) component = std::abs(component) < 1e-12 ? 0.0 : component;
  special = normalised((points_up(special) ? 1.0 : -1.0) * special);
  return frame_with(special, mesh.dimension == 1 ? 0 : 2);
}

}  // namespace

CellCounts count_gmsh_cells() {
  CellCounts cells{};
  for (int dimension = 3; dimension > 0 && cells == CellCounts{}; --dimension) {
    for (const int type : types_in(dimension)) {
      std::vector<std::size_t> elements;
      std::vector<std::size_t> nodes;
      const Shape shape = shape_of(type);
      gmsh::model::mesh::preallocateElementsByType(type, true, false, elements, nodes);
      cells[static_cast<int>(shape)] = static_cast<double>(elements.size());
    }
  }
  return cells;
}

std::pair<int, int> dimension_and_order(const CellCounts& cells) {
  std::pair<int, int> highest{0, 1};
  for (int shape = 0; shape < shape_count; ++shape) {
    const ReferenceCell& cell = ReferenceCell::of(static_cast<Shape>(shape));
    if (cells[shape] > 0) highest = std::max(highest, {cell.dimension, cell.order});
  }
  return highest;
}

RawMesh copy_from_gmsh(const std::function<void()>& read_by_group,
                       const std::vector<ListedGroup>& listed, bool only_walls) {
  RawMesh mesh;
  std::tie(mesh.dimension, mesh.order) = dimension_and_order(count_gmsh_cells());
  if (mesh.dimension == 0) throw InputError("it has no lines, surfaces or volumes that are meshed");
  if (mesh.dimension < 3 && only_walls) {
    ++mesh.dimension;
  } else if (mesh.dimension < 3 && !entities_of(mesh.dimension + 1).empty()) {
    fail_only_boundary(mesh.dimension, "its model has one, but with no elements");
  }
  GroupsOf groups_of = make_groups(mesh);
  const bool cells_repeat = read_by_group && std::ranges::any_of(groups_of, [&](const auto& entry) {
                              return entry.first.first == mesh.dimension && entry.second.size() > 1;
                            });
  std::set<int> by_group;  // the dimensions that need the second reading
  for (const Group& group : mesh.groups) {
    if (read_by_group && group.kind == Group::Kind::physical) by_group.insert(group.dimension);
  }

  const NodeTags node_tags(mesh.points);
  std::array<Piles, 4> piles;
  const auto read = [&](int d) {
    piles.at(d) = read_elements(d, d == mesh.dimension, groups_of, node_tags);
  };
  for (int d = mesh.dimension; d >= 0; --d) {
    piles.at(d) = read_listed(mesh, d, listed, node_tags);
    if (piles.at(d).empty() && !by_group.contains(d)) read(d);
  }
  if (!by_group.empty()) {
    read_by_group();
    groups_of = groups_by_number(mesh);
    std::ranges::for_each(by_group, read);
  }
  for (int d = mesh.dimension; d >= 0; --d) {
    if (d < mesh.dimension || cells_repeat) piles.at(d) = merge_repeats(piles.at(d));
    add_sets(mesh, piles.at(d));
  }
  if (mesh.sets.empty()) throw InputError("none of its physical groups has elements");
  mesh.id_limit = std::ssize(mesh.points);
  mesh.node_ids.resize(mesh.id_limit);
  std::iota(mesh.node_ids.begin(), mesh.node_ids.end(), 0);
  mesh.axes = find_axes(mesh);
  return mesh;
}

}  // namespace backheat::meshing
