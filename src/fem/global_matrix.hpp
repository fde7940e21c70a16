#pragma once

#include <petscmat.h>

#include <cstdint>
#include <vector>

#include "fem/ghosts.hpp"
#include "fem/pattern.hpp"
#include "parallel/petsc.hpp"

namespace backheat {

/// The PETSc matrix that sums the ranks' local matrices. The rows and columns of fixed nodes hold
/// only their diagonal. Values are copied straight into PETSc's arrays. Collective.
class GlobalMatrix {
 public:
  GlobalMatrix(const Mesh& mesh, const Ghosts& ghosts, const Pattern& pattern,
               const std::vector<bool>& fixed);

  void assign(const LocalMatrix& local);
  Mat raw() const { return matrix_; }

 private:
  struct Rows {
    std::vector<PetscInt> starts{0};
    std::vector<PetscInt> columns;
  };
  struct Run {
    std::int32_t from = 0;  // in the local matrix
    std::int32_t to = 0;    // in values_
    std::int32_t length = 0;
  };

  void send_to(std::int64_t entry, std::int32_t place);

  Communicator comm_;
  Rows diagonal_;      // the columns that this rank owns
  Rows off_diagonal_;  // the others
  // The values of both, then those of the entries that other ranks own.
  Vector values_;
  std::size_t owned_entries_ = 0;
  std::vector<Run> runs_;   // of entries that stay together
  Handle<PetscSF> forest_;  // from the entries that others own to their places there
  Handle<Mat> matrix_;
};

}  // namespace backheat
