#pragma once

#include <array>
#include <span>

#include "fem/local_matrix.hpp"
#include "fem/simd.hpp"

namespace backheat {

/// Isotropic conduction in a block of linear tetrahedra, by the rule of one point. They have so
/// little arithmetic that a Batch spends most of its time between its steps; this fuses the steps,
/// and takes many elements at a time. Arrays have a number for each element, padded to `width`.
class Tetrahedra {
 public:
  static constexpr int width = 16 * lanes;

  Tetrahedra(const Mesh& mesh, int block);

  /// Moves to the next elements, and reads the temperature in them; false when there are none.
  bool next(std::span<const double> temperature);
  void rewind() { first_ = count_ = 0; }

  std::size_t first() const { return first_; }
  int count() const { return count_; }
  const double* centre_temperature() const { return centre_.data(); }

  /// Adds scale * the integral of k grad T . grad phi_a.
  BACKHEAT_SIMD_MEMBER void add_residual(const double* k, double scale, std::span<double> r) const;
  /// Adds its derivative in T, given dk/dT or else null.
  BACKHEAT_SIMD_MEMBER void add_matrix(const double* k, const double* slope, double scale,
                                       LocalMatrix& matrix) const;

 private:
  BACKHEAT_SIMD_MEMBER void read(const double* temperature);

  const Mesh& mesh_;
  const Block& block_;
  int block_index_;
  std::size_t first_ = 0;
  int count_ = 0;
  PackArray centre_;
  PackArray edges_;  // [pack][node 1 to 3][x, y, z, T], less those of node 0
};

}  // namespace backheat
