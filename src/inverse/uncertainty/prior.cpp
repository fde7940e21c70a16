#include "inverse/uncertainty/prior.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/preconditioners.hpp"
#include "algebra/random.hpp"

namespace backheat {

Prior::Prior(const Variables& variables, const Regulariser& regulariser,
             const PosteriorRequest& request)
    : variables_(variables), free_(request.free) {
  check(MatDuplicate(regulariser.matrix(), MAT_COPY_VALUES, precision_.out()));
  check(MatScale(precision_, request.weight));
  check(MatCreateVecs(precision_, in_.out(), out_.out()));
  assign(in_, free_);
  check(MatDiagonalScale(precision_, in_, in_));
  // The mean of a field may be off by ten times its scale, and any other value by a hundred.
  Vector vague(free_.size(), 1e-4 * request.noise_variance);
  for (std::size_t i = 0; i < vague.size(); ++i) {
    if (request.weight == 0.0 || free_[i] * regulariser.covered()[i] == 0.0) continue;
    vague[i] = 1e-2 * std::min(request.weight, request.noise_variance) * regulariser.masses()[i];
  }
  assign(in_, vague);
  check(MatDiagonalSet(precision_, in_, ADD_VALUES));

  const bool is_solid = std::ranges::any_of(variables.unknowns().parts(), [](const auto& part) {
    return part.dimension + (part.times.empty() ? 0 : 1) > 2;
  });
  is_iterative_ = is_too_large_to_factor(variables.total_size(), is_solid);
  solver_ = make_preconditioner(precision_, is_iterative_);
  if (!is_iterative_) return;
  check(KSPSetType(solver_, KSPCG));
  check(KSPSetTolerances(solver_, 1e-3, 0.0, PETSC_DEFAULT, 20));
}

Matrix Prior::solve(Matrix block) const {
  block.scale_rows(free_);
  return solved(solver_, std::move(block));
}

Handle<Mat> Prior::link_roots() const {
  Handle<Mat> roots;
  check(MatDuplicate(precision_, MAT_DO_NOT_COPY_VALUES, roots.out()));
  for (std::size_t i = 0; i < variables_.size(); ++i) {
    const auto row = static_cast<PetscInt>(variables_.first_owned() + i);
    PetscInt count = 0;
    const PetscInt* columns = nullptr;
    const double* entries = nullptr;
    check(MatGetRow(precision_, row, &count, &columns, &entries));
    Vector values(entries, entries + count);
    for (double& value : values) value = std::sqrt(std::max(0.0, -value));
    check(MatSetValues(roots, 1, &row, count, columns, values.data(), INSERT_VALUES));
    check(MatRestoreRow(precision_, row, &count, &columns, &entries));
  }
  check(MatAssemblyBegin(roots, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(roots, MAT_FINAL_ASSEMBLY));
  return roots;
}

Matrix Prior::signs(std::uint64_t first, std::size_t count) const {
  Matrix result(variables_.size(), count);
  std::uint64_t stream = scramble(first);
  for (const UnknownPart& part : variables_.unknowns().parts()) {
    stream = scramble(stream);
    std::vector<std::uint64_t> bits(part.owned_count);
    for (std::size_t i = 0; i < bits.size(); ++i) bits[i] = scramble(stream ^ part.identity(i));
    for (std::size_t j = 0; j < count; ++j) {
      for (std::size_t i = 0; i < bits.size(); ++i) {
        result(part.owned_offset + i, j) = 2.0 * static_cast<int>((bits[i] >> j) & 1U) - 1.0;
      }
    }
  }
  return result;
}

// A = sum over links of w (e_i - e_j)(e_i - e_j)^T + diag(row sums), so each link needs a number
// of its own that changes sign with its direction. (a_i b_j - a_j b_i) / sqrt(2) is one.
Matrix Prior::draw(Mat roots, std::size_t first, std::size_t count) const {
  const Vector sums = apply(Matrix(Vector(variables_.size(), 1.0))).values();
  const Matrix a = signs(3 * first, count);
  const Matrix b = signs(3 * first + 1, count);
  const Matrix near_a = times(roots, a);
  const Matrix near_b = times(roots, b);
  Matrix result = signs(3 * first + 2, count);
  for (std::size_t j = 0; j < count; ++j) {
    for (std::size_t i = 0; i < sums.size(); ++i) {
      result(i, j) = result(i, j) * std::sqrt(std::max(sums[i], 0.0)) +
                     (a(i, j) * near_b(i, j) - b(i, j) * near_a(i, j)) / std::numbers::sqrt2;
    }
  }
  return result;
}

// For r drawn from A, z = (A^-1 - V V^T) r has the wanted covariance. The part of z_i that is
// proportional to r_i has a known variance, so only the rest is sampled.
Vector Prior::variances_outside(const Matrix& basis, const Vector& inside) const {
  const auto total = static_cast<double>(variables_.total_size());
  const std::size_t width = total > 8000 ? 4 : 32;
  const double affordable = std::clamp((is_iterative_ ? 2e5 : 1.5e6) / total, 8.0, 1024.0);
  const std::size_t samples = (static_cast<std::size_t>(affordable) + width - 1) / width * width;
  const Handle<Mat> roots = link_roots();
  check(MatGetDiagonal(precision_, out_));
  const Vector diagonal = copy_of(out_);
  Matrix sampled(diagonal.size(), 1);
  for (std::size_t first = 0; first < samples; first += width) {
    const Matrix drawn = draw(roots, first, width);
    Matrix outside = drawn;
    add_scaled(outside, -1.0,
               apply(product(basis, transposed_product(variables_.comm(), basis, drawn))));
    outside = solve(std::move(outside));
    for (std::size_t j = 0; j < width; ++j) {
      for (std::size_t i = 0; i < diagonal.size(); ++i) {
        const double rest = outside(i, j) - (1.0 - inside[i]) * drawn(i, j) / diagonal[i];
        sampled(i, 0) += rest * rest / static_cast<double>(samples);
      }
    }
  }
  // A large field gets few samples, so each value borrows from its neighbours.
  const Vector sums = times(roots, Matrix(Vector(diagonal.size(), 1.0))).values();
  for (std::size_t sweep = 0; sweep < 16384 / (samples * samples); ++sweep) {
    const Vector around = times(roots, sampled).values();
    for (std::size_t i = 0; i < sums.size(); ++i) {
      if (sums[i] > 0.0) sampled(i, 0) = 0.2 * sampled(i, 0) + 0.8 * around[i] / sums[i];
    }
  }
  Vector variances = sampled.values();
  for (std::size_t i = 0; i < variances.size(); ++i) {
    variances[i] = free_[i] * (variances[i] + std::pow(1.0 - inside[i], 2) / diagonal[i]);
  }
  return variances;
}

}  // namespace backheat
