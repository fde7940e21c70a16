#pragma once

#include <petscmat.h>

#include <functional>

#include "parallel/petsc.hpp"

namespace backheat {

/// A PETSc matrix that is known only by its products with vectors. Collective.
class ShellMatrix {
 public:
  /// y = A x
  using Product = std::function<void(Vec x, Vec y)>;

  /// `rows` and `columns` are those that this rank owns.
  ShellMatrix(MPI_Comm comm, std::size_t rows, std::size_t columns, Product product,
              Product transposed_product);
  ShellMatrix(const ShellMatrix&) = delete;
  ShellMatrix& operator=(const ShellMatrix&) = delete;

  Mat raw() const { return matrix_; }

 private:
  template <bool Transposed>
  static PetscErrorCode multiply(Mat shell, Vec x, Vec y);

  Product product_;
  Product transposed_product_;
  Handle<Mat> matrix_;
};

}  // namespace backheat
