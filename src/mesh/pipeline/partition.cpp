#include "mesh/pipeline/partition.hpp"

#include <algorithm>
#include <numeric>

#include "mesh/geometry/measure.hpp"

namespace backheat::meshing {
namespace {

constexpr int axis_bits = 21;

/// A point on a grid of 2^21 steps across the cube round a box.
using GridPoint = std::array<std::uint32_t, 3>;

GridPoint on_grid(const Point& point, const Box& box) {
  // The odd factor keeps the rows of a regular mesh away from the steps.
  const double scale = 0.999873 * (1 << axis_bits) / std::max(box.size(), 1e-300);
  GridPoint grid;
  for (int d = 0; d < 3; ++d) {
    grid[d] = static_cast<std::uint32_t>(0.37 + scale * (point[d] - box.lower[d]));
  }
  return grid;
}

/// Halves ranges of ranks, and the elements meant for them, until each range is one rank.
class Bisection {
 public:
  /// Only the first `cell_count` centres count in the balance.
  Bisection(Communicator comm, std::vector<GridPoint> centres, std::size_t cell_count)
      : comm_(comm),
        centres_(std::move(centres)),
        cell_count_(cell_count),
        first_rank_(centres_.size(), 0),
        widths_(comm.size(), 0) {
    widths_[0] = comm.size();
  }

  std::vector<int> run() && {
    while (std::ranges::max(widths_) > 1) {
      const std::vector<std::uint64_t> keys = sorting_keys();
      const std::vector<std::uint64_t> cuts = find_cuts(keys);
      for (std::size_t i = 0; i < keys.size(); ++i) {
        if (keys[i] >= cuts[first_rank_[i]]) first_rank_[i] += widths_[first_rank_[i]] / 2;
      }
      for (int first = comm_.size() - 1; first >= 0; --first) {
        const int width = widths_[first];
        widths_[first] = width / 2;
        widths_[first + width / 2] = width - width / 2;
      }
    }
    return std::move(first_rank_);
  }

 private:
  /// Orders each range's elements along its longest axis, and equals along the next longest.
  std::vector<std::uint64_t> sorting_keys() const {
    std::vector<double> lower(3 * widths_.size(), 1 << axis_bits);
    std::vector<double> upper(3 * widths_.size(), 0.0);
    for (std::size_t i = 0; i < cell_count_; ++i) {
      for (std::size_t d = 0; d < 3; ++d) {
        const std::size_t at = std::size_t{3} * first_rank_[i] + d;
        lower[at] = std::min<double>(lower[at], centres_[i][d]);
        upper[at] = std::max<double>(upper[at], centres_[i][d]);
      }
    }
    comm_.min_each(lower);
    comm_.max_each(upper);
    std::vector<std::array<int, 3>> axes(widths_.size(), {0, 1, 2});
    for (std::size_t r = 0; r < axes.size(); ++r) {
      std::ranges::stable_sort(axes[r], {},
                               [&](int d) { return lower[3 * r + d] - upper[3 * r + d]; });
    }
    std::vector<std::uint64_t> keys(centres_.size());
    for (std::size_t i = 0; i < keys.size(); ++i) {
      for (const int d : axes[first_rank_[i]]) keys[i] = keys[i] << axis_bits | centres_[i][d];
    }
    return keys;
  }

  /// Each range's first key of the upper half, found byte by byte from histograms.
  std::vector<std::uint64_t> find_cuts(const std::vector<std::uint64_t>& keys) const {
    constexpr std::size_t bins = 256;
    std::vector<std::uint64_t> cuts(widths_.size());
    std::vector<double> below(widths_.size());
    for (int shift = 56; shift >= 0; shift -= 8) {
      std::vector<double> counts(bins * widths_.size());
      for (std::size_t i = 0; i < cell_count_; ++i) {
        const std::uint64_t bin = (keys[i] ^ cuts[first_rank_[i]]) >> shift;
        if (bin < bins) counts[bins * first_rank_[i] + bin] += 1;
      }
      comm_.sum_each(counts);
      for (std::size_t r = 0; r < cuts.size(); ++r) {
        if (widths_[r] < 2) continue;
        const double* count = &counts[bins * r];
        const int lower_ranks = widths_[r] / 2;
        if (shift == 56) below[r] = std::reduce(count, count + bins) * lower_ranks / widths_[r];
        std::uint64_t bin = 0;
        while (bin + 1 < bins && count[bin] <= below[r]) below[r] -= count[bin++];
        cuts[r] |= bin << shift;
      }
    }
    return cuts;
  }

