#pragma once

#include <mpi.h>

#include <string>
#include <vector>

namespace backheat {

/// Whether mpirun, srun or their like started this process.
bool is_launched();

/// Keeps MPI and PETSc running for as long as it lives. It ends only what it has started, so it can
/// attach to a host that has started MPI, or PETSc too. It leaves such a host's allocator and
/// threads as they are.
class Runtime {
 public:
  /// Collective over `ranks`, which may be some of a host's.
  explicit Runtime(const std::vector<std::string>& petsc_options = {},
                   MPI_Comm ranks = MPI_COMM_WORLD);
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;
  ~Runtime();

 private:
  std::vector<std::string> words_;  // PETSc keeps pointers into these
  std::vector<char*> arguments_;
  bool owns_petsc_ = false;
};

}  // namespace backheat
