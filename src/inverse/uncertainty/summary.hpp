#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include <cmath>
#include <map>
#include "algebra/dense.hpp"

namespace backheat {

/// How far one number can be trusted, in SI. NaN for what is not known.
struct ErrorBar {
  double deviation = NAN;        ///< from everything that is accounted for
  double noise_deviation = NAN;  ///< from independent noise of the stated size alone
  /// Of the 95% interval, as distances from the value: down to its low end, and up to its high one.
  double below = NAN;
  double above = NAN;
};

/// With a row for each, and a column for each of their numbers; and back.
Matrix table_of(const std::vector<ErrorBar>& bars);
std::vector<ErrorBar> bars_of(const Matrix& table);

/// How far an unknown moves when a known input rises by 1%, or by 1 K if it is a temperature.
struct BudgetEntry {
  std::string unknown;
  std::string input;
  bool is_per_kelvin = false;
  double move = 0.0;   ///< in SI; of several values, the rms with the sign of the mean
  double share = 0.0;  ///< of the unknown's size; NaN for a temperature, or a size of zero
  std::string unit;    ///< the unknown's

  std::string in_words() const;
};

/// The distance and the time over which a field or a history is smoothed; NaN where it has none.
struct Resolving {
  double length = NAN;
  double time = NAN;
};

/// How the Markov chains of a sampled posterior did.
struct ChainSummary {
  int chains = 0;
  std::int64_t draws = 0;
  double acceptance = 0.0;
  double r_hat = NAN;            ///< the worst of the values
  double effective_draws = NAN;  ///< likewise
};

/// How far an answer can be trusted, besides the deviation of each value. The same on every rank.
struct UncertaintySummary {
  /// "dense", "low-rank" or "sampled"; empty if there are no error bars.
  std::string method;
  /// Sentences: what the error bars rest on, and where a bound or the penalty sets a value.
  std::vector<std::string> assumptions;
  /// A warning of the run says that the intervals cannot be relied on, so they are not called 95%.
  bool is_nominal = false;
  /// By unknown, and then from the largest move down.
  std::vector<BudgetEntry> budget;
  std::map<std::string, Resolving> resolutions;  ///< by PATH
  std::optional<ChainSummary> chains;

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
