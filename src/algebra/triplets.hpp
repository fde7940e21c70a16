#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "algebra/dense.hpp"

namespace backheat {

/// A sparse matrix on one rank, as a list of entries. Repeated entries add up.
class Triplets {
 public:
  struct Entry {
    std::int32_t row;
    std::int32_t column;
    double value;
  };

  void add(std::size_t row, std::size_t column, double value) {
    if (value == 0.0) return;
    entries_.push_back({static_cast<std::int32_t>(row), static_cast<std::int32_t>(column), value});
  }
  /// As `add`, but joins an entry with a recent one in the same place, as assembly makes many.
  void merge(std::size_t row, std::size_t column, double value);
  void clear() { entries_.clear(); }
  const std::vector<Entry>& entries() const { return entries_; }

  /// y += scale A x, and y += scale A^T x.
  void apply(std::span<const double> x, std::span<double> y, double scale = 1.0) const;
  void apply_transpose(std::span<const double> x, std::span<double> y, double scale = 1.0) const;
  void apply(const Matrix& x, Matrix& y, double scale = 1.0) const;
  void apply_transpose(const Matrix& x, Matrix& y, double scale = 1.0) const;

 private:
  std::vector<Entry> entries_;
  std::vector<std::uint32_t> recent_;  // by row and column parity; may be stale
};

}  // namespace backheat
