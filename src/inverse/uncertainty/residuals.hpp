#pragma once

#include <array>
#include <string>
#include <vector>

#include "inverse/problem/misfit.hpp"

// What the residuals of a fit show of the errors in its data and its model. It is all on the root,
// where rows are in the order of Communicator::gather.
namespace backheat {

/// The residuals of one sensor in one experiment, on a grid.
struct ResidualGrid {
  enum Axis { across, down, time };

  /// Whether neighbours along an axis are close to each other, which a sensor's groups are not.
  bool is_ordered(int axis) const {
    return shape.at(axis) > 1 && (axis == time || layout->distributed);
  }
  /// Calls `visit(first, stride)` for each line of places along an axis.
  template <class Visit>
  void for_each_line(int axis, const Visit& visit) const {
    const std::size_t stride = axis == across ? 1 : axis == down ? shape[0] : shape[0] * shape[1];
    const std::size_t length = stride * shape.at(axis);
    for (std::size_t start = 0; start < rows.size(); start += length) {
      for (std::size_t first = start; first < start + stride; ++first) visit(first, stride);
    }
  }
  /// The mean product of the residuals that are `lag` apart; zero if there are none.
  double covariance(int axis, std::size_t lag) const;

  const SensorLayout* layout = nullptr;
  std::size_t experiment = 0;
  std::array<std::size_t, 3> shape{1, 1, 1};
  std::vector<std::int64_t> rows;  ///< by place, with `across` fastest; -1 where there is no datum
  Vector residuals;                ///< likewise; zero there
  double count = 0.0;
  double mean_square = 0.0;
};

/// Of the measured data, and empty on the other ranks. Collective.
std::vector<ResidualGrid> residual_grids(const Misfit& misfit);

/// The sum of squares of the slowest part of the residuals, if that stands far above the next
/// slowest, as it does for an error of the model but not for correlated noise. Otherwise zero.
double smooth_misfit(const std::vector<ResidualGrid>& grids);

/// The covariance of the errors. It is that of the stated, independent noise unless tests on the
/// residuals deny that. Each sensor then gets its own variance, of which a part is a first-order
/// autoregression along each axis that failed.
class ErrorModel {
 public:
  /// `stated` is the variance of a residual that the noise explains.
  ErrorModel(const std::vector<ResidualGrid>& grids, double stated, double effective_dof);

  bool is_as_stated() const {
    return !is_too_large_ && !is_correlated_in_time() && !is_correlated_in_space();
  }
  bool is_too_large() const { return is_too_large_; }
  bool is_correlated_in_time() const { return is_correlated_[ResidualGrid::time]; }
  bool is_correlated_in_space() const { return is_correlated_[0] || is_correlated_[1]; }
  /// The larger of the stated variance and that of the residuals.
  double variance() const { return variance_; }
  double spare_dof() const { return spare_; }

  /// (covariance - stated * I) times each column.
  Matrix excess_times(const Matrix& block) const;
  /// The variance of a mean over the data that one degree of freedom of the fit stands for, over
  /// what the stated noise would give.
  double inflation() const;

 private:
  struct Fit {
    double variance = 0.0;
    double correlated = 0.0;        // the part of it that is
    std::array<double, 3> decay{};  // from one place to the next
  };

  bool fails_test(int axis) const;
  Fit fit_to(const ResidualGrid& grid) const;

  const std::vector<ResidualGrid>& grids_;
  double stated_;
  double count_ = 0.0;
  double spare_ = 0.0;
  double variance_ = 0.0;
  bool is_too_large_ = false;
  std::array<bool, 3> is_correlated_{};
  std::vector<Fit> fits_;
};

/// A test fires above this standard normal score, so that the few together do so for about one fit
/// in fifty of a right model under white noise.
inline constexpr double significant_score = 2.7;

}  // namespace backheat
