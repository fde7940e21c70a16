#include "solve/linear/multigrid/smoother.hpp"

#include <algorithm>
#include <cmath>

namespace backheat::multigrid {
namespace {

// A row's turn is its window's first row plus its colour, the lowest that no neighbour there has.
std::vector<std::int32_t> turns_of(const Rows& rows) {
  std::vector<std::int32_t> instances(rows.count, -1);
  std::vector<std::int32_t> taken_by(window + 1, -1);
  for (std::int32_t row = 0; row < rows.count; ++row) {
    const std::int32_t first = row / window * window;
    for (PetscInt k = rows.starts[row]; k < rows.starts[row + 1]; ++k) {
      taken_by[std::max(0, instances[rows.columns[k]] - first + 1)] = row;
    }
    std::int32_t colour = 0;
    while (taken_by[colour + 1] == row) ++colour;
    instances[row] = first + colour;
  }
  return instances;
}

// By turn, and within one by the lengths of the two parts of a row.
Order order_of(std::span<const std::int32_t> instances, std::span<const std::int32_t> earlier,
               std::span<const std::int32_t> later) {
  const auto field = [](std::int64_t number, unsigned shift) {
    return static_cast<std::uint64_t>(std::min<std::int64_t>(number, 0xFFFF)) << shift;
  };
  Order order;
  std::vector<std::uint64_t> keys;
  for (std::int32_t first = 0; first < std::ssize(instances); first += window) {
    keys.clear();
    for (std::int32_t row = first;
         row < std::min<std::int64_t>(first + window, std::ssize(instances)); ++row) {
      keys.push_back(field(instances[row] - first, 48) | field(earlier[row], 32) |
                     field(later[row], 16) | field(row - first, 0));
    }
    std::ranges::sort(keys);
    for (const std::uint64_t key : keys) {
      const std::int32_t row = first + static_cast<std::int32_t>(key & 0xFFFFU);
      if (!order.empty() && instances[row] != instances[order.back()]) fill_last_slice(order);
      order.push_back(row);
    }
  }
  fill_last_slice(order);
  return order;
}

}  // namespace

Smoother::Smoother(Mat matrix) : size_(Rows::near(matrix).count), halo_(matrix) {
  const Rows rows = Rows::near(matrix);
  instances_ = turns_of(rows);
  std::vector<std::int32_t> earlier(size_);
  std::vector<std::int32_t> later(size_);
  for (std::int32_t row = 0; row < size_; ++row) {
    std::int32_t before = 0;
    std::int32_t others = 0;
    for (PetscInt k = rows.starts[row]; k < rows.starts[row + 1]; ++k) {
      before += instances_[rows.columns[k]] < instances_[row] ? 1 : 0;
      others += rows.columns[k] != row ? 1 : 0;
    }
    earlier[row] = before;
    later[row] = others - before;
  }
  order_ = order_of(instances_, earlier, later);
  // The row that is swept first has a finite value by the time that any spare entry reads it.
  const std::int32_t spare = order_.empty() ? 0 : order_.front();
  earlier_ = Slices(order_, earlier, spare);
  later_ = Slices(order_, later, spare);
  excess_.resize(order_.size());
  inverse_.resize(order_.size());
  assign(matrix);
}

// What rounding takes from the entries goes to the diagonal, so that each row keeps its sum: the
// weak leak to the surroundings may be far below the rounding of a strong coupling.
void Smoother::assign(Mat matrix) {
  const Rows rows = Rows::near(matrix);
  const Rows far = Rows::far(matrix);
  halo_.assign(matrix);
  const std::array parts{&later_, &earlier_};
  for (std::size_t i = 0; i < order_.size(); ++i) {
    const std::int32_t row = order_[i];
    const auto lane = static_cast<int>(i % lanes);
    std::array places{later_.place(i / lanes, lane), earlier_.place(i / lanes, lane)};
    double diagonal = 0.0;
    for (PetscInt k = rows.starts[row]; k < rows.starts[row + 1]; ++k) {
      const auto column = static_cast<std::int32_t>(rows.columns[k]);
      const float rounded = column == row ? 0.0F : static_cast<float>(rows.values[k]);
      diagonal += rows.values[k] - rounded;
      if (column == row) continue;
      const std::size_t part = instances_[column] < instances_[row] ? 1 : 0;
      parts[part]->set(places[part], column, rounded);
      places[part] += lanes;
    }
    double outside = 0.0;
    for (PetscInt k = far.count > 0 ? far.starts[row] : 0; far.count > 0 && k < far.starts[row + 1];
         ++k) {
      diagonal += far.values[k] - static_cast<float>(far.values[k]);
      outside += 0.5 * std::abs(far.values[k]);
    }
    excess_[i] = 3.0 * outside > std::abs(diagonal) ? std::copysign(outside, diagonal) : 0.0;
    inverse_[i] = diagonal != 0.0 ? 1.0 / (diagonal + excess_[i]) : 0.0;
  }
}

// After (L + D + E) x = b, the residual is (E - U) x.
BACKHEAT_WIDEST_SIMD void Smoother::sweep_forward(const double* b, double* x,
                                                  double* residual) const {
  const std::size_t slices = order_.size() / lanes;
  for (std::size_t slice = 0; slice < slices; ++slice) {
    const std::int32_t* rows = order_.data() + slice * lanes;
    Pack sum = {};
    Pack load;
    prefetch_window(b, rows[0], slice, 1);
    prefetch_window(x, rows[0], slice, 1);
    gather(b, rows, load);
    earlier_.add_product(slice, x, sum);
    scatter((load - sum) * packs(inverse_.data())[slice], rows, x);
  }
  for (std::size_t slice = 0; slice < slices; ++slice) {
    const std::int32_t* rows = order_.data() + slice * lanes;
    Pack sum = {};
    Pack own;
    prefetch_window(residual, rows[0], slice, 1);
    prefetch_window(x, rows[0], slice, 1);
    gather(x, rows, own);
    later_.add_product(slice, x, sum);
    scatter(packs(excess_.data())[slice] * own - sum, rows, residual);
  }
}

BACKHEAT_WIDEST_SIMD void Smoother::sweep_backward(const double* b, double* x) const {
  for (std::size_t slice = order_.size() / lanes; slice-- > 0;) {
    const std::int32_t* rows = order_.data() + slice * lanes;
    Pack sum = {};
    Pack load;
    Pack own;
    prefetch_window(b, rows[0], slice, -1);
    prefetch_window(x, rows[0], slice, -1);
    gather(b, rows, load);
    gather(x, rows, own);
    earlier_.add_product(slice, x, sum, -1);
    later_.add_product(slice, x, sum, -1);
    load += packs(excess_.data())[slice] * own;
    scatter((load - sum) * packs(inverse_.data())[slice], rows, x);
  }
}

// NOLINTBEGIN(modernize-avoid-c-arrays): they are small enough to live in registers.
BACKHEAT_WIDEST_SIMD void Smoother::sweep_wide_forward(const Pack* b, Pack* x,
                                                       Pack* residual) const {
  for (std::size_t first = 0; first < order_.size(); first += lanes) {
    Pack sums[lanes];
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; ++lane) sums[lane] = -b[order_[first + lane]];
    earlier_.add_wide_product(first / lanes, x, sums);
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; ++lane)
      x[order_[first + lane]] = -inverse_[first + lane] * sums[lane];
  }
  for (std::size_t first = 0; first < order_.size(); first += lanes) {
    Pack sums[lanes];
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; ++lane)
      sums[lane] = -excess_[first + lane] * x[order_[first + lane]];
    later_.add_wide_product(first / lanes, x, sums);
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; ++lane) residual[order_[first + lane]] = -sums[lane];
  }
}

