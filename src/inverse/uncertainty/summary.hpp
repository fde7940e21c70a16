#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "algebra/dense.hpp"

namespace backheat {

/// How far an answer can be trusted, besides the deviation of each value. The same on every rank.
struct UncertaintySummary {
  /// "dense" or "low-rank"; empty if there are no error bars.
  std::string method;
  /// Sentences: what the error bars rest on, and where a bound or the penalty sets a value.
  std::vector<std::string> assumptions;

  /// If the values are few, a name for each: PATH, PATH.GROUP or PATH[row of its table, from 1].
  std::vector<std::string> labels;
  Matrix covariance;  ///< in SI, in the order of `labels`
  Matrix correlations;

  /// How many independent combinations of the values the data, not the penalty, decide.
  std::optional<std::int64_t> informed_directions;
  /// Under a penalty, the curvature from the data over that from the penalty in each direction
  /// that was found, falling. A direction above 1 is informed.
  Vector information;
  /// There are more informed directions than were found, so the deviations are approximate.
  bool is_cut_short = false;

  /// The noise that the residuals suggest, in SI, where a sensor does not state its own.
  std::optional<double> noise_estimate;
  /// The rms change in the predictions on a finer discretisation: in SI, and over the noise.
  std::optional<double> discretisation_change;
  std::optional<double> discretisation_over_noise;
};

}  // namespace backheat
