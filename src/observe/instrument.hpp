#pragma once

#include <span>
#include <vector>

#include "model/bound_function.hpp"
#include "model/data.hpp"

namespace backheat {

/// The exact response of tau y' = z - y, a time `elapsed` into a step over which z is linear:
///   y = of_lagged * y(start) + of_start * z(start) + of_end * z(end).
/// With tau = 0 that is linear interpolation.
struct Lag {
  Lag(double elapsed, double step, double time_constant);

  /// dy / dtau, from y(start) - z(start) and z(end) - z(start).
  double slope(double gap, double rise) const { return gap * by_gap + rise * by_rise; }

  double of_lagged = 0.0;
  double of_start = 0.0;
  double of_end = 0.0;
  double by_gap = 0.0;
  double by_rise = 0.0;
};

/// What an instrument makes of a sensor's readings r: it shows the lag of
///   z = baseline + gain * (r - baseline) + offset.
/// Under `each` every group is a channel with its own settings; otherwise there is one channel.
class Instrument {
 public:
  enum Setting { offset, gain, baseline, time_constant, setting_count };

  /// The settings at some values of the unknowns.
  class Settings {
   public:
    /// Where a setting of a reading's channel is, among the rows of `slopes`.
    std::size_t row(Setting setting, std::size_t reading) const {
      return setting + (values_.size() > setting_count ? setting_count * reading : 0);
    }
    std::size_t rows() const { return values_.size(); }
    double of(Setting setting, std::size_t reading) const { return values_[row(setting, reading)]; }
    /// In the local values.
    const Triplets& slopes() const { return slopes_; }

    /// z for each reading.
    Vector calibrated(Vector readings) const;
    /// dz / d(offset, gain, baseline) at a reading r.
    std::array<double, 3> sensitivities(std::size_t reading, double r) const {
      return {1.0, r - of(baseline, reading), 1.0 - of(gain, reading)};
    }

   private:
    friend class Instrument;

    Vector values_;
    Triplets slopes_;
  };

  Instrument() = default;
  /// Adds its unknowns. Collective.
  Instrument(const SensorLayout& layout, Unknowns& unknowns);

  Settings at(std::span<const double> values) const;
  bool lags() const { return lags_; }
  /// Whether what it shows is linear in the readings and the unknowns together.
  bool is_linear() const { return is_linear_; }

 private:
  std::vector<BoundFunction> settings_;  // channel after channel
  bool lags_ = false;
  bool is_linear_ = true;
};

}  // namespace backheat
