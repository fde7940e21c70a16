#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "algebra/dense.hpp"
#include "mesh/mesh.hpp"

namespace backheat {

/// Sets of local nodes that are all coupled with each other, `width` nodes to a set.
struct Cliques {
  std::span<const std::int32_t> nodes;
  std::size_t width = 1;
};

/// Which local nodes are coupled by this rank's elements, as compressed rows with rising columns.
class Pattern {
 public:
  /// `more` holds the couplings that are not within one element, such as those across interfaces.
  Pattern(const Mesh& mesh, const std::vector<Cliques>& more);

  std::size_t rows() const { return starts.size() - 1; }
  std::size_t size() const { return columns.size(); }
  /// The place of an entry, which must exist.
  std::size_t find(std::int32_t row, std::int32_t column) const;
  /// For element e of a block with n nodes, entry (a, b) is at offsets[(e n + a) n + b] within
  /// its row, if that has at most `longest_row` entries. Empty for the faces of cells, whose few
  /// entries are searched for.
  const std::vector<std::uint8_t>& offsets(int block) const { return offsets_[block]; }
  static constexpr std::int64_t longest_row = 256;

  std::vector<std::int64_t> starts;
  std::vector<std::int32_t> columns;

 private:
  std::vector<std::vector<std::uint8_t>> offsets_;
};

/// This rank's share of a matrix, on local nodes and without constraints. The whole is the sum of
/// the shares.
class LocalMatrix {
 public:
  explicit LocalMatrix(const Pattern& pattern) : values(pattern.size()), pattern_(&pattern) {}

  const Pattern& pattern() const { return *pattern_; }
  void clear() { std::fill(values.begin(), values.end(), 0.0); }
  /// Adds a dense block, given row after row.
  void add(std::span<const std::int32_t> nodes, std::span<const double> block);
  /// Adds the matrix of an element with n nodes, whose entries lie `stride` apart, row after row.
  [[gnu::always_inline]] void add_element(int block, std::size_t element, const std::int32_t* nodes,
                                          long n, const double* entries, long stride) {
    const std::vector<std::uint8_t>& offsets = pattern_->offsets(block);
    const std::int64_t* starts = pattern_->starts.data();
    for (long a = 0; a < n; ++a, entries += n * stride) {
      if (offsets.empty() || starts[nodes[a] + 1] - starts[nodes[a]] > Pattern::longest_row) {
        for (long b = 0; b < n; ++b)
          values[pattern_->find(nodes[a], nodes[b])] += entries[b * stride];
        continue;
      }
      double* row = values.data() + starts[nodes[a]];
      const std::uint8_t* places = offsets.data() + (element * n + a) * n;
      __builtin_prefetch(places + 2048);
#pragma GCC unroll 10
      for (long b = 0; b < n; ++b) row[places[b]] += entries[b * stride];
    }
  }
  /// Starts to fetch rows that will soon be added to.
  [[gnu::always_inline]] void prefetch_rows(std::span<const std::int32_t> rows) const {
    for (const std::int32_t row : rows) {
      const double* first = values.data() + pattern_->starts[row];
      const double* last = values.data() + pattern_->starts[row + 1] - 1;
      __builtin_prefetch(first, 1);
      __builtin_prefetch(first + (last - first) / 2, 1);
      __builtin_prefetch(last, 1);
    }
  }

  /// y += scale A x, and y += scale A^T x.
  void apply(std::span<const double> x, std::span<double> y, double scale = 1.0) const;
  void apply_transpose(std::span<const double> x, std::span<double> y, double scale = 1.0) const;
  void apply(const Matrix& x, Matrix& y, double scale = 1.0) const;
  void apply_transpose(const Matrix& x, Matrix& y, double scale = 1.0) const;

  Vector values;

 private:
  const Pattern* pattern_;
};

}  // namespace backheat
