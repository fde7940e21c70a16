#pragma once

#include <array>
#include <cmath>

namespace backheat {

using Point = std::array<double, 3>;
using Axes = std::array<Point, 3>;

inline Point operator+(const Point& a, const Point& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
inline Point operator-(const Point& a, const Point& b) {
  return {a[0] - b[0], a[1] - b[1], a[2] - b[2]};
}
inline Point operator*(double s, const Point& a) { return {s * a[0], s * a[1], s * a[2]}; }

inline double dot(const Point& a, const Point& b) {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
inline Point cross(const Point& a, const Point& b) {
  return {a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
}
inline double norm(const Point& a) { return std::sqrt(dot(a, a)); }
inline double distance(const Point& a, const Point& b) {
  return std::hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}
inline Point normalised(const Point& a) { return (1 / norm(a)) * a; }

/// The components of `a` along three axes.
inline Point along(const Axes& axes, const Point& a) {
  return {dot(axes[0], a), dot(axes[1], a), dot(axes[2], a)};
}

/// The axis of the largest component; of nearly equal ones, the first.
inline int main_axis(const Point& a) {
  const int axis = std::abs(a[1]) > 1.001 * std::abs(a[0]) ? 1 : 0;
  return std::abs(a[2]) > 1.001 * std::abs(a[axis]) ? 2 : axis;
}
/// True for just one of `a` and its opposite.
inline bool points_up(const Point& a) { return a[main_axis(a)] > 0; }

/// A right-handed frame whose axis `index` is the unit vector `axis`.
inline Axes frame_with(const Point& axis, int index) {
  Point other{};
  other[(main_axis(axis) + 1) % 3] = 1.0;
  Axes axes;
  axes[index] = axis;
  axes[(index + 1) % 3] = normalised(other - dot(other, axis) * axis);
  axes[(index + 2) % 3] = cross(axis, axes[(index + 1) % 3]);
  return axes;
}

}  // namespace backheat
