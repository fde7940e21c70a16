#pragma once

#include <petscpc.h>

#include <vector>

#include "fem/ghosts.hpp"

namespace backheat::multigrid {

/// A level, and the interpolation from it to the one before.
struct CoarseLevel {
  Handle<Mat> interpolation;
  Handle<Mat> matrix;
};

/// Chooses the coarse levels that suit a mesh. Collective.
class Coarsener {
 public:
  Coarsener(const Mesh& mesh, const Ghosts& ghosts, const std::vector<bool>& fixed);
  /// The levels below a matrix, from the finest down. There may be none.
  std::vector<CoarseLevel> levels_below(Mat matrix) const;

 private:
  const Mesh& mesh_;
  const Ghosts& ghosts_;
  const std::vector<bool>& fixed_;
  double threshold_;
};

/// Makes `pc` the library's own algebraic multigrid, leaving alone any option that the user has
/// set. `cautious` gives up the shortcuts, for a matrix on which they have failed. Collective.
void configure_library_cycle(PC pc, const Mesh& mesh, bool cautious);

}  // namespace backheat::multigrid
