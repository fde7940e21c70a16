#include "observe/camera/blur.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {

Blur::Blur(const std::array<int, 2>& size, const std::array<double, 2>& deviations)
    : size_(size), kernels_{kernel_of(deviations[0], size[0]), kernel_of(deviations[1], size[1])} {}

// Samples of a Gaussian that is narrower than a pixel would not blur at all. So the weights are
// exp(-decay n^2), with the decay at which their variance is the one asked for. In that family
// dw_n / d variance = w_n (n^2 - variance) / Var(n^2).
Blur::Kernel Blur::kernel_of(double deviation, int size) {
  constexpr double reach = 5.0;  // deviations; less than a millionth lies beyond
  const double variance = std::pow(std::min<double>(deviation, size), 2);
  if (variance < 1e-20) return {{1.0}, {0.0}};
  const int radius = 1 + static_cast<int>(std::ceil(reach * std::sqrt(variance)));
  Kernel kernel{Vector(radius + 1), Vector(radius + 1)};
  const auto moment = [&](int power) {
    double sum = 0.0;
    for (int n = -radius; n <= radius; ++n) sum += kernel.weights[std::abs(n)] * std::pow(n, power);
    return sum;
  };
  std::array bracket{std::log(0.01 / (1.0 + variance)), std::log(60.0)};
  for (int halving = 0; halving < 56; ++halving) {
    const double middle = 0.5 * (bracket[0] + bracket[1]);
    for (int n = 0; n <= radius; ++n) kernel.weights[n] = std::exp(-std::exp(middle) * n * n);
    scale(kernel.weights, 1.0 / moment(0));
    bracket[moment(2) > variance ? 0 : 1] = middle;
  }
  const double spread = moment(4) - variance * variance;
  for (int n = 0; n <= radius; ++n) {
    kernel.slopes[n] = 2.0 * variance * kernel.weights[n] * (1.0 * n * n - variance) / spread;
  }
  return kernel;
}

Vector Blur::convolved(const Vector& image, const Vector& across, const Vector& down) const {
  const std::ptrdiff_t width = size_[0];
  const std::ptrdiff_t height = size_[1];
  const auto add = [](double* to, const double* from, std::ptrdiff_t count, double weight) {
    for (std::ptrdiff_t i = 0; i < count; ++i) to[i] += weight * from[i];
  };
  Vector rows(image.size());
  Vector result(image.size());
  for (std::ptrdiff_t first = 0; first < width * height; first += width) {
    for (std::ptrdiff_t n = 0; n < std::min(std::ssize(across), width); ++n) {
      add(&rows[first], &image[first + n], width - n, across[n]);
      if (n > 0) add(&rows[first + n], &image[first], width - n, across[n]);
    }
  }
  for (std::ptrdiff_t row = 0; row < height; ++row) {
    const std::ptrdiff_t last = std::min(height - 1, row + std::ssize(down) - 1);
    for (std::ptrdiff_t other = std::max<std::ptrdiff_t>(0, row + 1 - std::ssize(down));
         other <= last; ++other) {
      add(&result[row * width], &rows[other * width], width, down[std::abs(other - row)]);
    }
  }
  return result;
}

Vector Blur::apply(const Vector& image) const {
  return convolved(image, kernels_[0].weights, kernels_[1].weights);
}

Vector Blur::slope(const Vector& image) const {
  Vector sum = convolved(image, kernels_[0].slopes, kernels_[1].weights);
  add_scaled(sum, 1.0, convolved(image, kernels_[0].weights, kernels_[1].slopes));
  return sum;
}

}  // namespace backheat
