#include "observe/sensors/sensor.hpp"

#include <fmt/core.h>

#include "observe/sensors/kinds.hpp"

namespace backheat {
namespace {

class LinearSensor final : public Sensor {
 public:
  LinearSensor(SensorLayout layout, Triplets weights, Communicator comm)
      : Sensor(std::move(layout)), derivatives_{std::move(weights)}, comm_(comm) {}

  bool is_linear() const override { return true; }
  Vector read(const State& state, std::span<const double> /*reaction*/) const override {
    Vector readings(layout_.size());
    derivatives_.temperature.apply(state.temperature, readings);
    if (!layout_.distributed) comm_.sum_each(readings);
    return readings;
  }
  const ReadingDerivatives& derivatives(const State& /*state*/) const override {
    return derivatives_;
  }

 private:
  ReadingDerivatives derivatives_;
  Communicator comm_;
};

}  // namespace

std::unique_ptr<Sensor> make_linear(SensorLayout layout, Triplets weights, Communicator comm) {
  return std::make_unique<LinearSensor>(std::move(layout), std::move(weights), comm);
}

SensorLayout layout_over(const SensorSection& section, std::span<const Region> regions) {
  SensorLayout layout{&section, false, regions.front().instance.groups};
  for (const Region& region : regions) {
    layout.ids.push_back(static_cast<std::int64_t>(region.instance.index));
    layout.positions.push_back(region.instance.centroid);
  }
  return layout;
}

void add_interpolation(const Mesh& mesh, const Location& location, std::size_t row, double scale,
                       Triplets& weights) {
  const Block& block = mesh.blocks[location.block];
  const auto nodes = block.nodes_of(location.element);
  std::array<double, max_nodes> basis{};
  block.reference().basis(location.xi, std::span(basis).first(nodes.size()));
  for (std::size_t a = 0; a < nodes.size(); ++a) weights.add(row, nodes[a], scale * basis[a]);
}

void fail_outside(const SensorSection& section, const Mesh& mesh, const Point& point) {
  const auto shown = [&](const Point& p) {
    return fmt::format("({:.6g}, {:.6g}, {:.6g})", p[0] / mesh.unit, p[1] / mesh.unit,
                       p[2] / mesh.unit);
  };
  section.origin.fail(fmt::format(
      "{} is outside {}. The mesh spans {} to {}; bare coordinates are in the mesh's unit",
      shown(point), section.side ? "the volume named by `side`" : "the mesh", shown(mesh.lower),
      shown(mesh.upper)));
}

std::unique_ptr<Sensor> make_sensor(const SensorSection& section, const SensorContext& context) {
  using Kind = SensorSection::Kind;
  switch (section.kind) {
    case Kind::point:
      return make_point(section, context);
    case Kind::line:
      return make_line(section, context);
    case Kind::image:
      return make_image(section, context);
    case Kind::average:
      return make_average(section, context);
    case Kind::heat_flow:
      return make_heat_flow(section, context);
    case Kind::melt_depth:
      return make_melt_depth(section, context);
    case Kind::minimum:
    case Kind::maximum:
      break;
  }
  return make_extreme(section, context);
}

}  // namespace backheat
