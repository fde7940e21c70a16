#pragma once

#include "solve/linear/multigrid/slices.hpp"

namespace backheat::multigrid {

/// Gauss-Seidel on one level. The rows of a slice have one colour, so none needs another. Between
/// ranks it is the l1 Jacobi method of Baker et al. (2011). Collective.
class Smoother {
 public:
  explicit Smoother(Mat matrix);
  std::size_t size() const { return size_; }
  /// Takes the matrix's present values.
  void assign(Mat matrix);

  /// A forward sweep from x = 0, which also gives b - A x.
  void descend(const double* b, double* x, double* residual, int width);
  /// A backward sweep. `room` is as long as b.
  void ascend(const double* b, double* x, double* workspace, int width);

 private:
  BACKHEAT_SIMD_MEMBER void sweep_forward(const double* b, double* x, double* residual) const;
  BACKHEAT_SIMD_MEMBER void sweep_backward(const double* b, double* x) const;
  BACKHEAT_SIMD_MEMBER void sweep_wide_forward(const Pack* b, Pack* x, Pack* residual) const;
  BACKHEAT_SIMD_MEMBER void sweep_wide_backward(const Pack* b, Pack* x) const;

  std::int32_t size_;
  std::vector<std::int32_t> instances_;  // by row: those with a lower turn are swept before it
  Order order_;
  Slices earlier_;
  Slices later_;
  Halo halo_;
  // By place in the order: the diagonal's share of the pivot that is not its own, and 1 / pivot.
  Vector excess_;
  Vector inverse_;
};

}  // namespace backheat::multigrid
