#include "solve/linear/multigrid/cycle.hpp"

#include <algorithm>

namespace backheat::multigrid {
namespace {

constexpr PetscInt most_inverted_rows = 200;

}  // namespace

Cycle::Cycle(Mat matrix, std::vector<CoarseLevel> below)
    : comm_(PetscObjectComm(reinterpret_cast<PetscObject>(matrix))) {
  levels_.push_back({Smoother(matrix)});
  for (CoarseLevel& coarse : below) {
    Level& level = levels_.back();
    Handle<Mat> transpose;
    check(MatTranspose(coarse.interpolation, MAT_INITIAL_MATRIX, transpose.out()));
    level.restriction.emplace(transpose);
    level.interpolation.emplace(coarse.interpolation);
    level.coarse_size = Rows::near(coarse.matrix).count;
    if (invert_coarsest(coarse.matrix)) return;
    levels_.push_back({Smoother(coarse.matrix)});
    coarse = {};
  }
}

bool Cycle::invert_coarsest(Mat matrix) {
  PetscInt size = 0;
  PetscInt first = 0;
  PetscInt last = 0;
  check(MatGetSize(matrix, &size, nullptr));
  if (size > most_inverted_rows) return false;
  check(MatGetOwnershipRange(matrix, &first, &last));
  Matrix whole(size, size);
  for (PetscInt row = first; row < last; ++row) {
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const double* values = nullptr;
    check(MatGetRow(matrix, row, &count, &columns, &values));
    for (PetscInt k = 0; k < count; ++k) whole(row, columns[k]) = values[k];
    check(MatRestoreRow(matrix, row, &count, &columns, &values));
  }
  comm_.sum_each(whole.values());
  Matrix inverse = Matrix::identity(size);
  if (comm_.any(size > 0 && !solve_general(std::move(whole), inverse))) return false;
  first_row_ = first;
  inverse_ = inverse.some_rows(first, last - first).transposed();
  return true;
}

void Cycle::refresh(Mat matrix) { levels_.front().smoother.assign(matrix); }

// Where coarsening ends early, the matrix is so near its diagonal that smoothing solves it.
void Cycle::solve_on(std::size_t depth, const double* b, double* x, int width) {
  if (depth == levels_.size()) {
    Matrix whole(width, inverse_.rows());
    std::copy_n(b, inverse_.columns() * width, whole.values().data() + first_row_ * width);
    comm_.sum_each(whole.values());
    std::ranges::copy(product(whole, inverse_).values(), x);
    return;
  }
  Level& level = levels_[depth];
  level.residual.hold(level.smoother.size() * width);
  level.smoother.descend(b, x, level.residual.data(), width);
  if (level.restriction) {
    level.coarse_load.hold(level.coarse_size * width);
    level.correction.hold(level.coarse_size * width);
    std::fill_n(level.coarse_load.data(), level.coarse_size * width, 0.0);
    level.restriction->add_product(level.residual.data(), level.coarse_load.data(), width);
    solve_on(depth + 1, level.coarse_load.data(), level.correction.data(), width);
    level.interpolation->add_product(level.correction.data(), x, width);
  }
  level.smoother.ascend(b, x, level.residual.data(), width);
}

}  // namespace backheat::multigrid
