#include "inverse/uncertainty/diagnostics.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace backheat {
namespace {

// Sums over the pairs of residuals that are neighbours in time or in space.
struct Pairs {
  double count = 0.0;
  double products = 0.0;
  double squares = 0.0;

  void add(double a, double b) {
    if (std::isnan(a) || std::isnan(b)) return;
    count += 1.0;
    products += a * b;
    squares += 0.5 * (a * a + b * b);
  }
};

// A sample's residuals by the number of their reading, on the root; NaN where there is no datum.
Vector whole_sample(const Misfit& misfit, const Sample& sample) {
  struct Entry {
    std::int64_t id;
    double residual;
  };
  const Data& data = misfit.model().data();
  const SensorLayout& layout = data.sensors[sample.sensor].layout;
  std::vector<Entry> entries;
  for (std::size_t k = 0; k < data.owned_count(sample, misfit.comm()); ++k) {
    entries.push_back({layout.distributed ? layout.ids[sample.readings[k]] : sample.readings[k],
                       misfit.residual()[sample.first + k]});
  }
  if (layout.distributed) entries = misfit.comm().gather(entries);
  Vector residuals;
  for (const auto& [id, residual] : entries) {
    residuals.resize(std::max<std::size_t>(residuals.size(), id + 1), NAN);
    residuals[id] = residual;
  }
  return residuals;
}

// By sensor, pooled over experiments. Lines and images are paired in space, and others in time.
std::map<std::string, Pairs> neighbouring_pairs(const Misfit& misfit) {
  const Data& data = misfit.model().data();
  std::map<std::string, Pairs> all;
  Vector before;
  std::size_t last_sensor = data.sensors.size();
  for (const Sample& sample : data.samples) {
    const SensorLayout& layout = data.sensors[sample.sensor].layout;
    if (layout.section->is_target) continue;
    if (std::exchange(last_sensor, sample.sensor) != sample.sensor) before.clear();
    Vector now = whole_sample(misfit, sample);
    Pairs& pairs = all[layout.name()];
    const auto width = static_cast<std::size_t>(layout.pixels[0]);
    for (std::size_t i = 0; i < now.size(); ++i) {
      if (!layout.distributed) {
        if (i < before.size()) pairs.add(now[i], before[i]);
        continue;
      }
      if (width > 0 ? i % width > 0 : i > 0) pairs.add(now[i], now[i - 1]);
      if (width > 0 && i >= width) pairs.add(now[i], now[i - width]);
    }
    before = std::move(now);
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
        "noise has none. The model misses something or the noise is correlated, and the error "
        "bars are too narrow.",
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
