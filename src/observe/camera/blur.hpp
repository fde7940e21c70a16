#pragma once

#include <array>

#include "algebra/dense.hpp"

namespace backheat {

/// A Gaussian point-spread function on a grid of pixels, row by row, with nothing beyond its edges.
/// It is symmetric, so it is its own transpose.
class Blur {
 public:
  /// `deviations` are in pixels, across and down.
  Blur(const std::array<int, 2>& size, const std::array<double, 2>& deviations);

  Vector apply(const Vector& image) const;
  /// The derivative of that in the logarithm of both deviations.
  Vector slope(const Vector& image) const;

 private:
  /// From the centre outwards.
  struct Kernel {
    Vector weights;
    Vector slopes;
  };

  static Kernel kernel_of(double deviation, int size);
  Vector convolved(const Vector& image, const Vector& across, const Vector& down) const;

  std::array<int, 2> size_;
  std::array<Kernel, 2> kernels_;
};

}  // namespace backheat
