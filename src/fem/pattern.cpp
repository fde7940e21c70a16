#include "fem/pattern.hpp"

#include <algorithm>
#include <cstring>
#include <limits>
#include <numeric>
#include <utility>

#include "fem/simd.hpp"

namespace backheat {
namespace {

// For each node, where the cliques name it, counted through all the lists.
struct Incidence {
  std::vector<std::int64_t> starts;
  std::vector<std::uint32_t> mentions;
};

Incidence incidence_of(std::size_t node_count, const std::vector<Cliques>& lists) {
  Incidence result;
  result.starts.assign(node_count + 2, 0);
  for (const Cliques& list : lists) {
    for (const std::int32_t node : list.nodes) ++result.starts[node + 2];
  }
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  result.mentions.resize(result.starts.back());
  std::uint32_t mention = 0;
  for (const Cliques& list : lists) {
    for (const std::int32_t node : list.nodes)
      result.mentions[result.starts[node + 1]++] = mention++;
  }
  return result;
}

// A little over the entries of a large mesh of any shape, so that they need not be moved.
std::size_t usual_entries(const Mesh& mesh) {
  std::size_t count = 4 * mesh.points.size();
  for (const Block& block : mesh.blocks) {
    const ReferenceCell& cell = block.reference();
    const std::size_t pairs = block.nodes.size() * (cell.node_count - 1);
    count += cell.order > 1                           ? pairs * 3 / 4
             : cell.is_simplex && cell.dimension == 3 ? pairs / 5
                                                      : pairs / 2;
  }
  return count;
}

// A short list is sorted by counting what lies below each item, which takes no branches.
BACKHEAT_WIDEST_SIMD void sort_distinct(std::span<const std::int32_t> items,
                                        std::span<std::int32_t> sorted) {
  using Group = std::int32_t __attribute__((vector_size(4 * sizeof(std::int32_t))));
  if (items.size() > 128) {
    std::ranges::copy(items, sorted.begin());
    return std::sort(sorted.begin(), sorted.end());
  }
  for (std::size_t first = 0; first < items.size(); first += 16) {
    const std::size_t count = std::min<std::size_t>(16, items.size() - first);
    Group own[4] = {};    // NOLINT(modernize-avoid-c-arrays)
    Group below[4] = {};  // NOLINT(modernize-avoid-c-arrays)
    std::memcpy(&own, &items[first], count * sizeof(std::int32_t));
    for (const std::int32_t other : items) {
#pragma GCC unroll 4
      for (int g = 0; g < 4; ++g) below[g] -= own[g] > other;
    }
    for (std::size_t k = 0; k < count; ++k) sorted[below[k / 4][k % 4]] = items[first + k];
  }
}

}  // namespace

Pattern::Pattern(const Mesh& mesh, const std::vector<Cliques>& more)
    : offsets_(mesh.blocks.size()) {
  std::vector<Cliques> lists;
  for (std::size_t index = 0; index < mesh.blocks.size(); ++index) {
    const Block& block = mesh.blocks[index];
    const std::size_t width = block.reference().node_count;
    lists.push_back({block.nodes, width});
    if (block.role == Block::Role::cell) offsets_[index].resize(block.nodes.size() * width);
  }
  lists.insert(lists.end(), more.begin(), more.end());
  std::vector<std::size_t> first_mention{0};
  for (const Cliques& list : lists)
    first_mention.push_back(first_mention.back() + list.nodes.size());
  if (mesh.comm.any(first_mention.back() > std::numeric_limits<std::uint32_t>::max())) {
    throw InputError(mesh.file + ": one rank would hold too many cells; use more ranks");
  }

  const auto node_count = static_cast<std::int32_t>(mesh.points.size());
  const Incidence incidence = incidence_of(node_count, lists);
  struct Member {
    std::span<const std::int32_t> nodes;
    std::uint8_t* offsets;  // of its element matrix's row; null if they are not kept
  };
  std::vector<Member> members;
  std::vector<std::int32_t> seen_in(node_count, -1);
  std::vector<std::uint8_t> place(node_count);
  std::vector<std::int32_t> found(node_count + 1);
  rows_.reserve(node_count);
  columns_.reserve(usual_entries(mesh));
  for (std::int32_t row = 0; row < node_count; ++row) {
    members.resize(incidence.starts[row + 1] - incidence.starts[row]);
    std::size_t list = 0;
    for (std::size_t k = 0; k < members.size(); ++k) {
      const std::size_t mention = incidence.mentions[incidence.starts[row] + k];
      if (mention >= first_mention[list + 1]) {
        list = std::ranges::upper_bound(first_mention, mention) - first_mention.begin() - 1;
      }
      const auto width = static_cast<std::uint32_t>(lists[list].width);
      const auto at = static_cast<std::uint32_t>(mention - first_mention[list]);
      const bool kept = list < offsets_.size() && !offsets_[list].empty();
      members[k] = {lists[list].nodes.subspan(at - at % width, width),
                    kept ? offsets_[list].data() + std::size_t{at} * width : nullptr};
      __builtin_prefetch(members[k].nodes.data());
      __builtin_prefetch(members[k].offsets, 1);
    }
    std::size_t count = 1;
    found[0] = seen_in[row] = row;
    for (const Member& member : members) {
      for (const std::int32_t node : member.nodes) {
        found[count] = node;
        count += std::exchange(seen_in[node], row) != row ? 1 : 0;
      }
    }
    rows_.push_back({static_cast<std::int32_t>(columns_.size()), static_cast<std::int32_t>(count)});
    columns_.resize(columns_.size() + count);
    const std::span<std::int32_t> entries = std::span(columns_).last(count);
    sort_distinct(std::span(found).first(count), entries);
    for (std::size_t k = 0; k < count; ++k) place[entries[k]] = static_cast<std::uint8_t>(k);
    for (const Member member : members) {
      if (member.offsets == nullptr) continue;
      std::ranges::transform(member.nodes, member.offsets,
                             [from = place.data()](std::int32_t node) { return from[node]; });
    }
  }
  if (mesh.comm.any(size() > std::numeric_limits<std::int32_t>::max() / 2)) {
    throw InputError(mesh.file + ": one rank would hold over 2^30 matrix entries; use more ranks");
  }
}

std::size_t Pattern::find(std::int32_t row, std::int32_t column) const {
  const std::span<const std::int32_t> own = columns_of(row);
  return rows_[row].first + (std::ranges::lower_bound(own, column) - own.begin());
}

void Pattern::rearrange(std::vector<std::int32_t> columns, std::span<const std::int32_t> firsts) {
  for (std::size_t index = 0; index < rows_.size(); ++index) {
    const std::span<const std::int32_t> own = columns_of(index);
    const bool is_there = firsts[index] >= 0;
    rows_[index].first = is_there ? firsts[index] : static_cast<std::int32_t>(columns.size());
    if (!is_there) columns.insert(columns.end(), own.begin(), own.end());
  }
  columns_ = std::move(columns);
}

}  // namespace backheat
