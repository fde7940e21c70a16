#pragma once

#include <span>
#include <vector>

#include "case/placement.hpp"
#include "inverse/problem/misfit.hpp"
#include "inverse/problem/regulariser.hpp"

namespace backheat {

/// What some candidate sensors would tell of the sought variables. Every rank has the whole of it.
struct Candidates {
  Matrix known;              ///< the precision from the penalty and the other sensors
  std::vector<Matrix> rows;  ///< of each candidate: R, which adds R^T R to the precision
  Vector shares;             ///< of each variable in the sum of the variances
  PlacementSection::Criterion criterion = PlacementSection::Criterion::variance;

  /// At the misfit's point, for the scalar sensors of these names. Collective.
  static Candidates of(Misfit& misfit, const Regulariser& regulariser, double weight,
                       std::span<const std::string> names);

  Matrix covariance(std::span<const std::size_t> chosen) const;
  /// The weighted sum of the variances, or the logarithm of the covariance's determinant.
  double uncertainty(std::span<const std::size_t> chosen) const;
  /// The candidates, in rising order, that leave the least uncertainty: a greedy choice, improved
  /// by exchanges from several starts.
  std::vector<std::size_t> choose(std::size_t count) const;
};

}  // namespace backheat
