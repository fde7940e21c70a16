#pragma once

#include <petscmat.h>

#include <vector>

#include "algebra/dense.hpp"
#include "parallel/petsc.hpp"

namespace backheat {

/// A sparse factor of a distributed matrix. Every call is collective.
class Factor {
 public:
  struct Plan {
    bool symmetric = true;
    /// If above zero, so many ranks each factor the whole matrix and share out the columns of a
    /// block, which beats a distributed factor until memory runs short.
    int copies = 1;
    /// Whether the factor has few dense blocks. PETSc's own LU is then several times quicker to
    /// solve with than the supernodal libraries, whose time goes on tiny BLAS calls.
    bool is_sparse = false;
  };

  Factor(Mat matrix, const Plan& plan);
  Factor(const Factor&) = delete;
  Factor& operator=(const Factor&) = delete;
  ~Factor();

  /// Factors the matrix's present values. Throws NotConverged if it is singular.
  void update();
  /// Overwrites the owned rows of B with A^-1 B, or A^-T B.
  void solve(Matrix& block, bool transpose);

 private:
  void analyse(Mat matrix);
  void solve_here(Matrix& block, bool transpose);

  Mat matrix_;
  Communicator comm_;
  bool symmetric_;
  int copies_;
  bool is_sparse_;
  bool is_mumps_ = false;
  std::vector<std::size_t> starts_;  // of each rank's rows, and their end
  Handle<IS> all_rows_;
  Mat* gathered_ = nullptr;
  Handle<Mat> factor_;
  Handle<Vec> right_;
  Handle<Vec> left_;
  Vector scratch_;
};

}  // namespace backheat
