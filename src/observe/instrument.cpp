#include "observe/instrument.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {

Lag::Lag(double elapsed, double step, double time_constant) {
  // The share of the first gap that has closed.
  const double closed = time_constant > 0.0 ? -std::expm1(-elapsed / time_constant) : 1.0;
  of_lagged = 1.0 - closed;
  of_end = (elapsed - time_constant * closed) / step;
  of_start = closed - of_end;
  if (of_lagged > 0.0) by_gap = of_lagged * elapsed / (time_constant * time_constant);
  if (elapsed > 0.0) by_rise = (time_constant * by_gap - closed) / step;
}

Vector Instrument::Settings::calibrated(Vector readings) const {
  for (std::size_t i = 0; i < readings.size(); ++i) {
    readings[i] += (of(gain, i) - 1.0) * (readings[i] - of(baseline, i)) + of(offset, i);
  }
  return readings;
}

Instrument::Instrument(const SensorLayout& layout, Unknowns& unknowns)
    : lags_(layout.section->time_constant.has_value()) {
  const SensorSection& section = *layout.section;
  for (std::size_t channel = 0; channel < std::max<std::size_t>(1, layout.groups.size());
       ++channel) {
    GroupInstance instance;
    if (!layout.groups.empty()) instance = {channel, layout.groups, layout.positions[channel]};
    const auto add = [&](const std::optional<Value>& value, double absent) {
      return settings_
          .emplace_back(value ? bind_scalar(*value, unknowns, instance) : BoundFunction(absent))
          .is_known();
    };
    add(section.offset, 0.0);
    is_linear_ &= add(section.gain, 1.0);
    add(section.baseline, 0.0);
    is_linear_ &= add(section.time_constant, 0.0);
  }
}

Instrument::Settings Instrument::at(std::span<const double> values) const {
  Settings settings;
  for (const BoundFunction& setting : settings_) {
    setting.add_slopes(values, settings.values_.size(), 1.0, settings.slopes_);
    settings.values_.push_back(setting.at(values));
    if (settings.values_.size() % setting_count == 0 && !(settings.values_.back() >= 0.0)) {
      throw NotConverged("the time constant of a sensor is negative");
    }
  }
  return settings;
}

}  // namespace backheat
