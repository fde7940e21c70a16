#include "solve/linear/factor.hpp"

#include <algorithm>

#include "parallel/error.hpp"

namespace backheat {
namespace {

MPI_Comm comm_of(Mat matrix) { return PetscObjectComm(reinterpret_cast<PetscObject>(matrix)); }

bool is_available(Mat matrix, MatSolverType solver, MatFactorType kind) {
  PetscBool available = PETSC_FALSE;
  check(MatGetFactorAvailable(matrix, solver, kind, &available));
  return available == PETSC_TRUE;
}

// MUMPS solves with the transpose when its ninth control is not 1.
void set_mumps_transposed([[maybe_unused]] Mat factor, [[maybe_unused]] bool transposed) {
#ifdef PETSC_HAVE_MUMPS
  check(MatMumpsSetIcntl(factor, 9, transposed ? 0 : 1));
#endif
}

}  // namespace

Factor::Factor(Mat matrix, const Plan& plan)
    : matrix_(matrix),
      comm_(comm_of(matrix)),
      symmetric_(plan.symmetric),
      copies_(plan.copies),
      is_sparse_(plan.is_sparse) {
  const PetscInt* ranges = nullptr;
  check(MatGetOwnershipRanges(matrix, &ranges));
  starts_.assign(ranges, ranges + comm_.size() + 1);
  if (copies_ == 0 && !is_available(matrix, MATSOLVERMUMPS, MAT_FACTOR_LU)) copies_ = 1;
  copies_ = comm_.size() == 1 ? 0 : std::min(copies_, comm_.size());
  const PetscInt rows = comm_.rank() < copies_ ? ranges[comm_.size()] : 0;
  check(ISCreateStride(PETSC_COMM_SELF, rows, 0, 1, all_rows_.out()));
}

Factor::~Factor() {
  factor_.reset();
  if (gathered_ != nullptr) MatDestroySubMatrices(1, &gathered_);
}

void Factor::analyse(Mat matrix) {
  const bool is_whole = Communicator(comm_of(matrix)).size() == 1;
  const bool is_small = is_whole && is_sparse_;
  MatSolverType solver = MATSOLVERPETSC;
  if (!is_small && is_whole && symmetric_ &&
      is_available(matrix, MATSOLVERCHOLMOD, MAT_FACTOR_CHOLESKY)) {
    solver = MATSOLVERCHOLMOD;
  } else if (!is_small && is_available(matrix, MATSOLVERMUMPS, MAT_FACTOR_LU)) {
    solver = MATSOLVERMUMPS;
    is_mumps_ = true;
  } else {
    symmetric_ = false;
  }
  if (symmetric_) check(MatSetOption(matrix, MAT_SPD, PETSC_TRUE));
  check(MatGetFactor(matrix, solver, symmetric_ ? MAT_FACTOR_CHOLESKY : MAT_FACTOR_LU,
                     factor_.out()));
  PetscBool wants_ordering = PETSC_FALSE;
  check(MatFactorGetCanUseOrdering(factor_, &wants_ordering));
  Handle<IS> rows;
  Handle<IS> columns;
  if (wants_ordering == PETSC_TRUE && !symmetric_ && !is_mumps_) {
#ifdef PETSC_HAVE_SUITESPARSE
    const MatOrderingType ordering = MATORDERINGAMD;
#else
    const MatOrderingType ordering = MATORDERINGND;
#endif
    check(MatGetOrdering(matrix, ordering, rows.out(), columns.out()));
  }
  MatFactorInfo info;
  check(MatFactorInfoInitialize(&info));
  info.fill = 5.0;
  check(symmetric_ ? MatCholeskyFactorSymbolic(factor_, matrix, rows, &info)
                   : MatLUFactorSymbolic(factor_, matrix, rows, columns, &info));
  check(MatCreateVecs(matrix, left_.out(), right_.out()));
}

void Factor::update() {
  Mat matrix = matrix_;
  if (copies_ > 0) {
    IS rows = all_rows_;
    check(MatCreateSubMatrices(matrix_, 1, &rows, &rows,
                               gathered_ != nullptr ? MAT_REUSE_MATRIX : MAT_INITIAL_MATRIX,
                               &gathered_));
    matrix = gathered_[0];
  }
  MatFactorError error = MAT_FACTOR_NOERROR;
  if (copies_ == 0 || comm_.rank() < copies_) {
    if (factor_ == nullptr) analyse(matrix);
    MatFactorInfo info;
    check(MatFactorInfoInitialize(&info));
    info.zeropivot = 1e-300;  // an absolute size, which tiny cells would fall below
    check(MatFactorClearError(factor_));
    check(symmetric_ ? MatCholeskyFactorNumeric(factor_, matrix, &info)
                     : MatLUFactorNumeric(factor_, matrix, &info));
    check(MatFactorGetError(factor_, &error));
  }
  if (comm_.any(error != MAT_FACTOR_NOERROR)) {
    throw NotConverged("the matrix of the heat balance is singular, or too large to factor");
  }
}

void Factor::solve_here(Matrix& block, bool transpose) {
  transpose = transpose && !symmetric_;
  scratch_ = block.values();
  // PETSc takes a null array for one that it must allocate.
  scratch_.reserve(1);
  block.values().reserve(1);
  if (block.columns() == 1 || (transpose && !is_mumps_)) {
    for (std::size_t j = 0; j < block.columns(); ++j) {
      check(VecPlaceArray(right_, scratch_.data() + j * block.rows()));
      check(VecPlaceArray(left_, block.column(j).data()));
      check(transpose ? MatSolveTranspose(factor_, right_, left_)
                      : MatSolve(factor_, right_, left_));
      check(VecResetArray(right_));
      check(VecResetArray(left_));
    }
    return;
  }
  const auto wrap = [&](double* values) {
    Handle<Mat> dense;
    check(MatCreateDense(comm_of(factor_), static_cast<PetscInt>(block.rows()), PETSC_DECIDE,
                         PETSC_DETERMINE, static_cast<PetscInt>(block.columns()), values,
                         dense.out()));
    return dense;
  };
  if (transpose) set_mumps_transposed(factor_, true);
  check(MatMatSolve(factor_, wrap(scratch_.data()), wrap(block.values().data())));
  if (transpose) set_mumps_transposed(factor_, false);
}

void Factor::solve(Matrix& block, bool transpose) {
  if (block.columns() == 0) return;
  if (copies_ == 0) return solve_here(block, transpose);
  const auto first_column = [&](int rank) {
    return (block.columns() * std::min(rank, copies_) + copies_ - 1) / copies_;
  };
  const auto width_of = [&](int rank) { return first_column(rank + 1) - first_column(rank); };
  std::vector<Vector> pieces(comm_.size());
  for (int rank = 0; rank < copies_; ++rank) {
    pieces[rank] = block.some_columns(first_column(rank), width_of(rank)).values();
  }
  pieces = comm_.exchange(pieces);
  Matrix whole(starts_.back(), width_of(comm_.rank()));
  if (whole.columns() > 0) {
    for (int rank = 0; rank < comm_.size(); ++rank) {
      const std::size_t rows = starts_[rank + 1] - starts_[rank];
      for (std::size_t j = 0; j < whole.columns(); ++j) {
        std::copy_n(pieces[rank].data() + j * rows, rows, whole.column(j).data() + starts_[rank]);
      }
    }
    solve_here(whole, transpose);
    for (int rank = 0; rank < comm_.size(); ++rank) {
      pieces[rank] = whole.some_rows(starts_[rank], starts_[rank + 1] - starts_[rank]).values();
    }
  }
  pieces = comm_.exchange(pieces);
  for (int rank = 0; rank < copies_; ++rank) {
    std::ranges::copy(pieces[rank], block.values().data() + first_column(rank) * block.rows());
  }
}

}  // namespace backheat
