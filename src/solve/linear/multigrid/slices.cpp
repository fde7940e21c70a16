#include "solve/linear/multigrid/slices.hpp"

#include <petscsf.h>

#include <algorithm>
#include <numeric>

namespace backheat::multigrid {
namespace {

bool is_distributed(Mat matrix) {
  PetscBool is_so = PETSC_FALSE;
  check(PetscObjectBaseTypeCompare(reinterpret_cast<PetscObject>(matrix), MATMPIAIJ, &is_so));
  return is_so == PETSC_TRUE;
}

MPI_Datatype pack_type() {
  static MPI_Datatype type = [] {
    MPI_Datatype made = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(lanes, MPI_DOUBLE, &made);
    MPI_Type_commit(&made);
    return made;
  }();
  return type;
}

// The arrays of a sequential matrix stay where they are for as long as it lives.
Rows rows_of(Mat part) {
  Rows rows;
  PetscInt count = 0;
  PetscBool done = PETSC_FALSE;
  check(MatGetRowIJ(part, 0, PETSC_FALSE, PETSC_FALSE, &count, &rows.starts, &rows.columns, &done));
  check(MatSeqAIJGetArrayRead(part, &rows.values));
  rows.count = static_cast<std::int32_t>(count);
  Rows lent = rows;
  check(MatSeqAIJRestoreArrayRead(part, &lent.values));
  check(MatRestoreRowIJ(part, 0, PETSC_FALSE, PETSC_FALSE, &count, &lent.starts, &lent.columns,
                        &done));
  return rows;
}

// The rows that are not empty, by length within each window.
Order order_by_length(std::span<const std::int32_t> lengths) {
  Order order;
  std::vector<std::int32_t> places;
  for (std::size_t first = 0; first < lengths.size(); first += window) {
    const auto some = lengths.subspan(first, std::min<std::size_t>(window, lengths.size() - first));
    places.assign(std::ranges::max(some) + 2, 0);
    for (const std::int32_t length : some) places[length + 1] += length > 0 ? 1 : 0;
    std::partial_sum(places.begin(), places.end(), places.begin());
    const std::size_t before = order.size();
    order.resize(before + places.back());
    for (std::size_t k = 0; k < some.size(); ++k) {
      if (some[k] > 0) order[before + places[some[k]]++] = static_cast<std::int32_t>(first + k);
    }
    fill_last_slice(order);
  }
  return order;
}

}  // namespace

Rows Rows::near(Mat matrix) {
  if (is_distributed(matrix)) check(MatMPIAIJGetSeqAIJ(matrix, &matrix, nullptr, nullptr));
  return rows_of(matrix);
}

Rows Rows::far(Mat matrix, const PetscInt** ghosts, PetscInt* ghost_count) {
  if (!is_distributed(matrix)) return {};
  Mat part = nullptr;
  check(MatMPIAIJGetSeqAIJ(matrix, nullptr, &part, ghosts));
  check(MatGetLocalSize(part, nullptr, ghost_count));
  return rows_of(part);
}

void fill_last_slice(Order& order) {
  while (order.size() % lanes != 0) order.push_back(order.back());
}

Slices::Slices(const Order& order, std::span<const std::int32_t> lengths, std::int32_t spare)
    : starts_{0} {
  for (std::size_t first = 0; first < order.size(); first += lanes) {
    std::size_t longest = 0;
    for (int lane = 0; lane < lanes; ++lane) {
      longest = std::max<std::size_t>(longest, lengths[order[first + lane]]);
    }
    starts_.push_back(starts_.back() + lanes * longest);
  }
  columns_.assign(starts_.back(), spare);
  values_.resize(starts_.back());
}

SlicedRows::SlicedRows(const Rows& rows) {
  std::vector<std::int32_t> lengths(rows.count);
  for (std::int32_t row = 0; row < rows.count; ++row) {
    lengths[row] = static_cast<std::int32_t>(rows.starts[row + 1] - rows.starts[row]);
  }
  order_ = order_by_length(lengths);
  slices_ = Slices(order_, lengths, 0);
  assign(rows);
}

void SlicedRows::assign(const Rows& rows) {
  for (std::size_t i = 0; i < order_.size(); ++i) {
    std::size_t place = slices_.place(i / lanes, static_cast<int>(i % lanes));
    for (PetscInt k = rows.starts[order_[i]]; k < rows.starts[order_[i] + 1]; ++k, place += lanes) {
      slices_.set(place, static_cast<std::int32_t>(rows.columns[k]),
                  static_cast<float>(rows.values[k]));
    }
  }
}

BACKHEAT_WIDEST_SIMD void SlicedRows::add_wide_product(const Pack* x, Pack* y, double scale) const {
  for (std::size_t slice = 0; slice < order_.size() / lanes; ++slice) {
    const std::int32_t* rows = order_.data() + slice * lanes;
    Pack sums[lanes] = {};  // NOLINT(modernize-avoid-c-arrays)
    slices_.add_wide_product(slice, x, sums);
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; ++lane) sums[lane] = y[rows[lane]] + scale * sums[lane];
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; ++lane) y[rows[lane]] = sums[lane];
  }
}

BACKHEAT_WIDEST_SIMD void SlicedRows::add_product(const double* x, double* y, double scale,
                                                  int width) const {
  if (width > 1) return add_wide_product(packs(x), packs(y), scale);
  for (std::size_t slice = 0; slice < order_.size() / lanes; ++slice) {
    const std::int32_t* rows = order_.data() + slice * lanes;
    Pack sum = {};
    Pack before;
    slices_.add_product(slice, x, sum);
    gather(y, rows, before);
    scatter(before + scale * sum, rows, y);
  }
}

Halo::Halo(Mat matrix) : rows_(Rows::far(matrix)) {
  if (!is_distributed(matrix)) return;
  const PetscInt* ghosts = nullptr;
  PetscInt count = 0;
  PetscLayout owners = nullptr;
  Rows::far(matrix, &ghosts, &count);
  ghost_count_ = count;
  check(MatGetLayouts(matrix, nullptr, &owners));
  check(PetscSFCreate(PetscObjectComm(reinterpret_cast<PetscObject>(matrix)), forest_.out()));
  check(PetscSFSetGraphLayout(forest_, owners, count, nullptr, PETSC_COPY_VALUES, ghosts));
}

const double* Halo::fetch(const double* x, int width) {
  MPI_Datatype unit = width > 1 ? pack_type() : MPI_DOUBLE;
  ghosts_.hold(ghost_count_ * width);
  check(PetscSFBcastBegin(forest_, unit, x, ghosts_.data(), MPI_REPLACE));
  check(PetscSFBcastEnd(forest_, unit, x, ghosts_.data(), MPI_REPLACE));
  return ghosts_.data();
}

void Halo::add_product(const double* x, double* y, double scale, int width) {
  if (exists()) rows_.add_product(fetch(x, width), y, scale, width);
}

}  // namespace backheat::multigrid
