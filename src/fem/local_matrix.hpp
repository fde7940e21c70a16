#pragma once

#include <algorithm>
#include <array>

#include "algebra/dense.hpp"
#include "fem/pattern.hpp"

namespace backheat {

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
    const Pattern::Row* rows = &pattern_->row(0);
    for (long a = 0; a < n; ++a, entries += n * stride) {
      if (offsets.empty() || rows[nodes[a]].count > Pattern::longest_row) {
        for (long b = 0; b < n; ++b)
          values[pattern_->find(nodes[a], nodes[b])] += entries[b * stride];
        continue;
      }
      double* row = values.data() + rows[nodes[a]].first;
      const std::uint8_t* places = offsets.data() + (element * n + a) * n;
      __builtin_prefetch(places + 2048);
#pragma GCC unroll 10
      for (long b = 0; b < n; ++b) row[places[b]] += entries[b * stride];
    }
  }
  /// The same for four distinct nodes of a cell. All of a row is read before any of it is written,
  /// lest each read wait for the write before it.
  [[gnu::always_inline]] void add_tetrahedron(int block, std::size_t element,
                                              const std::int32_t* nodes, const double* entries,
                                              long stride) {
    std::array<double*, 4> rows;
    std::int32_t longest = 0;
#pragma GCC unroll 4
    for (int a = 0; a < 4; ++a) {
      rows[a] = values.data() + pattern_->row(nodes[a]).first;
      longest = std::max(longest, pattern_->row(nodes[a]).count);
    }
    if (longest > Pattern::longest_row)
      return add_element(block, element, nodes, 4, entries, stride);
    const std::uint8_t* places = pattern_->offsets(block).data() + 16 * element;
    __builtin_prefetch(places + 2048);
#pragma GCC unroll 4
    for (long a = 0; a < 4; ++a) {
      std::array<double*, 4> at;
      std::array<double, 4> sum;
#pragma GCC unroll 4
      for (long b = 0; b < 4; ++b) {
        at[b] = rows[a] + places[4 * a + b];
        sum[b] = *at[b] + entries[(4 * a + b) * stride];
      }
#pragma GCC unroll 4
      for (long b = 0; b < 4; ++b) *at[b] = sum[b];
    }
  }
  /// Starts to fetch rows that will soon be added to.
  [[gnu::always_inline]] void prefetch_rows(std::span<const std::int32_t> rows) const {
    for (const std::int32_t row : rows) {
      const double* first = values.data() + pattern_->row(row).first;
      const double* last = first + pattern_->row(row).count - 1;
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
