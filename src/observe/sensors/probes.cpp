// Sensors that read the temperature at points: one, a line of them, or an image's pixels.
#include <fmt/core.h>

#include <algorithm>

#include "observe/load_data.hpp"
#include "observe/sensor_points.hpp"
#include "observe/sensors/kinds.hpp"

namespace backheat {
namespace {

std::vector<int> blocks_to_search(const SensorSection& section, const SensorContext& context) {
  return section.side ? blocks_of(context.mesh.select(*section.side, Wanted::volume))
                      : context.physics.bodies;
}

std::unique_ptr<Sensor> interpolating(SensorLayout layout, const Mesh& mesh,
                                      std::span<const Location> found) {
  layout.distributed = true;
  Triplets weights;
  for (const Location& location : found) {
    add_interpolation(mesh, location, layout.size(), 1.0, weights);
    layout.ids.push_back(static_cast<std::int64_t>(location.query));
    layout.positions.push_back(location.position);
  }
  return make_linear(std::move(layout), std::move(weights), mesh.comm);
}

// A line may cross interfaces at its points, but not run along one.
void require_side(const SensorSection& section, const Mesh& mesh, std::span<const Point> points) {
  if (section.side) return;
  const std::vector<std::size_t> on = points_on_interfaces(mesh, points);
  const std::size_t run = std::min<std::size_t>(points.size(), 4);
  for (std::size_t k = 0; k + run <= on.size(); ++k) {
    if (on[k + run - 1] != on[k] + run - 1) continue;
    section.origin.fail(fmt::format(
        "the {} lies on an interface, where the temperature jumps; name the volume that it reads "
        "with side = \"NAME\"",
        points.size() == 1 ? "point" : "line"));
  }
}

}  // namespace

std::unique_ptr<Sensor> make_point(const SensorSection& section, const SensorContext& context) {
  const Mesh& mesh = context.mesh;
  const std::vector<Location> found =
      locate(mesh, blocks_to_search(section, context), {&section.point, 1});
  if (!mesh.comm.any(!found.empty())) fail_outside(section, mesh, section.point);
  require_side(section, mesh, {&section.point, 1});
  Triplets weights;
  if (!found.empty()) add_interpolation(mesh, found[0], 0, 1.0, weights);
  return make_linear({&section, false, {}, {}, {0}, {section.point}}, std::move(weights),
                     mesh.comm);
}

std::unique_ptr<Sensor> make_line(const SensorSection& section, const SensorContext& context) {
  const Mesh& mesh = context.mesh;
  const std::vector<Point> points = points_along(section.line);
  const std::vector<Location> found = locate(mesh, blocks_to_search(section, context), points);
  for (const std::size_t end : {std::size_t{0}, points.size() - 1}) {
    if (!mesh.comm.any(std::ranges::count(found, end, &Location::query) > 0)) {
      fail_outside(section, mesh, points[end]);
    }
  }
  if (mesh.dimension > 1) require_side(section, mesh, points);
  const std::size_t missed = points.size() - mesh.comm.sum(found.size());
  if (missed > 0) {
    context.log.warn(fmt::format("{} of the {} points of {} are outside the mesh and are left out.",
                                 missed, points.size(), section.origin.key));
  }
  return interpolating({&section}, mesh, found);
}

std::unique_ptr<Sensor> make_image(const SensorSection& section, const SensorContext& context) {
  const Mesh& mesh = context.mesh;
  const ImageSpec& image = section.image;
  const Wanted wanted = mesh.dimension == 3 ? Wanted::surface : Wanted::any;
  const std::vector<int> blocks = blocks_of(mesh.select(image.on, wanted));
  for (const int block : blocks) {
    if (mesh.blocks[block].role != Block::Role::interface) continue;
    image.on.origin.fail("is an interface, which has two temperatures; name another surface");
  }
  const std::array<int, 2> pixels = pixels_of(section, mesh.comm);
  const std::vector<Point> centres = pixel_centres(image, pixels);
  const std::vector<Location> found =
      project(mesh, blocks, centres, normalised(cross(image.across, image.down)));
  const std::size_t missed = centres.size() - mesh.comm.sum(found.size());
  if (missed == centres.size()) {
    section.origin.fail(
        "every pixel misses the surface `on`; check corner, across and down, whose "
        "bare numbers are in the mesh's unit");
  }
  if (missed > 0) {
    context.log.warn(fmt::format("{} of the {} pixels of {} miss its surface and are left out.",
                                 missed, centres.size(), section.origin.key));
  }
  return interpolating({&section, true, {}, pixels}, mesh, found);
}

}  // namespace backheat
