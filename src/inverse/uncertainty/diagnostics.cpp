#include "inverse/uncertainty/diagnostics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>
#include "inverse/uncertainty/residuals.hpp"

namespace backheat {
namespace {

// Sums over the pairs of residuals that are neighbours in time or in space.
struct Pairs {
  double count = 0.0;
  double products = 0.0;
  double squares = 0.0;
};

// By sensor, pooled over experiments. Lines and images are paired in space, and others in time.
std::map<std::string, Pairs> neighbouring_pairs(const Misfit& misfit) {
  std::map<std::string, Pairs> all;
  for (const ResidualGrid& grid : residual_grids(misfit)) {
    for (int axis = 0; axis < 3; ++axis) {
      if (!grid.is_ordered(axis) || (axis == ResidualGrid::time && grid.layout->distributed))
        continue;
      const double count = grid.count * (1.0 - 1.0 / static_cast<double>(grid.shape.at(axis)));
      Pairs& pairs = all[grid.layout->name()];
      pairs.count += count;
      pairs.products += count * grid.covariance(axis, 1);
      pairs.squares += count * grid.mean_square;
    }
  }
  return all;
}

}  // namespace

void diagnose_fit(const Misfit& misfit, double effective_dof, Log& log) {
  const Data& data = misfit.model().data();
  if (data.is_design) return;
  // A pattern matters if it is half the noise, or without one, a thousandth of the data's range.
  double highest = -HUGE_VAL;
  double lowest = HUGE_VAL;
  for (const double value : data.values) {
    highest = std::max(highest, value);
    lowest = std::min(lowest, value);
  }
  const double range = misfit.comm().max(highest) - misfit.comm().min(lowest);
  const double least = data.has_noise ? 0.5 : 1e-3 * range;
  for (const auto& [name, pairs] : neighbouring_pairs(misfit)) {
    const double correlation = pairs.products / pairs.squares;
    if (!(correlation > 0.15 + 3.0 / std::sqrt(pairs.count))) continue;
    if (pairs.products < least * least * pairs.count) continue;
    log.warn(fmt::format(
        "The residuals of sensor.{} are structured: neighbours have a correlation of {:.2f}, where "
        "noise has none. The model misses something or the noise is correlated. Error bars allow "
        "for what the residuals show of that, but not for an error that the fit has absorbed.",
        name, correlation));
  }

  const double spare = misfit.data_count() - effective_dof;
  if (!data.has_noise || spare < 8.0) return;
  const double ratio = std::sqrt(misfit.chi2() / spare);
  // The root of a reduced chi^2 has a standard deviation of about 1 / sqrt(2 spare).
  if (ratio > 0.8 - 3.0 / std::sqrt(2.0 * spare)) return;
  log.warn(fmt::format(
      "The residuals are only {:.2g} times the stated noise. If the noise is overstated, so are "
      "the error bars.",
      ratio));
}

}  // namespace backheat
