#pragma once

#include <string>
#include <vector>

namespace backheat {

/// Whether mpirun, srun or their like started this process.
bool is_launched();

/// Keeps MPI and PETSc running for as long as it lives.
class Runtime {
 public:
  explicit Runtime(const std::vector<std::string>& petsc_options);
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;
  ~Runtime();

 private:
  std::vector<std::string> words_;  // PETSc keeps pointers into these
  std::vector<char*> arguments_;
};

}  // namespace backheat
