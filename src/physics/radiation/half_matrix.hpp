#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "algebra/dense.hpp"

namespace backheat::radiation {

/// A symmetric matrix, held once and in single precision. Row i has the entries of the columns
/// i, i + 1, ... (modulo the size) for half way round, and rows are dealt to the ranks in turn.
class HalfMatrix {
 public:
  HalfMatrix(Communicator comm, std::size_t size);
  /// Over all ranks.
  static double bytes(std::size_t size);

  Communicator comm() const { return comm_; }
  std::size_t size() const { return size_; }
  /// The length of a stored row, which ends in zeros.
  std::size_t width() const { return width_; }
  /// How many entries of a row count.
  std::size_t length_of(std::size_t row) const;
  /// Of a row of this rank.
  std::span<float> row(std::size_t i) { return {&values_[i / comm_.size() * width_], width_}; }
  std::span<const float> row(std::size_t i) const {
    return {&values_[i / comm_.size() * width_], width_};
  }

  /// Every rank has all of `x` and of the result. Collective.
  Vector apply(std::span<const double> x) const;
  /// On every rank. Collective.
  Matrix whole() const;

 private:
  Communicator comm_;
  std::size_t size_;
  std::size_t width_;
  std::vector<float> values_;
};

}  // namespace backheat::radiation