BACKHEAT_WIDEST_SIMD void Smoother::sweep_wide_backward(const Pack* b, Pack* x) const {
  for (std::size_t slice = order_.size() / lanes; slice-- > 0;) {
    const std::size_t first = slice * lanes;
    const std::int32_t* rows = order_.data() + first;
    Pack sums[lanes];
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; ++lane)
      sums[lane] = -b[rows[lane]] - excess_[first + lane] * x[rows[lane]];
    earlier_.add_wide_product(slice, x, sums, -1);
    later_.add_wide_product(slice, x, sums, -1);
#pragma GCC unroll 8
    for (int lane = 0; lane < lanes; ++lane) x[rows[lane]] = -inverse_[first + lane] * sums[lane];
  }
}
// NOLINTEND(modernize-avoid-c-arrays)

void Smoother::descend(const double* b, double* x, double* residual, int width) {
  width > 1 ? sweep_wide_forward(packs(b), packs(x), packs(residual))
            : sweep_forward(b, x, residual);
  halo_.add_product(x, residual, -1.0, width);
}

void Smoother::ascend(const double* b, double* x, double* workspace, int width) {
  if (halo_.exists()) {
    std::copy_n(b, size() * width, workspace);
    halo_.add_product(x, workspace, -1.0, width);
    b = workspace;
  }
  width > 1 ? sweep_wide_backward(packs(b), packs(x)) : sweep_backward(b, x);
}

}  // namespace backheat::multigrid
