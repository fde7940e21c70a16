#include <algorithm>
#include <cmath>

#include "mesh/geometry/measure.hpp"
#include "mesh/pipeline/draft.hpp"
#include "mesh/pipeline/partition.hpp"

namespace backheat::meshing {
namespace {

/// How a rank uses a node. The strongest use owns it.
enum Claim : std::uint8_t { unused, across_interface, in_face, in_cell };

template <class Visit>
void for_each_node_list(Mesh& mesh, Visit&& visit) {
  for (Block& block : mesh.blocks) {
    visit(block.nodes, block.role == Block::Role::cell ? in_cell : in_face);
    visit(block.opposite, across_interface);
  }
  for (Tie& tie : mesh.ties) {
    for (TiePatch& patch : tie.patches) {
      visit(patch.near_nodes, in_face);
      visit(patch.far_nodes, across_interface);
    }
  }
}

/// Whether this rank owns each node. Equal claims are decided by lot, for patches of some nodes
/// across, which shares out a boundary evenly without fraying it.
std::vector<bool> draw_owners(const Draft& draft, const std::vector<Claim>& claims, const Box& box,
                              SharedNodes& shared) {
  const Mesh& mesh = draft.mesh;
  const double halvings = std::log2(static_cast<double>(draft.id_limit)) / mesh.dimension - 2;
  const int shift = 63 - 3 * std::clamp(static_cast<int>(halvings), 2, 21);
  std::vector<std::int64_t> bids;
  for (const std::int32_t node : shared.nodes()) {
    const std::uint64_t patch = morton_key(mesh.points[node], box) >> shift;
    const auto lot = static_cast<std::int64_t>(scramble(scramble(patch) + mesh.comm.rank()) >> 40);
    bids.push_back(std::int64_t{claims[node]} << 56 | lot << 32 | mesh.comm.rank());
  }
  const std::vector<std::int64_t> best = shared.largest(bids);
  std::vector<bool> owned(claims.size(), true);
  for (std::size_t i = 0; i < bids.size(); ++i) owned[shared.nodes()[i]] = bids[i] == best[i];
  return owned;
}

}  // namespace

void number_nodes(Draft& draft) {
  Mesh& mesh = draft.mesh;
  std::vector<Claim> claims(mesh.points.size(), unused);
  for_each_node_list(mesh, [&](const std::vector<std::int32_t>& nodes, Claim claim) {
    for (const std::int32_t node : nodes) claims[node] = std::max(claims[node], claim);
  });
  SharedNodes shared(mesh.comm, mesh.node_ids);
  const std::vector<bool> owned =
      draw_owners(draft, claims, box_of(mesh.comm, mesh.points), shared);

  // The curve is the one that the cells were ordered on, with the ghosts at its end.
  constexpr std::uint64_t ghost = std::uint64_t{1} << 63;
  std::vector<std::pair<std::uint64_t, std::size_t>> order;
  order.reserve(claims.size());
  const Box own = box_of(Communicator::self(), mesh.points);
  for (std::size_t node = 0; node < claims.size(); ++node) {
    if (claims[node] == unused) continue;
    order.emplace_back(morton_key(mesh.points[node], own) | (owned[node] ? 0 : ghost), node);
    mesh.owned_count += owned[node] ? 1 : 0;
  }
  std::ranges::stable_sort(order);
  const std::int64_t first = mesh.comm.offset(mesh.owned_count);
  mesh.total_nodes = mesh.comm.sum<std::int64_t>(mesh.owned_count);
  std::vector<std::int64_t> global(claims.size(), -1);
  for (std::int32_t i = 0; i < mesh.owned_count; ++i) global[order[i].second] = first + i;
  shared.take_largest(global);

  std::vector<std::int32_t> numbers(claims.size());
  std::vector<std::int64_t> ids(order.size());
  std::vector<Point> points(order.size());
  mesh.global_nodes.resize(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    const std::size_t node = order[i].second;
    numbers[node] = static_cast<std::int32_t>(i);
    ids[i] = mesh.node_ids[node];
    points[i] = mesh.points[node];
    mesh.global_nodes[i] = global[node];
  }
  mesh.points = std::move(points);
  mesh.node_ids = std::move(ids);
  for_each_node_list(mesh, [&](std::vector<std::int32_t>& nodes, Claim) {
    for (std::int32_t& node : nodes) node = numbers[node];
  });

  if (mesh.total_nodes == draft.id_limit) return;
  std::vector<Key> with_gaps;
  with_gaps.reserve(order.size());
  for (const std::int64_t id : mesh.node_ids) with_gaps.push_back({id, 0});
  mesh.node_ids = number_keys(mesh.comm, std::move(with_gaps)).numbers;
}

}  // namespace backheat::meshing
