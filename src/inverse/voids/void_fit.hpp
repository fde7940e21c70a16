#pragma once

#include <functional>

#include "inverse/problem/misfit.hpp"
#include "inverse/voids/void_map.hpp"

namespace backheat {

/// Fits a VoidMap, and the case's single values with it, by Levenberg and Marquardt's method. The
/// gradient is exact, from one adjoint. A column of the Jacobian costs a tangent, so it is found
/// again only when its lobe has moved. Every call is collective.
class VoidFit {
 public:
  /// Starts from the misfit's point, at which any other field stays. `noise_variance` is that of a
  /// residual.
  VoidFit(Misfit& misfit, const Surface& surface, VoidMap& map, bool is_resistance,
          double noise_variance);

  /// Leaves the misfit at the best point. `clutter` is the factor by which the errors that matter
  /// exceed the noise. A rough fit moves only the sizes and places of the lobes, and the level.
  void minimise(double clutter, bool is_rough = false);
  double chi2() const { return misfit_.chi2() / noise_variance_; }

  /// For each column of residuals, takes out what the numbers could fit of it. Returns J^T of the
  /// rest, as the derivative in each cell's log conductance and in units of the noise.
  Matrix by_cell(Matrix residuals);
  /// That of the fit's own residual, which is the slope of half of chi^2.
  const Vector& slopes_by_cell();
  /// The gain in chi^2 to expect of a new number that has these slopes, after slopes_by_cell, if
  /// the data see it as well as they do one that is there.
  double promise_of(const VoidMap::Slopes& slopes, const FitNumber& like) const;

  /// The numbers in the order of the covariance: the terms, the single values, then each lobe's.
  std::vector<FitNumber*> numbers();
  std::size_t first_of_lobes() const { return map_.terms.size() + singles_.size(); }
  /// With the effect of the case's uncertain inputs.
  Matrix covariance(double clutter);

 private:
  Vector point() const;
  Matrix unexplained(Matrix residuals);
  /// d variable / d log conductance, at the misfit's point.
  double slope_of_variable(std::size_t owned) const;
  /// This rank's share of the derivative of half of chi^2.
  double share_of_slope(const VoidMap::Slopes& slopes) const;
  /// For each number of the map whose entry of `wanted` is set.
  void for_each_slopes(const std::vector<bool>& wanted,
                       const std::function<void(std::size_t, const VoidMap::Slopes&)>& visit) const;
  void find_images(const std::vector<bool>& is_active);
  Matrix hessian(const std::vector<bool>& is_active, double variance);
  Vector gradient(const std::vector<bool>& is_active, double variance);
  double objective(double variance);
  /// Those of the lobes that have moved, or all.
  void forget_images(bool of_all);

  Misfit& misfit_;
  const Surface& surface_;
  VoidMap& map_;
  double sign_;  // of log value over log conductance
  double noise_variance_;
  Vector start_;
  std::vector<FitNumber> singles_;
  std::vector<std::size_t> single_places_;  // among all the variables
  Vector by_cell_;
};

}  // namespace backheat
