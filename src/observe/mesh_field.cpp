#include "observe/mesh_field.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "fem/geometry.hpp"
#include "mesh/geometry/element.hpp"

namespace backheat {
namespace {

// The gradients of the reference coordinates, within an element of any dimension: the vectors
// g_i in the span of the tangents with g_i . t_j = 1 if i = j, and 0 otherwise.
Axes dual_basis(const meshing::Mapping& mapping) {
  const auto size = static_cast<std::size_t>(mapping.dimension);
  Matrix metric(size, size);
  Matrix dual(size, 3);
  for (std::size_t i = 0; i < size; ++i) {
    for (std::size_t j = 0; j < size; ++j)
      metric(i, j) = dot(mapping.tangents[i], mapping.tangents[j]);
    for (std::size_t x = 0; x < 3; ++x) dual(i, x) = mapping.tangents[i][x];
  }
  Axes axes{};
  if (size == 0 || !solve_positive(std::move(metric), dual)) return axes;
  for (std::size_t i = 0; i < size; ++i) axes[i] = {dual(i, 0), dual(i, 1), dual(i, 2)};
  return axes;
}

}  // namespace

MeshField::MeshField(const Mesh& mesh, const Ghosts& ghosts, const Physics& physics)
    : mesh_(mesh), ghosts_(ghosts), physics_(physics) {
  Vector in_body(mesh.points.size());
  for (const int block : physics.bodies) {
    for (const std::int32_t node : mesh.blocks[block].nodes) in_body[node] = 1.0;
  }
  ghosts.sum(in_body);
  is_in_body_.assign(in_body.begin(), in_body.end());
}

std::vector<std::int32_t> MeshField::idle_nodes() const {
  std::vector<std::int32_t> idle;
  for (std::int32_t node = 0; node < std::ssize(is_in_body_); ++node) {
    if (!is_in_body_[node]) idle.push_back(node);
  }
  return idle;
}

void MeshField::require_on_bodies(std::span<const int> blocks, const Origin& origin) const {
  const auto is_idle = [&](std::int32_t node) { return !is_in_body_[node]; };
  for (const int block : blocks) {
    if (!mesh_.comm.any(std::ranges::any_of(mesh_.blocks[block].nodes, is_idle))) continue;
    origin.fail(fmt::format(
        "{} shares no nodes with any body, so it has no temperature; embed it in its volume, or "
        "use a `point` or a `line`",
        name_of_block(mesh_, block)));
  }
}

std::span<const TemperatureField::Weight> MeshField::weights_at(const Location& location,
                                                                bool with_gradients) {
  const Block& block = mesh_.blocks[location.block];
  const auto nodes = block.nodes_of(location.element);
  const meshing::BasisAt basis(block.reference(), location.xi);
  const Axes dual =
      with_gradients
          ? dual_basis(meshing::Element(block.reference(), nodes, mesh_.points).map(basis))
          : Axes{};
  weights_.clear();
  for (std::size_t a = 0; a < nodes.size(); ++a) {
    Weight& weight = weights_.emplace_back(Weight{nodes[a], basis.values[a]});
    for (int i = 0; with_gradients && i < block.reference().dimension; ++i) {
      weight.gradient = weight.gradient + basis.gradients[a][i] * dual[i];
    }
  }
  return weights_;
}

void MeshField::locate(const SensorSection& sensor, std::span<const Point> points,
                       const Visitor& visit) {
  const std::vector<int> blocks =
      sensor.side ? blocks_of(mesh_.select(*sensor.side, Wanted::volume)) : physics_.bodies;
  for (const Location& location : backheat::locate(mesh_, blocks, points)) {
    visit(location.query, location.position, weights_at(location, true));
  }
}

void MeshField::fail_outside(const SensorSection& sensor, const Point& point) const {
  const auto shown = [&](const Point& p) {
    return fmt::format("({:.6g}, {:.6g}, {:.6g})", p[0] / mesh_.unit, p[1] / mesh_.unit,
                       p[2] / mesh_.unit);
  };
  sensor.origin.fail(fmt::format(
      "{} is outside {}. The mesh spans {} to {}; bare coordinates are in the mesh's unit",
      shown(point), sensor.side ? "the volume named by `side`" : "the mesh", shown(mesh_.lower),
      shown(mesh_.upper)));
}

std::vector<std::size_t> MeshField::on_interfaces(std::span<const Point> points) const {
  // In one dimension a line can only cross them.
  if (mesh_.dimension == 1 && points.size() > 1) return {};
  return points_on_interfaces(mesh_, points);
}

void MeshField::require_movable(const Value& coordinate, int axis) const {
  double within = 0.0;
  for (int i = 0; i < mesh_.dimension; ++i) within += std::pow(mesh_.axes[i][axis], 2);
  if (within > 1.0 - 1e-9) return;
  coordinate.origin.fail(
      "the mesh does not extend along this axis, so the coordinate must be known");
}

std::vector<int> MeshField::blocks_seen(const ImageSpec& image) const {
  std::vector<int> blocks =
      blocks_of(mesh_.select(image.on, mesh_.dimension == 3 ? Wanted::surface : Wanted::any));
  for (const int block : blocks) {
    if (mesh_.blocks[block].role != Block::Role::interface) continue;
    image.on.origin.fail("is an interface, which has two temperatures; name another surface");
  }
  require_on_bodies(blocks, image.on.origin);
  return blocks;
}

void MeshField::project(const ImageSpec& image, std::span<const Point> points,
                        const Visitor& visit) {
  const Point normal = normalised(cross(image.across, image.down));
  for (const Location& location : backheat::project(mesh_, blocks_seen(image), points, normal)) {
    visit(location.query, location.position, weights_at(location, false));
  }
}

// The geometric mean, so that a patch of small cells counts by their number and not their area.
double MeshField::spacing(const ImageSpec& image) const {
  std::array<double, 2> sums{};
  for (const int index : blocks_seen(image)) {
    const Block& block = mesh_.blocks[index];
    for (std::size_t e = 0; e < block.size() && block.reference().dimension > 0; ++e) {
      const meshing::Element face(block.reference(), block.nodes_of(e), mesh_.points);
      sums[0] += 1.0;
      sums[1] +=
          std::log(face.node_box().size() / std::sqrt(block.reference().dimension) / mesh_.order);
    }
  }
  mesh_.comm.sum_each(sums);
  return sums[0] > 0.0 ? std::exp(sums[1] / sums[0]) : HUGE_VAL;
}

std::vector<Region> MeshField::regions(const SensorSection& sensor) const {
  std::vector<Region> all =
      regions_of(mesh_, sensor.origin, sensor.groups,
                 sensor.kind.needs_faces ? Wanted::surface : Wanted::any, sensor.each);
  for (const Region& region : all) require_on_bodies(region.blocks, sensor.groups.origin);
  return all;
}

// An interface counts half for each of its sides.
void MeshField::integrate(const SensorSection& sensor, const Region& region, const Function& weight,
                          std::size_t row, Triplets& weights) {
  const auto dimension_of = [&](int block) { return mesh_.blocks[block].reference().dimension; };
  for (const int block : region.blocks) {
    if (dimension_of(block) == dimension_of(region.blocks.front())) continue;
    sensor.groups.origin.fail(
        "one average cannot weigh volumes against faces; make two sensors, or set each = true");
  }
  physics_.stretches.require_alike(region.blocks, sensor.origin, "an average");
  Triplets nodal;
  Vector values;
  for (const int index : region.blocks) {
    const Block& block = mesh_.blocks[index];
    const bool profiled = !weight.is_constant();
    const int degree = mass_degree(mesh_, index) + (profiled ? 3 : 0);
    for (Batch batch(mesh_, index, {.degree = degree, .positions = profiled}); batch.next();) {
      values.resize(batch.size());
      weight.evaluate(points_of(batch, 0.0, nullptr).at, values);
      batch.integrate(values.data(), block.opposite.empty() ? 1.0 : 0.5);
      for (int lane = 0; lane < batch.count(); ++lane) {
        for (int a = 0; a < batch.node_count(); ++a) {
          const std::size_t place = (batch.first() + lane) * batch.node_count() + a;
          const double share = batch.element_vector(a, lane);
          nodal.merge(block.nodes[place], 0, share);
          if (!block.opposite.empty()) nodal.merge(block.opposite[place], 0, share);
        }
      }
    }
  }
  for (const auto& entry : nodal.entries()) weights.add(row, entry.row, entry.value);
}

std::size_t MeshField::add_candidates(const SensorSection& /*sensor*/, const Region& region,
                                      std::size_t first, Triplets& weights) {
  std::vector<bool> is_taken(mesh_.points.size());
  for (const int block : region.blocks) {
    for (const auto* side : {&mesh_.blocks[block].nodes, &mesh_.blocks[block].opposite}) {
      for (const std::int32_t node : *side) {
        if (!is_taken[node]) weights.add(first++, node, 1.0);
        is_taken[node] = true;
      }
    }
  }
  return first;
}

}  // namespace backheat
