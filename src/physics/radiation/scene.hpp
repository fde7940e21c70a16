#pragma once

#include <memory>
#include <optional>
#include <span>

#include "parallel/error.hpp"
#include "physics/radiation/facet.hpp"

struct RTCDeviceTy;
struct RTCSceneTy;

namespace backheat::radiation {

/// Opaque facets that rays are cast against, by Embree.
class Scene {
 public:
  struct Hit {
    std::size_t facet = 0;
    Point position{};
  };

  /// Fails in a build without Embree.
  static void require_support(const Origin& origin);

  /// Rays start and end within `reach`.
  Scene(std::span<const Facet> facets, const Box& reach);

  /// A point of a facet, moved off it by more than single precision could undo.
  Point lifted(const Point& point, const Facet& facet) const {
    return point + (2e-6 * size_ + 2.0 * facet.warp) * facet.normal;
  }
  bool blocks(const Point& from, const Point& to) const;
  std::optional<Hit> first_hit(const Point& from, const Point& direction) const;

 private:
  Point scaled(const Point& point) const { return (1.0 / size_) * (point - middle_); }

  Point middle_;
  double size_;
  std::unique_ptr<RTCDeviceTy, void (*)(RTCDeviceTy*)> device_;
  std::unique_ptr<RTCSceneTy, void (*)(RTCSceneTy*)> scene_;
};

}  // namespace backheat::radiation
