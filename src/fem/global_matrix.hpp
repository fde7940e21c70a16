#pragma once

#include <petscmat.h>

#include <cstdint>
#include <optional>
#include <vector>

#include "fem/dof_map.hpp"
#include "fem/local_matrix.hpp"
#include "parallel/petsc.hpp"

namespace backheat {

/// The PETSc matrix that sums the ranks' local matrices. The rows and columns of fixed nodes hold
/// only their diagonal. Values are copied straight into PETSc's arrays. Collective.
class GlobalMatrix {
 public:
  /// Most rows are just as they are in the local matrix. With `has_workspace` it rearranges the
  /// pattern so that they lie where PETSc reads them, and they need no copy if assembled in
  /// `workspace`.
  GlobalMatrix(const DofMap& dofs, Pattern& pattern, const std::vector<bool>& fixed,
               bool has_workspace = false);

  /// Null without `has_workspace`. A change to it spoils this matrix until the next `assign`.
  LocalMatrix* workspace() { return workspace_ ? &*workspace_ : nullptr; }
  void assign(const LocalMatrix& local);
  Mat raw() const { return matrix_; }

 private:
  class Builder;
  struct Rows {
    std::vector<PetscInt> starts{0};
    std::vector<PetscInt> columns;
  };
  struct Run {
    std::int32_t from = 0;  // in the local matrix
    std::int32_t to = 0;    // in values_
    std::int32_t length = 0;
  };

  Communicator comm_;
  Rows diagonal_;      // the columns that this rank owns
  Rows off_diagonal_;  // the others
  // The values of both, then those of the entries that other ranks own: in one of these two.
  double* values_ = nullptr;
  std::optional<LocalMatrix> workspace_;
  Vector own_values_;
  std::size_t owned_entries_ = 0;
  std::vector<Run> runs_;               // of entries that stay together
  std::vector<std::int32_t> received_;  // the places that other ranks add to
  Handle<PetscSF> forest_;              // from the entries that others own to their places there
  Handle<Mat> matrix_;
};

}  // namespace backheat
