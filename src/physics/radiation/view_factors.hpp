#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include "physics/radiation/cavity.hpp"
#include "physics/radiation/half_matrix.hpp"

namespace backheat::radiation {

/// The exchange areas S_ij = A_i F_ij among the radiating sides of a cavity, with F_ij summed over
/// j and its images. S is symmetric, and in a closed cavity row i sums to A_i, both to rounding.
/// Every rank has every vector, and calls that take or give one are collective.
class ViewFactors {
 public:
  /// `areas` are those of the sides in the heat balance, which may be curved or have a depth.
  /// An empty `cache` is not used.
  ViewFactors(Communicator comm, const Cavity& cavity, const std::vector<Side>& sides, Vector areas,
              const std::filesystem::path& cache = {});

  Communicator comm() const { return matrix_.comm(); }
  std::size_t size() const { return areas_.size(); }
  const Vector& areas() const { return areas_; }
  bool was_cached() const { return was_cached_; }
  /// By how much the worst row of F missed its sum before it was made to.
  double row_error() const { return row_error_; }

  /// S x
  Vector apply(std::span<const double> x) const;
  /// S
  Matrix whole() const;

 private:
  void balance(std::span<const Facet> facets, double unit_area, bool is_open);

  // S = scales * matrix * scales + diagonal.
  HalfMatrix matrix_;
  Vector areas_;
  Vector scales_;
  Vector diagonal_;
  bool was_cached_ = false;
  double row_error_ = 0.0;
};

}  // namespace backheat::radiation
