#pragma once

#include <array>

#include "mesh/reference_cell.hpp"
#include "parallel/communicator.hpp"

namespace backheat::meshing {

/// How many cells there are of each shape.
using CellCounts = std::array<double, shape_count>;

/// What a run has to work with.
struct Capacity {
  int ranks = 1;
  double bytes = 0.0;  ///< of all ranks together

  /// Collective.
  static Capacity of(Communicator comm);
};

/// The bytes that one process on this machine may use, at most.
double machine_memory();

/// Fails, with the mend, if the mesh cannot be solved on once it is refined. The estimates are low
/// ones, so that nothing that could fit is refused.
void check_capacity(const CellCounts& cells, int refine, int order, const Capacity& capacity);

}  // namespace backheat::meshing
