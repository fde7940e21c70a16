#include "parallel/shell_matrix.hpp"

namespace backheat {
namespace {

#if PETSC_VERSION_LT(3, 24, 0)
using Operation = void (*)();
#else
using Operation = PetscErrorCodeFn*;
#endif

}  // namespace

template <bool Transposed>
PetscErrorCode ShellMatrix::multiply(Mat shell, Vec x, Vec y) {
  return petsc_callback([&] {
    ShellMatrix* self = nullptr;
    check(MatShellGetContext(shell, &self));
    (Transposed ? self->transposed_product_ : self->product_)(x, y);
  });
}

ShellMatrix::ShellMatrix(MPI_Comm comm, std::size_t rows, std::size_t columns, Product product,
                         Product transposed_product)
    : product_(std::move(product)), transposed_product_(std::move(transposed_product)) {
  check(MatCreateShell(comm, static_cast<PetscInt>(rows), static_cast<PetscInt>(columns),
                       PETSC_DETERMINE, PETSC_DETERMINE, this, matrix_.out()));
  check(MatShellSetOperation(matrix_, MATOP_MULT, reinterpret_cast<Operation>(&multiply<false>)));
  check(MatShellSetOperation(matrix_, MATOP_MULT_TRANSPOSE,
                             reinterpret_cast<Operation>(&multiply<true>)));
}

}  // namespace backheat
