#include "fem/pattern.hpp"

#include <algorithm>
#include <limits>
#include <numeric>

namespace backheat {
namespace {

// For each node, the cliques that hold it, numbered through all the lists.
struct Incidence {
  std::vector<std::int64_t> starts;
  std::vector<std::uint32_t> cliques;
};

Incidence incidence_of(std::size_t node_count, const std::vector<Cliques>& lists) {
  Incidence result;
  result.starts.assign(node_count + 2, 0);
  for (const Cliques& list : lists) {
    for (const std::int32_t node : list.nodes) ++result.starts[node + 2];
  }
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  result.cliques.resize(result.starts.back());
  std::uint32_t clique = 0;
  for (const Cliques& list : lists) {
    for (std::size_t first = 0; first < list.nodes.size(); first += list.width, ++clique) {
      for (const std::int32_t node : list.nodes.subspan(first, list.width)) {
        result.cliques[result.starts[node + 1]++] = clique;
      }
    }
  }
  return result;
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
  std::vector<std::size_t> first_clique{0};
  for (const Cliques& list : lists) {
    first_clique.push_back(first_clique.back() + list.nodes.size() / list.width);
  }

  const auto node_count = static_cast<std::int32_t>(mesh.points.size());
  const Incidence incidence = incidence_of(node_count, lists);
  struct Member {
    std::span<const std::int32_t> nodes;
    std::uint16_t* offsets;  // of its element matrix; null if they are not kept
  };
  std::vector<Member> members;
  std::vector<std::int32_t> seen_in(node_count, -1);
  std::vector<std::uint16_t> place(node_count);
  starts.reserve(node_count + 1);
  starts.push_back(0);
  for (std::int32_t row = 0; row < node_count; ++row) {
    members.clear();
    columns.push_back(row);
    seen_in[row] = row;
    std::size_t list = 0;
    for (std::int64_t k = incidence.starts[row]; k < incidence.starts[row + 1]; ++k) {
      const std::size_t clique = incidence.cliques[k];
      if (clique >= first_clique[list + 1]) {
        list = std::ranges::upper_bound(first_clique, clique) - first_clique.begin() - 1;
      }
      const std::size_t width = lists[list].width;
      const std::size_t first = (clique - first_clique[list]) * width;
      const bool kept = list < offsets_.size() && !offsets_[list].empty();
      members.push_back({lists[list].nodes.subspan(first, width),
                         kept ? offsets_[list].data() + first * width : nullptr});
      for (const std::int32_t node : members.back().nodes) {
        if (std::exchange(seen_in[node], row) != row) columns.push_back(node);
      }
    }
    const std::span<std::int32_t> entries = std::span(columns).subspan(starts.back());
    if (entries.size() > std::numeric_limits<std::uint16_t>::max()) {
      throw InputError(mesh.file + ": a node has more than 65,535 neighbours; mesh it again");
    }
    std::sort(entries.begin(), entries.end());
    for (std::size_t k = 0; k < entries.size(); ++k) place[entries[k]] = k;
    for (const Member& member : members) {
      const std::size_t width = member.nodes.size();
      for (std::size_t a = 0; a < width && member.offsets != nullptr; ++a) {
        if (member.nodes[a] != row) continue;
        for (std::size_t b = 0; b < width; ++b) {
          member.offsets[a * width + b] = place[member.nodes[b]];
        }
      }
    }
    starts.push_back(static_cast<std::int64_t>(columns.size()));
  }
  columns.shrink_to_fit();
}

std::size_t Pattern::find(std::int32_t row, std::int32_t column) const {
  return std::lower_bound(columns.begin() + starts[row], columns.begin() + starts[row + 1],
                          column) -
         columns.begin();
}

void LocalMatrix::add(std::span<const std::int32_t> nodes, std::span<const double> block) {
  std::size_t entry = 0;
  for (const std::int32_t row : nodes) {
    for (const std::int32_t column : nodes) values[pattern_->find(row, column)] += block[entry++];
  }
}

void LocalMatrix::apply(std::span<const double> x, std::span<double> y, double scale) const {
  const Pattern& p = *pattern_;
  for (std::size_t row = 0; row < p.rows(); ++row) {
    double sum = 0.0;
    for (std::int64_t k = p.starts[row]; k < p.starts[row + 1]; ++k) {
      sum += values[k] * x[p.columns[k]];
    }
    y[row] += scale * sum;
  }
}

void LocalMatrix::apply_transpose(std::span<const double> x, std::span<double> y,
                                  double scale) const {
  const Pattern& p = *pattern_;
  for (std::size_t row = 0; row < p.rows(); ++row) {
    const double factor = scale * x[row];
    if (factor == 0.0) continue;
    for (std::int64_t k = p.starts[row]; k < p.starts[row + 1]; ++k) {
      y[p.columns[k]] += factor * values[k];
    }
  }
}

void LocalMatrix::apply(const Matrix& x, Matrix& y, double scale) const {
  for (std::size_t j = 0; j < x.columns(); ++j) apply(x.column(j), y.column(j), scale);
}

void LocalMatrix::apply_transpose(const Matrix& x, Matrix& y, double scale) const {
  for (std::size_t j = 0; j < x.columns(); ++j) apply_transpose(x.column(j), y.column(j), scale);
}

}  // namespace backheat