  Communicator comm_;
  std::vector<GridPoint> centres_;
  std::size_t cell_count_;
  std::vector<int> first_rank_;  // of each element's range
  std::vector<int> widths_;      // of the range that starts at each rank
};

std::size_t local_cells(const RawMesh& mesh) {
  std::size_t count = 0;
  for (const ElementSet& set : mesh.sets) count += mesh.is_bulk(set) ? set.size() : 0;
  return count;
}

std::vector<int> destinations_of(const RawMesh& mesh, Communicator comm) {
  const Box box = box_of(comm, mesh.points);
  std::vector<GridPoint> centres;
  for (const ElementSet& set : mesh.sets) {
    const ReferenceCell& cell = set.reference();
    for (std::size_t e = 0; e < set.size(); ++e) {
      centres.push_back(on_grid(middle_of(cell, set.nodes_of(e), mesh.points), box));
    }
  }
  return Bisection(comm, std::move(centres), local_cells(mesh)).run();
}

/// What goes to or comes from each rank.
struct Parcels {
  std::vector<std::vector<std::int64_t>> counts;  // of each set's elements
  std::vector<std::vector<std::int64_t>> ids;
  std::vector<std::vector<std::int32_t>> elements;  // their nodes, as indices into `nodes`
  std::vector<std::vector<NodeRecord>> nodes;
};

/// Empties the mesh into parcels.
Parcels pack(RawMesh& mesh, const std::vector<int>& destinations, int ranks) {
  Parcels out;
  out.counts.resize(ranks);
  out.ids.resize(ranks);
  out.elements.resize(ranks);
  out.nodes.resize(ranks);
  auto rank = destinations.begin();
  for (std::size_t s = 0; s < mesh.sets.size(); ++s) {
    ElementSet& set = mesh.sets[s];
    for (std::size_t e = 0; e < set.size(); ++e, ++rank) {
      out.counts[*rank].resize(mesh.sets.size());
      ++out.counts[*rank][s];
      out.ids[*rank].push_back(set.ids[e]);
      for (const std::int32_t node : set.nodes_of(e)) out.elements[*rank].push_back(node);
    }
    set = {set.shape, set.groups, set.total};
  }
  std::vector<std::array<std::int32_t, 2>> packed(mesh.points.size(), {-1, 0});  // rank, index
  for (int r = 0; r < ranks; ++r) {
    for (std::int32_t& node : out.elements[r]) {
      if (packed[node][0] != r) {
        packed[node] = {r, static_cast<std::int32_t>(out.nodes[r].size())};
        out.nodes[r].push_back({mesh.node_ids[node], mesh.points[node]});
      }
      node = packed[node][1];
    }
  }
  mesh.node_ids = std::vector<std::int64_t>();
  mesh.points = std::vector<Point>();
  return out;
}

void unpack(const Parcels& in, RawMesh& mesh) {
  std::vector<NodeRecord> nodes;
  for (const auto& part : in.nodes) nodes.insert(nodes.end(), part.begin(), part.end());
  const std::vector<std::int32_t> local = find_or_add(nodes, mesh.node_ids, mesh.points);
  std::size_t first_node = 0;
  for (std::size_t r = 0; r < in.counts.size(); ++r) {
    auto id = in.ids[r].begin();
    auto node = in.elements[r].begin();
    for (std::size_t s = 0; s < in.counts[r].size(); ++s) {
      ElementSet& set = mesh.sets[s];
      set.ids.insert(set.ids.end(), id, id + in.counts[r][s]);
      id += in.counts[r][s];
      std::size_t at = set.nodes.size();
      set.nodes.resize(set.size() * set.reference().node_count);
      for (; at < set.nodes.size(); ++at) set.nodes[at] = local[first_node + *node++];
    }
    first_node += in.nodes[r].size();
  }
}

/// Sorts a set's elements by their lowest node, by counting.
void order_elements(ElementSet& set, std::size_t node_count) {
  const std::size_t width = set.reference().node_count;
  std::vector<std::int32_t> places(set.size());
  for (std::size_t e = 0; e < set.size(); ++e) {
    places[e] = *std::min_element(&set.nodes[e * width], set.nodes.data() + (e + 1) * width);
  }
  // A small set needs no more bins than it has elements.
  int shift = 0;
  while (node_count >> shift > 4 * set.size()) ++shift;
  std::vector<std::int32_t> starts((node_count >> shift) + 2);
  for (const std::int32_t place : places) ++starts[(place >> shift) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  for (std::int32_t& place : places) place = starts[place >> shift]++;

  const auto permute = [&](auto& items, std::size_t each) {
    std::remove_reference_t<decltype(items)> sorted(items.size());
    for (std::size_t e = 0; e < places.size(); ++e) {
      for (std::size_t a = 0; a < each; ++a) sorted[places[e] * each + a] = items[e * each + a];
    }
    items = std::move(sorted);
  };
  permute(set.nodes, width);
  permute(set.ids, 1);
}

}  // namespace

void partition(RawMesh& mesh, Communicator comm) {
  if (comm.size() == 1) return;
  Parcels parcels = pack(mesh, destinations_of(mesh, comm), comm.size());
  parcels.counts = comm.exchange(parcels.counts);
  parcels.ids = comm.exchange(parcels.ids);
  parcels.elements = comm.exchange(parcels.elements);
  parcels.nodes = comm.exchange(parcels.nodes);
  unpack(parcels, mesh);
}

bool is_unbalanced(const RawMesh& mesh, Communicator comm) {
  const double share = static_cast<double>(mesh.cell_count()) / comm.size();
  return comm.any(static_cast<double>(local_cells(mesh)) > 1.03 * share + 1);
}

std::uint64_t morton_key(const Point& point, const Box& box) {
  std::uint64_t key = 0;
  for (std::uint64_t x : on_grid(point, box)) {
    // Two zero bits go between each two bits.
    x = (x | x << 32) & 0x1f00000000ffff;
    x = (x | x << 16) & 0x1f0000ff0000ff;
    x = (x | x << 8) & 0x100f00f00f00f00f;
    x = (x | x << 4) & 0x10c30c30c30c30c3;
    x = (x | x << 2) & 0x1249249249249249;
    key = key >> 1 | x << 2;
  }
  return key;
}

void order_locally(RawMesh& mesh) {
  std::vector<std::int32_t> numbers(mesh.points.size());
  for (const ElementSet& set : mesh.sets) {
    for (const std::int32_t node : set.nodes) numbers[node] = 1;
  }
  Box box;
  for (const Point& point : mesh.points) box.add(point);
  std::vector<std::pair<std::uint64_t, std::size_t>> order;
  for (std::size_t node = 0; node < numbers.size(); ++node) {
    if (numbers[node] != 0) order.emplace_back(morton_key(mesh.points[node], box), node);
  }
  std::sort(order.begin(), order.end());

  std::vector<std::int64_t> ids(order.size());
  std::vector<Point> points(order.size());
  for (std::size_t i = 0; i < order.size(); ++i) {
    ids[i] = mesh.node_ids[order[i].second];
    points[i] = mesh.points[order[i].second];
    numbers[order[i].second] = static_cast<std::int32_t>(i);
  }
  mesh.node_ids = std::move(ids);
  mesh.points = std::move(points);
  for (ElementSet& set : mesh.sets) {
    for (std::int32_t& node : set.nodes) node = numbers[node];
    order_elements(set, order.size());
  }
}

}  // namespace backheat::meshing
