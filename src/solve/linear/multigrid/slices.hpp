#pragma once

#include <petscmat.h>

#include <cstdint>
#include <span>
#include <vector>

#include "algebra/dense.hpp"
#include "fem/simd.hpp"
#include "parallel/petsc.hpp"

// Sparse matrices in slices of `lanes` rows, which are multiplied at once (the SELL-C-sigma format
// of Kreutzer et al., 2014). Rows of like length share a slice, so few loops end unexpectedly.
// A vector has a `width` of 1, or else holds a pack of `lanes` columns for each row.
namespace backheat::multigrid {

/// A view of the compressed rows of a rank's part of a matrix.
struct Rows {
  /// The columns that this rank owns, numbered from its first.
  static Rows near(Mat matrix);
  /// The other columns, numbered through `ghosts`. None on one rank.
  static Rows far(Mat matrix, const PetscInt** ghosts = nullptr, PetscInt* ghost_count = nullptr);

  std::int32_t count = 0;
  const PetscInt* starts = nullptr;
  const PetscInt* columns = nullptr;
  const double* values = nullptr;
};

/// Rows are reordered only within windows of this many, so that they keep their locality.
constexpr std::int32_t window = 4096;

/// The row in each lane of each slice. A slice that is not full repeats its last row.
using Order = std::vector<std::int32_t>;
void fill_last_slice(Order& order);

/// Starts to fetch a slice's share of the window of x that comes next, as the rows of a window are
/// met in no order that the processor could foresee. `heading` is 1 or -1.
BACKHEAT_INLINE void prefetch_window(const double* x, std::int32_t row, std::size_t slice,
                                     std::ptrdiff_t heading) {
  __builtin_prefetch(x + (row / window + heading) * window + slice * lanes % window, 0, 2);
}

/// Entries in single precision, which is enough for a preconditioner; sums are in double.
class Slices {
 public:
  Slices() = default;
  /// Room for `lengths[row]` entries in each row, all zeros in the column `spare`.
  Slices(const Order& order, std::span<const std::int32_t> lengths, std::int32_t spare);

  /// The place of a lane's first entry; the next are `lanes` apart.
  std::size_t place(std::size_t slice, int lane) const { return starts_[slice] + lane; }
  void set(std::size_t place, std::int32_t column, float value) {
    columns_[place] = column;
    values_[place] = value;
  }

  /// sum += the rows of a slice times x. `heading` is 1 if the next slices will follow, or -1.
  [[gnu::always_inline]] void add_product(std::size_t slice, const double* x, Pack& sum,
                                          std::ptrdiff_t heading = 1) const {
    for (std::size_t k = starts_[slice]; k < starts_[slice + 1]; k += lanes) {
      __builtin_prefetch(columns_.data() + k + ahead * heading);
      __builtin_prefetch(values_.data() + k + ahead * heading);
      Pack gathered;
      gather(x, columns_.data() + k, gathered);
      sum += Pack(&values_[k]) * gathered;
    }
  }

  /// The same for a wide x, with a sum for each row.
  [[gnu::always_inline]] void add_wide_product(std::size_t slice, const Pack* x, Pack* sums,
                                               std::ptrdiff_t heading = 1) const {
    for (std::size_t k = starts_[slice]; k < starts_[slice + 1]; k += lanes) {
      __builtin_prefetch(columns_.data() + k + ahead * heading);
      __builtin_prefetch(values_.data() + k + ahead * heading);
#pragma GCC unroll 8
      for (int lane = 0; lane < lanes; ++lane) {
        sums[lane] += static_cast<double>(values_[k + lane]) * x[columns_[k + lane]];
      }
    }
  }

 private:
  // The processor's own prefetching does not keep up, least of all backwards.
  static constexpr std::ptrdiff_t ahead = 768;

  std::vector<std::size_t> starts_;
  std::vector<std::int32_t> columns_;
  std::vector<float> values_;
};

/// All of some rows, for products alone.
class SlicedRows {
 public:
  explicit SlicedRows(const Rows& rows);
  /// Takes new values at the same places.
  void assign(const Rows& rows);
  /// y += scale A x
  BACKHEAT_SIMD_MEMBER void add_product(const double* x, double* y, double scale, int width) const;

 private:
  BACKHEAT_SIMD_MEMBER void add_wide_product(const Pack* x, Pack* y, double scale) const;

  Order order_;
  Slices slices_;
};

/// The entries of a distributed matrix whose columns other ranks own. Collective.
class Halo {
 public:
  explicit Halo(Mat matrix);
  /// Whether there are other ranks.
  bool exists() const { return forest_ != nullptr; }
  void assign(Mat matrix) { rows_.assign(Rows::far(matrix)); }
  /// y += scale A x, for the owned parts of both.
  void add_product(const double* x, double* y, double scale, int width);
  /// The values of x in those columns, until the next call.
  const double* fetch(const double* x, int width);

 private:
  SlicedRows rows_;
  Handle<PetscSF> forest_;  // null on one rank
  std::size_t ghost_count_ = 0;
  PackArray ghosts_;
};

/// A distributed matrix, for products alone. Collective.
class SlicedMatrix {
 public:
  explicit SlicedMatrix(Mat matrix) : near_(Rows::near(matrix)), far_(matrix) {}
  /// y += A x
  void add_product(const double* x, double* y, int width) {
    near_.add_product(x, y, 1.0, width);
    far_.add_product(x, y, 1.0, width);
  }

 private:
  SlicedRows near_;
  Halo far_;
};

}  // namespace backheat::multigrid
