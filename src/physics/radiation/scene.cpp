#include "physics/radiation/scene.hpp"

#if BACKHEAT_EMBREE_VERSION == 3
#include <embree3/rtcore.h>
#else
#include <embree4/rtcore.h>
#endif
#include <fmt/format.h>

#include <algorithm>
#include <numeric>

namespace backheat::radiation {
namespace {

RTCRay ray_along(const Point& from, const Point& direction, float length) {
  RTCRay ray{};
  ray.org_x = static_cast<float>(from[0]);
  ray.org_y = static_cast<float>(from[1]);
  ray.org_z = static_cast<float>(from[2]);
  ray.dir_x = static_cast<float>(direction[0]);
  ray.dir_y = static_cast<float>(direction[1]);
  ray.dir_z = static_cast<float>(direction[2]);
  ray.tfar = length;
  ray.mask = ~0U;
  return ray;
}

// A triangle repeats its last vertex, and a segment becomes a strip that stands on its plane.
std::array<Point, 4> quadrilateral_of(const Facet& facet) {
  const auto& v = facet.vertices;
  if (!facet.is_segment()) return {v[0], v[1], v[2], v[facet.count - 1]};
  const Point up = cross(facet.normal, v[1] - v[0]);
  return {v[0] - up, v[1] - up, v[1] + up, v[0] + up};
}

void check(RTCDevice device) {
  const RTCError error = rtcGetDeviceError(device);
  if (error == RTC_ERROR_NONE) return;
  throw Error(
      fmt::format("Embree could not prepare for shadows (its error {})", static_cast<int>(error)));
}

// Embree 3 wants a context with each ray, where Embree 4 takes optional arguments.
template <class Function, class Query>
void cast(Function function, RTCScene scene, Query& query) {
#if BACKHEAT_EMBREE_VERSION == 3
  RTCIntersectContext context;
  rtcInitIntersectContext(&context);
  function(scene, &context, &query);
#else
  function(scene, &query, nullptr);
#endif
}

}  // namespace

void Scene::require_support(const Origin& /*origin*/) {}

// Each rank has a core, so Embree is given one thread.
Scene::Scene(std::span<const Facet> facets, const Box& reach)
    : middle_(0.5 * (reach.lower + reach.upper)),
      size_(reach.size()),
      device_(rtcNewDevice("threads=1"), rtcReleaseDevice),
      scene_(nullptr, rtcReleaseScene) {
  check(device_.get());
  scene_.reset(rtcNewScene(device_.get()));
  rtcSetSceneFlags(scene_.get(), RTC_SCENE_FLAG_ROBUST);
  const std::unique_ptr<RTCGeometryTy, void (*)(RTCGeometry)> quads(
      rtcNewGeometry(device_.get(), RTC_GEOMETRY_TYPE_QUAD), rtcReleaseGeometry);
  auto* coordinates = static_cast<float*>(
      rtcSetNewGeometryBuffer(quads.get(), RTC_BUFFER_TYPE_VERTEX, 0, RTC_FORMAT_FLOAT3,
                              3 * sizeof(float), 4 * facets.size()));
  auto* indices = static_cast<unsigned*>(
      rtcSetNewGeometryBuffer(quads.get(), RTC_BUFFER_TYPE_INDEX, 0, RTC_FORMAT_UINT4,
                              4 * sizeof(unsigned), facets.size()));
  check(device_.get());
  std::iota(indices, indices + 4 * facets.size(), 0U);
  for (const Facet& facet : facets) {
    for (const Point& corner : quadrilateral_of(facet)) {
      for (const double x : scaled(corner)) *coordinates++ = static_cast<float>(x);
    }
  }
  rtcCommitGeometry(quads.get());
  rtcAttachGeometry(scene_.get(), quads.get());
  rtcCommitScene(scene_.get());
  check(device_.get());
}

bool Scene::blocks(const Point& from, const Point& to) const {
  RTCRay ray = ray_along(scaled(from), (1.0 / size_) * (to - from), 1.0F);
  cast(rtcOccluded1, scene_.get(), ray);
  return ray.tfar < 0.0F;
}

std::optional<Scene::Hit> Scene::first_hit(const Point& from, const Point& direction) const {
  RTCRayHit query{ray_along(scaled(from), direction, HUGE_VALF), {}};
  query.hit.geomID = RTC_INVALID_GEOMETRY_ID;
  cast(rtcIntersect1, scene_.get(), query);
  if (query.hit.geomID == RTC_INVALID_GEOMETRY_ID) return std::nullopt;
  return Hit{query.hit.primID, from + (size_ * query.ray.tfar) * direction};
}

}  // namespace backheat::radiation
