#pragma once

#include <optional>

#include "solve/linear/multigrid/cycle.hpp"

namespace backheat::multigrid {

/// Conjugate gradients on up to `lanes` right sides side by side, which read each matrix once for
/// all. PETSc's block methods lay columns apart, and so cannot. Collective.
class BlockCg {
 public:
  /// The matrix must be positive definite, and outlive this.
  explicit BlockCg(Mat matrix) : matrix_(matrix), halo_(matrix) {}

  /// Overwrites some columns with the solutions, and returns the iterations. If the cycle's
  /// estimates of their errors do not fall by `tolerance`, it returns nothing and leaves them.
  std::optional<int> solve(Cycle& cycle, Matrix& block, std::size_t first, std::size_t count,
                           double tolerance);

 private:
  void multiply(const PackArray& x, PackArray& y);

  Mat matrix_;
  Halo halo_;
};

}  // namespace backheat::multigrid
