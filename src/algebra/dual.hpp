#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace backheat {

/// A number with its derivatives in N inputs, so that a law is written once and differentiated
/// exactly.
template <std::size_t N>
struct Dual {
  double value = 0.0;
  std::array<double, N> slope{};

  Dual(double constant = 0.0) : value(constant) {}  // NOLINT(google-explicit-constructor)
  static Dual input(double value, std::size_t index) {
    Dual result(value);
    result.slope[index] = 1.0;
    return result;
  }

  /// f(a, b) from its value and partial derivatives.
  static Dual chain(double value, const Dual& a, double by_a, const Dual& b, double by_b) {
    Dual result(value);
#pragma GCC unroll 16
    for (std::size_t i = 0; i < N; ++i) result.slope[i] = by_a * a.slope[i] + by_b * b.slope[i];
    return result;
  }

  friend Dual operator+(const Dual& a, const Dual& b) {
    return chain(a.value + b.value, a, 1.0, b, 1.0);
  }
  friend Dual operator-(const Dual& a, const Dual& b) {
    return chain(a.value - b.value, a, 1.0, b, -1.0);
  }
  friend Dual operator-(const Dual& a) { return Dual() - a; }
  friend Dual operator*(const Dual& a, const Dual& b) {
    return chain(a.value * b.value, a, b.value, b, a.value);
  }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const double ratio = a.value / b.value;
    return chain(ratio, a, 1.0 / b.value, b, -ratio / b.value);
  }
  friend Dual sqrt(const Dual& a) {
    const double root = std::sqrt(a.value);
    return chain(root, a, 0.5 / root, a, 0.0);
  }
  friend Dual exp(const Dual& a) {
    const double power = std::exp(a.value);
    return chain(power, a, power, a, 0.0);
  }
  friend Dual expm1(const Dual& a) {
    return chain(std::expm1(a.value), a, std::exp(a.value), a, 0.0);
  }
  friend Dual log(const Dual& a) { return chain(std::log(a.value), a, 1.0 / a.value, a, 0.0); }
  friend Dual pow(const Dual& a, double exponent) {
    return chain(std::pow(a.value, exponent), a, exponent * std::pow(a.value, exponent - 1.0), a,
                 0.0);
  }
  friend bool operator<(const Dual& a, const Dual& b) { return a.value < b.value; }
  friend bool operator>(const Dual& a, const Dual& b) { return a.value > b.value; }
};

}  // namespace backheat
