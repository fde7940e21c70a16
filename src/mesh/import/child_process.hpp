#pragma once

#include <functional>

#include "mesh/raw_mesh.hpp"

namespace backheat::meshing {

/// What a child may use; 0 is no limit.
struct Allowance {
  double bytes = 0.0;
  double seconds = 0.0;  ///< of processor time
};

/// Runs `work`, which must not use MPI, in a silent child process. So Gmsh cannot crash, end or
/// print into the run, and all its memory is given back. Any failure becomes an InputError.
RawMesh run_apart(const std::function<RawMesh()>& work, const Allowance& allowance);

}  // namespace backheat::meshing
