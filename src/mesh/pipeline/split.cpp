#include <algorithm>
#include <tuple>

#include "mesh/pipeline/draft.hpp"

// The cells round a node of an interface fall into sectors that reach each other through sides
// that are not of an interface. Each sector gets its own copy of the node. That one rule covers
// interfaces that end within a body or meet, and one rank sees all the cells round each node.
namespace backheat::meshing {
namespace {

/// A use of a node by a cell, or by a face of that cell.
struct Use {
  std::int64_t node = 0;
  std::int64_t cell = 0;
  /// Hashes of the cell's sides through the node; 0 fills the rest.
  std::array<std::uint64_t, 4> sides{};
  bool is_barrier = false;  // sides[0] is of an interface
};

class Uses {
 public:
  Uses(Mesh& mesh, std::vector<char> marked) : mesh_(mesh), marked_(std::move(marked)) {}

  void add_cells(Block& block) {
    const ReferenceCell& cell = block.reference();
    for (std::size_t at = 0; at < block.nodes.size(); ++at) {
      if (marked_[block.nodes[at]] == 0) continue;
      const std::size_t e = at / cell.node_count;
      const auto a = static_cast<int>(at % cell.node_count);
      auto slot = add(block.nodes[at], block.ids[e]).sides.begin();
      for (const Side& side : cell.sides) {
        if (std::ranges::find(side.nodes, a) == side.nodes.end()) continue;
        std::uint64_t hash = 0;
        for (const int b : side.nodes) hash += hash_of(block.nodes[at - a + b]);
        *slot++ = hash;
      }
    }
  }

  void add_faces(Block& block, const std::vector<FaceOrigin>& origins) {
    const std::size_t width = block.reference().node_count;
    const Block& behind = mesh_.blocks[block.neighbours[0]];
    if (block.role == Block::Role::interface) block.opposite = block.nodes;
    for (std::size_t at = 0; at < block.nodes.size(); ++at) {
      if (marked_[block.nodes[at]] == 0) continue;
      const FaceOrigin& origin = origins[at / width];
      add(block.nodes[at], behind.ids[origin.cell]);
      if (block.role != Block::Role::interface) continue;
      Use& use = add(block.opposite[at], origin.front_id);
      use.is_barrier = true;
      for (const std::int32_t node : block.nodes_of(at / width)) use.sides[0] += hash_of(node);
    }
  }

  std::vector<Use> records;
  std::vector<std::int32_t*> places;  // where each use is written in its block

 private:
  Use& add(std::int32_t& node, std::int64_t cell) {
    places.push_back(&node);
    return records.emplace_back(Use{mesh_.node_ids[node], cell});
  }
  std::uint64_t hash_of(std::int32_t node) const { return scramble(mesh_.node_ids[node]); }

  Mesh& mesh_;
  std::vector<char> marked_;
};

using Sorted = std::tuple<std::int64_t, std::int64_t, std::size_t>;  // node, cell, use

/// Joins the uses of one node, which are in the order of their cells, into sectors.
void find_sectors(std::span<const Sorted> party, const std::vector<Use>& uses, Unions& sectors) {
  constexpr std::int32_t barrier = -1;
  std::vector<std::pair<std::uint64_t, std::int32_t>> sides;
  sides.reserve(4 * party.size());
  sectors.reset(party.size());
  for (std::int32_t i = 0; i < std::ssize(party); ++i) {
    const Use& use = uses[std::get<2>(party[i])];
    if (i > 0 && std::get<1>(party[i - 1]) == use.cell) sectors.join(i - 1, i);
    for (const std::uint64_t side : use.sides) {
      if (side != 0) sides.emplace_back(side, use.is_barrier ? barrier : i);
    }
  }
  std::ranges::sort(sides);
  for (std::size_t first = 0, i = 0; i < sides.size(); ++i) {
    if (sides[i].first != sides[first].first) first = i;
    if (sides[first].second != barrier) sectors.join(sides[first].second, sides[i].second);
  }
}

/// The id of each use's copy. The sector with the lowest cell keeps the node itself.
std::vector<std::int64_t> copies_for(const std::vector<Use>& uses, Draft& draft) {
  std::vector<Sorted> order(uses.size());
  for (std::size_t i = 0; i < uses.size(); ++i) order[i] = {uses[i].node, uses[i].cell, i};
  std::ranges::sort(order);

  std::vector<std::int64_t> copies(uses.size());
  std::int64_t made = 0;
  Unions sectors(0);
  for (auto first = order.begin(); first != order.end();) {
    const std::int64_t node = std::get<0>(*first);
    const auto last =
        std::find_if(first, order.end(), [&](const Sorted& s) { return std::get<0>(s) != node; });
    find_sectors({first, last}, uses, sectors);
    for (std::int32_t i = 0; i < last - first; ++i) {
      const std::int32_t leader = sectors.find(i);
      std::int64_t& copy = copies[std::get<2>(first[i])];
      if (leader < i) {
        copy = copies[std::get<2>(first[leader])];
      } else {
        copy = i == 0 ? node : draft.id_limit + made++;
      }
    }
    first = last;
  }
  const std::int64_t before = draft.mesh.comm.offset(made);
  for (std::int64_t& copy : copies) copy += copy >= draft.id_limit ? before : 0;
  draft.id_limit += draft.mesh.comm.sum(made);
  return copies;
}

}  // namespace

void split_at_interfaces(Draft& draft, SharedNodes& shared) {
  Mesh& mesh = draft.mesh;
  if (std::ranges::count(mesh.blocks, Block::Role::interface, &Block::role) == 0) return;
  std::vector<char> marked(mesh.points.size());
  for (const Block& block : mesh.blocks) {
    if (block.role != Block::Role::interface) continue;
    for (const std::int32_t node : block.nodes) marked[node] = 1;
  }
  shared.take_largest(marked);

  Uses uses(mesh, std::move(marked));
  for (std::size_t b = 0; b < mesh.blocks.size(); ++b) {
    Block& block = mesh.blocks[b];
    if (block.role == Block::Role::cell) uses.add_cells(block);
    if (block.neighbours[0] >= 0) uses.add_faces(block, draft.origins[b]);
  }
  Route route = Route::by_id(mesh.comm, uses.records.size(),
                             [&](std::size_t i) { return uses.records[i].node; });
  const std::vector<std::int64_t> copies =
      route.reply(copies_for(route.send(std::move(uses.records)), draft));

  std::vector<NodeRecord> nodes(copies.size());
  for (std::size_t i = 0; i < nodes.size(); ++i)
    nodes[i] = {copies[i], mesh.points[*uses.places[i]]};
  const std::vector<std::int32_t> local = find_or_add(nodes, mesh.node_ids, mesh.points);
  for (std::size_t i = 0; i < local.size(); ++i) *uses.places[i] = local[i];
}

}  // namespace backheat::meshing
