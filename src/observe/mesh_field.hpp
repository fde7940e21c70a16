#pragma once

#include "mesh/locate.hpp"
#include "observe/temperature_field.hpp"

namespace backheat {

/// The temperature of finite elements, whose entries are the local nodes.
class MeshField final : public TemperatureField {
 public:
  /// Collective.
  MeshField(const Mesh& mesh, const Ghosts& ghosts, const Physics& physics);

  const Mesh& mesh() const { return mesh_; }
  const Ghosts& ghosts() const { return ghosts_; }
  const Physics& physics() const { return physics_; }
  /// The local nodes that belong to no body, such as the centre of an arc.
  std::vector<std::int32_t> idle_nodes() const;

  Communicator comm() const override { return mesh_.comm; }
  std::array<Point, 2> extent() const override { return {mesh_.lower, mesh_.upper}; }
  void locate(const SensorSection& sensor, std::span<const Point> points,
              const Visitor& visit) override;
  [[noreturn]] void fail_outside(const SensorSection& sensor, const Point& point) const override;
  std::vector<std::size_t> on_interfaces(std::span<const Point> points) const override;
  void require_movable(const Value& coordinate, int axis) const override;
  void project(const ImageSpec& image, std::span<const Point> points,
               const Visitor& visit) override;
  double spacing(const ImageSpec& image) const override;
  std::vector<Region> regions(const SensorSection& sensor) const override;
  void integrate(const SensorSection& sensor, const Region& region, const Function& weight,
                 std::size_t row, Triplets& weights) override;
  std::size_t add_candidates(const SensorSection& sensor, const Region& region, std::size_t first,
                             Triplets& weights) override;
  MeshField& on_mesh(const SensorSection& /*sensor*/) override { return *this; }

  /// The weights that interpolate at a location. They are valid until the next call.
  std::span<const Weight> weights_at(const Location& location, bool with_gradients);

 private:
  void require_on_bodies(std::span<const int> blocks, const Origin& origin) const;
  std::vector<int> blocks_seen(const ImageSpec& image) const;

  const Mesh& mesh_;
  const Ghosts& ghosts_;
  const Physics& physics_;
  std::vector<bool> is_in_body_;  // by local node
  std::vector<Weight> weights_;
};

}  // namespace backheat
