// The temperature at one point, whose place may itself be unknown, or along a line.
#include <fmt/format.h>

#include <algorithm>

#include "observe/sensor.hpp"
#include "observe/sensor_points.hpp"

namespace backheat {
namespace {

using Weight = TemperatureField::Weight;

// A line may cross interfaces at its points, but not run along one.
void require_side(const SensorSection& section, const TemperatureField& field,
                  std::span<const Point> points) {
  if (section.side) return;
  const std::vector<std::size_t> on = field.on_interfaces(points);
  const std::size_t run = std::min<std::size_t>(points.size(), 4);
  for (std::size_t k = 0; k + run <= on.size(); ++k) {
    if (on[k + run - 1] != on[k] + run - 1) continue;
    section.origin.fail(fmt::format(
        "the {} is on an interface, where the temperature jumps; name the volume that it reads "
        "with side = \"NAME\"",
        points.size() == 1 ? "point" : "line"));
  }
}

class PointSensor final : public SparseSensor {
 public:
  PointSensor(const SensorSection& section, const SensorContext& context)
      : SparseSensor({&section, false, {}, {}, {0}, {section.point}}, context.field.comm()),
        field_(context.field) {
    if (!move_to(section.point)) field_.fail_outside(section, section.point);
    require_side(section, field_, {&section.point, 1});
    for (int axis = 0; axis < 3; ++axis) {
      const std::optional<Value>& given = section.moving[axis];
      coordinates_[axis] = given ? bind_coordinate(*given, axis, context.unknowns)
                                 : BoundFunction(section.point[axis]);
    }
  }

  bool is_linear() const override {
    return std::ranges::all_of(coordinates_, &BoundFunction::is_known);
  }

  Vector read(const State& state, std::span<const double> /*reaction*/) const override {
    follow(state);
    double sum = 0.0;
    for (const Weight& weight : weights_) sum += weight.value * state.temperature[weight.index];
    return {comm_.sum(sum)};
  }

  // In a coordinate it is the gradient of the temperature there.
  const ReadingDerivatives& derivatives(const State& state) const override {
    if (is_linear()) return derivatives_;
    follow(state);
    Point gradient{};
    for (const Weight& weight : weights_)
      gradient = gradient + state.temperature[weight.index] * weight.gradient;
    derivatives_.values.clear();
    for (int axis = 0; axis < 3; ++axis) {
      coordinates_[axis].add_slopes(state.values, 0, gradient[axis], derivatives_.values);
    }
    return derivatives_;
  }

 private:
  BoundFunction bind_coordinate(Value value, int axis, Unknowns& unknowns) const {
    field_.require_movable(value, axis);
    if (value.unknown) {
      const auto [lower, upper] = field_.extent();
      value.unknown->min = std::max(lower[axis], value.unknown->min.value_or(lower[axis]));
      value.unknown->max = std::min(upper[axis], value.unknown->max.value_or(upper[axis]));
    }
    return bind_scalar(value, unknowns);
  }

  // False if the place is outside the body.
  bool move_to(const Point& place) const {
    std::vector<Weight> found;
    field_.locate(*layout_.section, {&place, 1},
                  [&](std::size_t, const Point&, std::span<const Weight> weights) {
                    found.assign(weights.begin(), weights.end());
                  });
    if (!comm_.any(!found.empty())) return false;
    place_ = place;
    weights_ = std::move(found);
    derivatives_.temperature.clear();
    for (const Weight& weight : weights_)
      derivatives_.temperature.add(0, weight.index, weight.value);
    return true;
  }

  void follow(const State& state) const {
    if (is_linear()) return;
    Point place{};
    for (int axis = 0; axis < 3; ++axis) place[axis] = coordinates_[axis].at(state.values);
    if (place == place_ || move_to(place)) return;
    throw NotConverged(layout_.section->origin.key + " has moved out of the body");
  }

  TemperatureField& field_;
  std::array<BoundFunction, 3> coordinates_;
  mutable Point place_{};
  mutable std::vector<Weight> weights_;  // on the rank that holds the place
  mutable ReadingDerivatives derivatives_;
};

}  // namespace

std::unique_ptr<Sensor> make_point_sensor(const SensorSection& section,
                                          const SensorContext& context) {
  return std::make_unique<PointSensor>(section, context);
}

std::unique_ptr<Sensor> make_line_sensor(const SensorSection& section,
                                         const SensorContext& context) {
  const Communicator comm = context.field.comm();
  const std::vector<Point> points = points_along(section.line);
  SensorLayout layout{&section, true};
  Triplets rows;
  context.field.locate(
      section, points,
      [&](std::size_t query, const Point& position, std::span<const Weight> weights) {
        for (const Weight& weight : weights) rows.add(layout.size(), weight.index, weight.value);
        layout.ids.push_back(static_cast<std::int64_t>(query));
        layout.positions.push_back(position);
      });
  for (const std::int64_t end : {std::int64_t{0}, std::ssize(points) - 1}) {
    if (!comm.any(std::ranges::binary_search(layout.ids, end)))
      context.field.fail_outside(section, points[end]);
  }
  require_side(section, context.field, points);
  const std::size_t missed = points.size() - comm.sum(layout.size());
  if (missed > 0) {
    context.log.warn(fmt::format("{} of the {} points of {} are outside the body and are left out.",
                                 missed, points.size(), section.origin.key));
  }
  return make_weighted_sum(std::move(layout), std::move(rows), comm);
}

}  // namespace backheat
