#include "solve/linear/multigrid/block_cg.hpp"

#include <algorithm>
#include <array>

namespace backheat::multigrid {
namespace {

constexpr int most_iterations = 250;

using Numbers = std::array<double, lanes>;

BACKHEAT_WIDEST_SIMD void multiply_rows(const Rows& rows, const Pack* x, Pack* y, bool adds) {
  for (std::int32_t row = 0; row < rows.count; ++row) {
    if (adds && rows.starts[row] == rows.starts[row + 1]) continue;
    Pack sum = adds ? y[row] : Pack{};
    for (PetscInt k = rows.starts[row]; k < rows.starts[row + 1]; ++k) {
      sum += rows.values[k] * x[rows.columns[k]];
    }
    y[row] = sum;
  }
}

// a . b, then b . b, in each lane.
BACKHEAT_WIDEST_SIMD std::array<Numbers, 2> local_dots(const PackArray& a, const PackArray& b) {
  Pack mixed = {};
  Pack square = {};
  for (std::size_t i = 0; i < a.size(); ++i) {
    mixed += a[i] * b[i];
    square += b[i] * b[i];
  }
  std::array<Numbers, 2> sums{};
  *packs(sums[0].data()) = mixed;
  *packs(sums[1].data()) = square;
  return sums;
}

// y = keep y + add x
BACKHEAT_WIDEST_SIMD void combine(const Numbers& keep, PackArray& y, const Numbers& add,
                                  const PackArray& x) {
  const Pack a = *packs(keep.data());
  const Pack b = *packs(add.data());
  for (std::size_t i = 0; i < y.size(); ++i) y[i] = a * y[i] + b * x[i];
}

// Zero in a lane that is spare, or solved exactly.
Numbers ratios(const Numbers& above, const Numbers& below, double sign = 1.0) {
  Numbers result{};
  for (int j = 0; j < lanes; ++j) result[j] = below[j] > 0.0 ? sign * above[j] / below[j] : 0.0;
  return result;
}

}  // namespace

void BlockCg::multiply(const PackArray& x, PackArray& y) {
  multiply_rows(Rows::near(matrix_), packs(x.data()), packs(y.data()), false);
  if (!halo_.exists()) return;
  multiply_rows(Rows::far(matrix_), packs(halo_.fetch(x.data(), lanes)), packs(y.data()), true);
}

std::optional<int> BlockCg::solve(Cycle& cycle, Matrix& block, std::size_t first, std::size_t count,
                                  double tolerance) {
  const Communicator comm(PetscObjectComm(reinterpret_cast<PetscObject>(matrix_)));
  const auto dots = [&](const PackArray& a, const PackArray& b) {
    std::array<Numbers, 2> sums = local_dots(a, b);
    comm.sum_each({reinterpret_cast<double*>(&sums), 2UL * lanes});
    return sums;
  };
  PackArray solution;
  PackArray residual;
  PackArray direction;
  PackArray work;
  for (PackArray* array : {&solution, &residual, &direction, &work}) array->resize(block.rows());
  for (std::size_t i = 0; i < block.rows(); ++i) {
    for (std::size_t j = 0; j < count; ++j) residual.data()[i * lanes + j] = block(i, first + j);
  }
  Numbers ones{};
  ones.fill(1.0);
  Numbers energy{};
  Numbers initial{};
  for (int iteration = 0; iteration <= most_iterations; ++iteration) {
    cycle.apply(residual.data(), work.data(), lanes);
    const auto [next_energy, error] = dots(residual, work);
    if (iteration == 0) initial = error;
    if (std::ranges::equal(error, initial, [&](double now, double then) {
          return now <= tolerance * tolerance * then;
        })) {
      for (std::size_t i = 0; i < block.rows(); ++i) {
        for (std::size_t j = 0; j < count; ++j)
          block(i, first + j) = solution.data()[i * lanes + j];
      }
      return iteration;
    }
    combine(ratios(next_energy, energy), direction, ones, work);
    energy = next_energy;
    multiply(direction, work);
    const Numbers curvature = dots(direction, work)[0];
    combine(ones, solution, ratios(energy, curvature), direction);
    combine(ones, residual, ratios(energy, curvature, -1.0), work);
  }
  return std::nullopt;
}

}  // namespace backheat::multigrid
