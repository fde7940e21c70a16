#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "parallel/communicator.hpp"

namespace backheat {

using Vector = std::vector<double>;

/// A dense matrix, column after column. A block of distributed vectors is one with local rows.
class Matrix {
 public:
  Matrix() = default;
  Matrix(std::size_t rows, std::size_t columns)
      : rows_(rows), columns_(columns), values_(rows * columns) {}
  /// A single column.
  explicit Matrix(Vector column) : rows_(column.size()), columns_(1), values_(std::move(column)) {}
  static Matrix identity(std::size_t size);

  std::size_t rows() const { return rows_; }
  std::size_t columns() const { return columns_; }
  double& operator()(std::size_t row, std::size_t column) { return values_[row + column * rows_]; }
  double operator()(std::size_t row, std::size_t column) const {
    return values_[row + column * rows_];
  }
  std::span<double> column(std::size_t j) { return {values_.data() + j * rows_, rows_}; }
  std::span<const double> column(std::size_t j) const {
    return {values_.data() + j * rows_, rows_};
  }
  Vector& values() & { return values_; }
  const Vector& values() const& { return values_; }
  Vector values() && { return std::move(values_); }

  /// Makes room, so that appending does not copy.
  void reserve(std::size_t rows, std::size_t columns) { values_.reserve(rows * columns); }
  /// Adds the columns of `more` on the right.
  void append(const Matrix& more);
  Matrix some_columns(std::size_t first, std::size_t count) const;
  Matrix some_rows(std::size_t first, std::size_t count) const;
  void set_rows(std::size_t first, const Matrix& part);
  void scale_rows(std::span<const double> factors);
  Matrix transposed() const;

 private:
  std::size_t rows_ = 0;
  std::size_t columns_ = 0;
  Vector values_;
};

/// y += a x
void add_scaled(std::span<double> y, double a, std::span<const double> x);
inline void add_scaled(Matrix& y, double a, const Matrix& x) {
  add_scaled(y.values(), a, x.values());
}
void scale(std::span<double> x, double a);
Vector difference(std::span<const double> a, std::span<const double> b);
double dot(std::span<const double> a, std::span<const double> b);

Matrix product(const Matrix& a, const Matrix& b);
Vector product(const Matrix& a, std::span<const double> x);
/// A^T B and A^T x.
Matrix transposed_product(const Matrix& a, const Matrix& b);
Vector transposed_product(const Matrix& a, std::span<const double> x);

// The same over rows that are spread across ranks. Collective.
double dot(Communicator comm, std::span<const double> a, std::span<const double> b);
double largest_magnitude(Communicator comm, std::span<const double> x);
Matrix transposed_product(Communicator comm, const Matrix& a, const Matrix& b);
Vector transposed_product(Communicator comm, const Matrix& a, std::span<const double> x);

/// A = vectors diag(values) vectors^T, with falling values.
struct Spectrum {
  Vector values;
  Matrix vectors;
};
Spectrum symmetric_spectrum(Matrix a);
/// A z = value B z, with z^T B z = 1. Nothing if B is not positive definite.
std::optional<Spectrum> pencil_spectrum(Matrix a, Matrix b);

/// A = left diag(values) right^T, with falling values and min(rows, columns) of them.
struct SingularValues {
  Matrix left;
  Vector values;
  Matrix right;
};
SingularValues singular_values(Matrix a);
/// Of a tall matrix whose rows are spread across ranks; `left` is empty. Collective.
SingularValues singular_values(Communicator comm, const Matrix& a);

/// Overwrites B with A^-1 B. False if A is not positive definite.
bool solve_positive(Matrix a, Matrix& b);
/// Overwrites B with A^-1 B. False if A is singular.
bool solve_general(Matrix a, Matrix& b);

}  // namespace backheat
