#include "study/forecast.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "inverse/uncertainty/caveats.hpp"
#include "inverse/uncertainty/error_bars.hpp"

namespace backheat {

bool has_data(const Case& setup) {
  return std::ranges::any_of(experiments_of(setup), [](const Case& experiment) {
    return std::ranges::any_of(experiment.sensors,
                               [](const SensorSection& sensor) { return sensor.has_data(); });
  });
}

bool plan_readings(Case& setup) {
  bool is_planned = false;
  for (SensorSection& sensor : setup.sensors) {
    if (!sensor.noise || sensor.has_data()) continue;
    sensor.wanted = sensor.noise;
    is_planned = true;
  }
  for (Case& experiment : setup.experiments) is_planned |= plan_readings(experiment);
  return is_planned;
}

std::vector<std::string> forecast(const Case& setup, Model& model, Log& log) try {
  Misfit misfit(model, true);
  Regulariser regulariser(misfit.variables(), setup.inverse);
  misfit.visit(misfit.variables().guess());
  const Identifiability found = identifiability(misfit, regulariser);
  for (const std::string& sentence : found.warnings) log.warn(sentence);
  // Under a penalty the error bars depend on a weight that only data can choose.
  if (!found.warnings.empty() || !found.directions || !model.data().has_noise) return {};
  std::vector<std::string> lines;
  const ErrorBars bars = error_bars(misfit, regulariser, setup.inverse, {}, log);
  const Vector deviations =
      bars.values ? deviations_of(*bars.values) : Vector(misfit.point().size());
  for (const Variables::Family& family : misfit.variables().families()) {
    if (family.is_held) continue;
    std::array<double, 2> largest{-HUGE_VAL, -HUGE_VAL};
    for (const UnknownPart* part : family.parts) {
      for (std::size_t i = part->owned_offset; i < part->owned_offset + part->owned_count; ++i) {
        largest = {std::max(largest[0], -deviations[i]), std::max(largest[1], deviations[i])};
      }
    }
    model.comm().max_each(largest);
    lines.push_back(
        fmt::format("expected std of {} at its guess: {:.3g}{} {}", family.path, -largest[0],
                    -largest[0] < largest[1] ? fmt::format(" to {:.3g}", largest[1]) : "",
                    family.parts.front()->value.unit));
  }
  return lines;
} catch (const NotConverged& error) {
  log.warn(fmt::format("The case has no solution at the guess: {}.", error.what()));
  return {};
}

}  // namespace backheat
