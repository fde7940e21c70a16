#pragma once

#include <optional>
#include <vector>

#include "solve/linear/multigrid/hierarchy.hpp"
#include "solve/linear/multigrid/smoother.hpp"

namespace backheat::multigrid {

/// One V-cycle through given levels, which is symmetric if the matrix is. Collective.
class Cycle {
 public:
  Cycle(Mat matrix, std::vector<CoarseLevel> below);

  /// Gives the finest level the matrix's present values. The others stay as they were.
  void refresh(Mat matrix);
  /// x is about A^-1 b, for the owned parts of both.
  void apply(const double* b, double* x, int width = 1) { solve_on(0, b, x, width); }

 private:
  struct Level {
    Smoother smoother;
    PackArray residual;
    // To and from the next level, with its right side and solution.
    std::optional<SlicedMatrix> restriction;
    std::optional<SlicedMatrix> interpolation;
    std::size_t coarse_size = 0;
    PackArray coarse_load;
    PackArray correction;
  };

  bool invert_coarsest(Mat matrix);
  void solve_on(std::size_t depth, const double* b, double* x, int width);

  Communicator comm_;
  std::vector<Level> levels_;
  // This rank's rows of the inverse of a last, small level, as columns, and the first of them.
  Matrix inverse_;
  std::size_t first_row_ = 0;
};

}  // namespace backheat::multigrid
