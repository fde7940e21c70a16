#include "observe/camera/radiometer.hpp"

#include <algorithm>
#include <cmath>

#include "mesh/reference_cell.hpp"

namespace backheat {
namespace {

constexpr double second_radiation_constant = 1.438776877e-2;  // h c / k, in m K

}  // namespace

// Gauss points in the logarithm of the wavelength, where Planck's curve is a gentle bump. Their
// count gives seven digits or more from 200 K up.
Radiometer::Radiometer(const std::optional<std::array<double, 2>>& band) {
  if (!band) return;
  const auto [shortest, longest] = *band;
  const double span = std::log(longest / shortest);
  const int count = std::min(32, 4 + static_cast<int>(std::ceil(8.0 * span)));
  const Quadrature& rule = ReferenceCell::of(Shape::line2).quadrature(2 * count - 1);
  for (std::size_t k = 0; k < rule.weights.size(); ++k) {
    const double ratio = std::exp(0.5 * span * (1.0 + rule.points[k][0]));
    lines_.push_back(
        {rule.weights[k] / std::pow(ratio, 4), second_radiation_constant / (ratio * shortest)});
  }
}

Radiometer::Signal Radiometer::signal(double temperature) const {
  if (is_linear()) return {temperature, 1.0};
  Signal sum;
  for (const Line& line : lines_) {
    const double exponent = line.temperature_scale / temperature;
    const double photons = 1.0 / (std::exp(exponent) - 1.0);
    sum.value += line.weight * photons;
    sum.slope += line.weight * photons * (1.0 + photons) * exponent / temperature;
  }
  return sum;
}

// Newton's method on log(signal) against 1 / T, which is nearly a straight line.
double Radiometer::temperature(double signal, double near) const {
  if (is_linear()) return signal;
  constexpr int most_iterations = 50;
  constexpr double last_step = 1e-8;  // relative; the error after it is about its square
  double found = near;
  for (int iteration = 0; iteration < most_iterations && signal > 0.0; ++iteration) {
    const Signal now = this->signal(found);
    const double step = std::log(now.value / signal) * now.value / (now.slope * found);
    found /= 1.0 + std::max(step, -0.5);
    if (std::abs(step) < last_step) return found;
  }
  return NAN;
}

}  // namespace backheat
