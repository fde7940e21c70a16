#include <fmt/format.h>

#include <algorithm>

#include "case/case.hpp"
#include "mesh/geometry/measure.hpp"
#include "mesh/pipeline/draft.hpp"

namespace backheat::meshing {
namespace {

constexpr std::int64_t most_bodies = 100'000;

/// A selector's box, widened so that what lies on its sides is inside.
Box box_with_tolerance(const Selector& selector, const Box& whole, int dimension,
                       const Axes& axes) {
  Box box;
  box.add(selector.from);
  box.add(selector.to);
  for (int d = 0; d < 3; ++d) {
    // By each axis's own extent, so that the films of a thin stack are told apart.
    const double tolerance = 1e-6 * whole.extent(d) + 1e-10 * whole.size() + whole.rounding();
    const bool in_mesh = std::any_of(axes.begin(), axes.begin() + dimension,
                                     [&](const Point& axis) { return std::abs(axis[d]) > 1e-9; });
    if (selector.kind == Selector::Kind::plane && d == selector.axis) {
      box.lower[d] = box.upper[d] = selector.from[d];
    } else if (selector.kind != Selector::Kind::box || (!in_mesh && box.extent(d) == 0)) {
      box.lower[d] = -infinity;
      box.upper[d] = infinity;
    }
    box.lower[d] -= tolerance;
    box.upper[d] += tolerance;
  }
  return box;
}

/// The connected body of each node of a cell. Bodies are numbered by their lowest node id.
std::vector<int> find_bodies(const Mesh& mesh, std::span<const ElementSet> cells,
                             SharedNodes& shared) {
  const auto count = static_cast<std::int32_t>(mesh.points.size());
  Unions unions(count);
  for (const ElementSet& set : cells) {
    const ReferenceCell& cell = set.reference();
    for (std::size_t at = 0; at < set.nodes.size(); at += cell.node_count) {
      for (int v = 1; v < cell.vertex_count; ++v) unions.join(set.nodes[at], set.nodes[at + v]);
    }
  }
  // The lowest id spreads from rank to rank through the shared nodes.
  std::vector<std::int64_t> lowest = mesh.node_ids;
  std::vector<bool> joins_cells(count);
  for (std::int32_t node = 0; node < count; ++node) {
    const std::int32_t root = unions.find(node);
    lowest[root] = std::min(lowest[root], lowest[node]);
    if (root != node) joins_cells[root] = true;
  }
  for (bool changed = true; changed; changed = mesh.comm.any(changed)) {
    std::vector<std::int64_t> offers;
    for (const std::int32_t node : shared.nodes()) offers.push_back(-lowest[unions.find(node)]);
    offers = shared.largest(std::move(offers));
    changed = false;
    for (std::size_t i = 0; i < offers.size(); ++i) {
      std::int64_t& own = lowest[unions.find(shared.nodes()[i])];
      changed = changed || -offers[i] < own;
      own = std::min(own, -offers[i]);
    }
  }
  std::vector<Key> labels;
  for (std::int32_t node = 0; node < count; ++node) {
    if (joins_cells[node]) labels.push_back({lowest[node], 0});
  }
  const Numbering numbering = number_keys(mesh.comm, std::move(labels));
  if (numbering.total > most_bodies) {
    throw InputError(fmt::format(
        "its cells form {} separate bodies, and the limit is {}; if "
        "neighbouring cells should share nodes, merge those in Gmsh with Coherence Mesh",
        numbering.total, most_bodies));
  }
  auto number = numbering.numbers.begin();
  std::vector<int> bodies(count);
  for (std::int32_t node = 0; node < count; ++node) {
    bodies[node] = joins_cells[node] ? static_cast<int>(*number++) : bodies[unions.find(node)];
  }
  return bodies;
}

/// Consecutive cells of a set that go to one block.
struct Run {
  const BlockKey* key;
  std::size_t end;
};

std::vector<Run> runs_of(const Draft& draft, const ElementSet& set, const std::vector<int>& bodies,
                         std::set<BlockKey>& keys) {
  const ReferenceCell& cell = set.reference();
  const bool has_boxes =
      std::ranges::any_of(draft.regions, [](const Region& r) { return r.cell_group >= 0; });
  std::vector<Run> runs;
  BlockKey key{.groups = set.groups, .shape = set.shape};
  for (std::size_t e = 0; e < set.size(); ++e) {
    key.body = bodies[set.nodes[e * cell.node_count]];
    if (has_boxes) {
      key.groups = set.groups;
      const Point middle = middle_of(cell, set.nodes_of(e), draft.mesh.points);
      for (const Region& region : draft.regions) {
        if (region.cell_group < 0 || !region.box.contains(middle)) continue;
        key.groups.push_back(region.cell_group);
      }
    }
    if (runs.empty() || runs.back().key->body != key.body ||
        (has_boxes && runs.back().key->groups != key.groups)) {
      runs.push_back({&*keys.insert(key).first, 0});
    }
    runs.back().end = e + 1;
  }
  return runs;
}

}  // namespace

std::map<BlockKey, int> Draft::add_blocks(const std::set<BlockKey>& own) {
  std::vector<int> flat;
  for (const BlockKey& key : own) {
    flat.insert(flat.end(),
                {static_cast<int>(key.role), key.body, static_cast<int>(key.shape),
                 key.neighbours[0], key.neighbours[1], static_cast<int>(key.groups.size())});
    flat.insert(flat.end(), key.groups.begin(), key.groups.end());
  }
  flat = mesh.comm.all_gather(flat);
  std::map<BlockKey, int> indices;
  for (auto at = flat.begin(); at != flat.end(); at += 6 + at[5]) {
    indices[{std::vector<int>(at + 6, at + 6 + at[5]),
             static_cast<Block::Role>(at[0]),
             at[1],
             static_cast<Shape>(at[2]),
             {at[3], at[4]}}] = 0;
  }
  for (auto& [key, index] : indices) {
    index = static_cast<int>(mesh.blocks.size());
    mesh.blocks.push_back({.shape = key.shape, .role = key.role, .neighbours = key.neighbours});
    keys.push_back(key);
    for (const int group : key.groups) mesh.groups[group].blocks.push_back(index);
  }
  origins.resize(keys.size());
  return indices;
}

std::string Draft::name_of(int block) const {
  const std::vector<int>& groups = keys[block].groups;
  if (groups.empty() || mesh.groups[groups.front()].kind == Group::Kind::geometric) return "";
  return '"' + mesh.groups[groups.front()].name + '"';
}

void add_regions(Draft& draft, const Case& setup) {
  Mesh& mesh = draft.mesh;
  const Box whole = box_of(mesh.comm, mesh.points);
  const auto add_group = [&](const Selector& selector, int dimension) {
    mesh.groups.push_back({selector.text, 0, dimension, {}, Group::Kind::geometric});
    return static_cast<int>(mesh.groups.size()) - 1;
  };
  const auto add = [&](const Selector& selector, const std::string* interface_key) {
    if (selector.kind == Selector::Kind::name || selector.kind == Selector::Kind::number) return;
    auto region = std::ranges::find(draft.regions, selector.text,
                                    [](const Region& r) { return r.selector.text; });
    if (region == draft.regions.end()) {
      const bool has_cells = selector.kind == Selector::Kind::box;
      region = draft.regions.insert(
          region, {selector, box_with_tolerance(selector, whole, mesh.dimension, mesh.axes),
                   has_cells ? add_group(selector, mesh.dimension) : -1,
                   add_group(selector, mesh.dimension - 1)});
    }
    if (interface_key) mesh.groups[region->face_group].interface_keys.push_back(*interface_key);
  };
  for (const Selection& selection : setup.selections) {
    for (const Selector& selector : selection.selectors) add(selector, nullptr);
    for (const Selector& selector : selection.except) add(selector, nullptr);
  }
  for (const InterfaceSection& section : setup.interfaces) {
    for (const Selector& selector : section.on.selectors) add(selector, &section.on.origin.key);
  }
}

void add_cell_blocks(Draft& draft, std::vector<ElementSet>& sets, SharedNodes& shared) {
  Mesh& mesh = draft.mesh;
  const auto end = std::ranges::find_if(
      sets, [&](const ElementSet& set) { return set.reference().dimension < mesh.dimension; });
  const std::span<ElementSet> cells(sets.begin(), end);
  const std::vector<int> bodies = find_bodies(mesh, cells, shared);
  std::set<BlockKey> keys;
  std::vector<std::vector<Run>> runs;
  for (const ElementSet& set : cells) runs.push_back(runs_of(draft, set, bodies, keys));
  const std::map<BlockKey, int> indices = draft.add_blocks(keys);

  for (std::size_t s = 0; s < cells.size(); ++s) {
    ElementSet set = std::move(cells[s]);
    for (std::int64_t& id : set.ids) id += draft.element_count;
    draft.element_count += set.total;
    const std::size_t width = set.reference().node_count;
    std::size_t start = 0;
    for (const Run& run : runs[s]) {
      Block& block = mesh.blocks[indices.at(*run.key)];
      if (runs[s].size() == 1 && block.ids.empty()) {
        std::swap(block.ids, set.ids);
        std::swap(block.nodes, set.nodes);
        break;
      }
      block.ids.insert(block.ids.end(), set.ids.data() + start, set.ids.data() + run.end);
      block.nodes.insert(block.nodes.end(), set.nodes.data() + start * width,
                         set.nodes.data() + run.end * width);
      start = run.end;
    }
  }
  sets.erase(sets.begin(), end);
  for (const auto& [key, index] : indices) {
    if (key.body >= std::ssize(mesh.bodies)) mesh.bodies.resize(key.body + 1);
    mesh.bodies[key.body].push_back(index);
  }
}

}  // namespace backheat::meshing
