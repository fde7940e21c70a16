#include "algebra/dense.hpp"

#include <petscsys.h>
// Only after petscsys.h:
#include <petscblaslapack.h>

#include <algorithm>
#include <cmath>

#include "parallel/error.hpp"

// Divide and conquer, several times quicker than the routines that PETSc declares.
extern "C" void PETSCBLAS(sygvd, SYGVD)(const PetscBLASInt*, const char*, const char*,
                                        const PetscBLASInt*, double*, const PetscBLASInt*, double*,
                                        const PetscBLASInt*, double*, double*, const PetscBLASInt*,
                                        PetscBLASInt*, const PetscBLASInt*, PetscBLASInt*);

namespace backheat {
namespace {

PetscBLASInt blas(std::size_t count) { return static_cast<PetscBLASInt>(count); }
PetscBLASInt leading(std::size_t rows) { return std::max<PetscBLASInt>(1, blas(rows)); }

// C = op(A) B, where B has `columns` columns.
void multiply(const Matrix& a, bool transpose, const double* b, std::size_t columns, double* c) {
  const PetscBLASInt m = blas(transpose ? a.columns() : a.rows());
  const PetscBLASInt k = blas(transpose ? a.rows() : a.columns());
  const PetscBLASInt n = blas(columns);
  if (m == 0 || n == 0 || k == 0) return;
  const PetscBLASInt rows = blas(a.rows());
  const double one = 1.0;
  const double zero = 0.0;
  const char* operation = transpose ? "T" : "N";
  if (n == 1) {
    const PetscBLASInt width = blas(a.columns());
    BLASgemv_(operation, &rows, &width, &one, a.values().data(), &rows, b, &n, &zero, c, &n);
  } else {
    BLASgemm_(operation, "N", &m, &n, &k, &one, a.values().data(), &rows, b, &k, &zero, c, &m);
  }
}

}  // namespace

Matrix Matrix::identity(std::size_t size) {
  Matrix result(size, size);
  for (std::size_t i = 0; i < size; ++i) result(i, i) = 1.0;
  return result;
}

void Matrix::append(const Matrix& more) {
  if (more.columns_ == 0 && columns_ > 0) return;
  if (columns_ == 0) rows_ = more.rows_;
  values_.insert(values_.end(), more.values_.begin(), more.values_.end());
  columns_ += more.columns_;
}

Matrix Matrix::some_columns(std::size_t first, std::size_t count) const {
  Matrix part(rows_, count);
  std::copy_n(values_.data() + first * rows_, count * rows_, part.values_.data());
  return part;
}

Matrix Matrix::some_rows(std::size_t first, std::size_t count) const {
  Matrix part(count, columns_);
  for (std::size_t j = 0; j < columns_; ++j) {
    std::copy_n(column(j).data() + first, count, part.column(j).data());
  }
  return part;
}

void Matrix::set_rows(std::size_t first, const Matrix& part) {
  for (std::size_t j = 0; j < columns_; ++j) {
    std::ranges::copy(part.column(j), column(j).data() + first);
  }
}

void Matrix::scale_rows(std::span<const double> factors) {
  for (std::size_t j = 0; j < columns_; ++j) {
    for (std::size_t i = 0; i < rows_; ++i) (*this)(i, j) *= factors[i];
  }
}

Matrix Matrix::transposed() const {
  Matrix result(columns_, rows_);
  for (std::size_t j = 0; j < columns_; ++j) {
    for (std::size_t i = 0; i < rows_; ++i) result(j, i) = (*this)(i, j);
  }
  return result;
}

void add_scaled(std::span<double> y, double a, std::span<const double> x) {
  const PetscBLASInt count = blas(x.size());
  const PetscBLASInt stride = 1;
  BLASaxpy_(&count, &a, x.data(), &stride, y.data(), &stride);
}

void scale(std::span<double> x, double a) {
  for (double& value : x) value *= a;
}

Vector difference(std::span<const double> a, std::span<const double> b) {
  Vector result(a.begin(), a.end());
  add_scaled(result, -1.0, b);
  return result;
}

double dot(std::span<const double> a, std::span<const double> b) {
  const PetscBLASInt count = blas(a.size());
  const PetscBLASInt stride = 1;
  return BLASdot_(&count, a.data(), &stride, b.data(), &stride);
}

Matrix product(const Matrix& a, const Matrix& b) {
  Matrix c(a.rows(), b.columns());
  multiply(a, false, b.values().data(), b.columns(), c.values().data());
  return c;
}

Vector product(const Matrix& a, std::span<const double> x) {
  Vector y(a.rows());
  multiply(a, false, x.data(), 1, y.data());
  return y;
}

Matrix transposed_product(const Matrix& a, const Matrix& b) {
  Matrix c(a.columns(), b.columns());
  multiply(a, true, b.values().data(), b.columns(), c.values().data());
  return c;
}

Vector transposed_product(const Matrix& a, std::span<const double> x) {
  Vector y(a.columns());
  multiply(a, true, x.data(), 1, y.data());
  return y;
}

double dot(Communicator comm, std::span<const double> a, std::span<const double> b) {
  return comm.sum(dot(a, b));
}

double largest_magnitude(Communicator comm, std::span<const double> x) {
  double largest = 0.0;
  for (const double value : x) largest = std::max(largest, std::abs(value));
  return comm.max(largest);
}

Matrix transposed_product(Communicator comm, const Matrix& a, const Matrix& b) {
  Matrix c = transposed_product(a, b);
  comm.sum_each(c.values());
  return c;
}

Vector transposed_product(Communicator comm, const Matrix& a, std::span<const double> x) {
  Vector y = transposed_product(a, x);
  comm.sum_each(y);
  return y;
}

std::optional<Spectrum> pencil_spectrum(Matrix a, Matrix b) {
  const std::size_t size = a.rows();
  Spectrum result{Vector(size), Matrix(size, size)};
  if (size == 0) return result;
  const PetscBLASInt n = blas(size);
  const PetscBLASInt kind = 1;
  Vector work(1 + 6 * size + 2 * size * size);
  std::vector<PetscBLASInt> integers(3 + 5 * size);
  const PetscBLASInt work_size = blas(work.size());
  const PetscBLASInt integer_count = blas(integers.size());
  PetscBLASInt info = 0;
  // LAPACK's values rise, so it is given -A.
  scale(a.values(), -1.0);
  PETSCBLAS(sygvd, SYGVD)
  (&kind, "V", "L", &n, a.values().data(), &n, b.values().data(), &n, result.values.data(),
   work.data(), &work_size, integers.data(), &integer_count, &info);
  if (info != 0) return std::nullopt;
  scale(result.values, -1.0);
  result.vectors = std::move(a);
  return result;
}

Spectrum symmetric_spectrum(Matrix a) {
  const std::size_t size = a.rows();
  std::optional<Spectrum> spectrum = pencil_spectrum(std::move(a), Matrix::identity(size));
  if (!spectrum) throw NotConverged("an eigenvalue problem did not converge");
  return std::move(*spectrum);
}

// Each rank's rows reduce to a small square with the same Gram matrix, and those are stacked.
SingularValues singular_values(Communicator comm, const Matrix& a) {
  const SingularValues own = singular_values(a);
  Matrix square = own.right.transposed();
  square.scale_rows(own.values);
  Vector rows = comm.all_gather(square.transposed().values());
  const std::size_t width = a.columns();
  rows.resize(std::max(rows.size(), width * width));
  Matrix stacked(width, rows.size() / std::max<std::size_t>(1, width));
  stacked.values() = std::move(rows);
  SingularValues result = singular_values(stacked.transposed());
  result.left = {};
  return result;
}

SingularValues singular_values(Matrix a) {
  const std::size_t rank = std::min(a.rows(), a.columns());
  SingularValues result{Matrix(a.rows(), rank), Vector(rank), Matrix(rank, a.columns())};
  PetscBLASInt m = blas(a.rows());
  PetscBLASInt n = blas(a.columns());
  PetscBLASInt k = blas(rank);
  Vector work(1);
  PetscBLASInt info = 0;
  // The first call only sizes the workspace.
  for (PetscBLASInt length = -1; rank > 0; length = blas(work.size())) {
    LAPACKgesvd_("S", "S", &m, &n, a.values().data(), &m, result.values.data(),
                 result.left.values().data(), &m, result.right.values().data(), &k, work.data(),
                 &length, &info);
    if (length > 0) break;
    work.resize(static_cast<std::size_t>(work[0]));
  }
  if (info != 0) throw NotConverged("a singular value problem did not converge");
  result.right = result.right.transposed();
  return result;
}

bool solve_positive(Matrix a, Matrix& b) {
  PetscBLASInt n = blas(a.rows());
  PetscBLASInt stride = leading(a.rows());
  PetscBLASInt count = blas(b.columns());
  PetscBLASInt info = 0;
  LAPACKpotrf_("L", &n, a.values().data(), &stride, &info);
  if (info != 0) return false;
  LAPACKpotrs_("L", &n, &count, a.values().data(), &stride, b.values().data(), &stride, &info);
  return true;
}

bool solve_general(Matrix a, Matrix& b) {
  PetscBLASInt n = blas(a.rows());
  PetscBLASInt stride = leading(a.rows());
  PetscBLASInt count = blas(b.columns());
  PetscBLASInt info = 0;
  std::vector<PetscBLASInt> pivots(a.rows() + 1);
  LAPACKgetrf_(&n, &n, a.values().data(), &stride, pivots.data(), &info);
  if (info != 0) return false;
  LAPACKgetrs_("N", &n, &count, a.values().data(), &stride, pivots.data(), b.values().data(),
               &stride, &info);
  return true;
}

}  // namespace backheat
