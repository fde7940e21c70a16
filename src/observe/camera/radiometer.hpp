#pragma once

#include <array>
#include <optional>
#include <vector>

namespace backheat {

/// Between the temperature of a black body and the signal that a camera gets from it: Planck's
/// radiance over its band, in any scale. Without a band the signal is the temperature itself.
class Radiometer {
 public:
  struct Signal {
    double value = 0.0;
    double slope = 0.0;  ///< in the temperature
  };

  explicit Radiometer(const std::optional<std::array<double, 2>>& band);

  bool is_linear() const { return lines_.empty(); }
  Signal signal(double temperature) const;
  /// The inverse, from a temperature that is near. NaN if no temperature gives the signal.
  double temperature(double signal, double near) const;

 private:
  /// One wavelength of the integral: weight / (exp(temperature_scale / T) - 1).
  struct Line {
    double weight;
    double temperature_scale;
  };
  std::vector<Line> lines_;
};

}  // namespace backheat
