#pragma once

#include <optional>

#include "inverse/methods/optimiser.hpp"
#include "inverse/uncertainty/summary.hpp"

namespace backheat {

/// The linearised posterior of a few values, in scaled variables and in the order of their labels.
/// The same on every rank.
struct SmallPosterior {
  std::vector<std::size_t> places;  ///< of each among all the variables, in rank order
  Matrix covariance;                ///< under the stated noise
  Matrix penalty;                   ///< the precision of the prior that stands for it
  double noise_variance = 1.0;
  /// By how much the residuals widened each value's deviation, and its interval.
  Vector deviation_ratios;
  Vector interval_ratios;
};

struct ErrorBars {
  /// In the owned layout, with NaN for a value on which nothing bears. Absent if there is no noise
  /// and no uncertain input.
  std::optional<std::vector<ErrorBar>> values;
  std::vector<ErrorBar> functionals;  ///< empty if `values` is absent
  /// Independent changes of one standard deviation each, in SI, whose covariances add up to that of
  /// the values: one for each uncertain input, and if the values are few, those from the noise.
  Matrix scatter;
  Matrix probed_moves;         ///< of the values in SI, for each of the request's probes
  double effective_dof = 0.0;  ///< how many degrees of freedom the fit has taken from the data
  UncertaintySummary uncertainty;
  std::optional<SmallPosterior> small;
};

struct ErrorBarRequest {
  /// Of the search that has ended on the misfit's point. Null for a forecast, which has no
  /// residuals to learn from.
  const Estimate* estimate = nullptr;
  /// The gradients, in the owned values, of further quantities that want an error bar.
  Matrix functionals;
  /// Changes of the owned predictions, in SI, whose effects on the answer are wanted.
  Matrix probes;
};

/// At the misfit's point. Collective.
ErrorBars error_bars(Misfit& misfit, Regulariser& regulariser, const InverseSection& settings,
                     const ErrorBarRequest& request, Log& log);

/// The standard deviation of each.
Vector deviations_of(const std::vector<ErrorBar>& bars);

/// Each uncertain input's move by its standard deviation, as owned columns in SI.
Matrix input_deviations(const Unknowns& unknowns);
/// The change of the residual that each of those makes. Collective.
Matrix input_responses(Misfit& misfit);

/// PATH or PATH.GROUP, followed by [number, from 1] if the part has several values.
std::string label_of(const UnknownPart& part, std::uint64_t identity);

/// The places of the sought values among all, in the order of the case. Collective.
std::vector<std::size_t> labelled_places(const Unknowns& unknowns,
                                         std::vector<std::string>* labels = nullptr);

}  // namespace backheat
