#include "observe/sensor.hpp"

#include <map>

namespace backheat {

#define BACKHEAT_SENSOR(key) \
  std::unique_ptr<Sensor> make_##key##_sensor(const SensorSection&, const SensorContext&);
#include "observe/sensor_list.inc"
#undef BACKHEAT_SENSOR

namespace {

class WeightedSum final : public SparseSensor {
 public:
  WeightedSum(SensorLayout layout, Triplets weights, Communicator comm)
      : SparseSensor(std::move(layout), comm), derivatives_{std::move(weights)} {}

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
};

}  // namespace

Matrix SparseSensor::tangent(const State& state, const Variation& change) const {
  const ReadingDerivatives& by = derivatives(state);
  Matrix readings(layout_.size(), change.temperature.columns());
  by.temperature.apply(change.temperature, readings);
  by.values.apply(change.values, readings);
  by.reaction.apply(change.reaction, readings);
  if (!layout_.distributed) comm_.sum_each(readings.values());
  return readings;
}

void SparseSensor::adjoint(const State& state, Matrix weights, Variation& seed) const {
  if (!layout_.distributed) comm_.sum_each(weights.values());
  const ReadingDerivatives& by = derivatives(state);
  by.temperature.apply_transpose(weights, seed.temperature);
  by.values.apply_transpose(weights, seed.values);
  if (!needs_reaction()) return;
  if (seed.reaction.columns() == 0)
    seed.reaction = Matrix(state.temperature.size(), weights.columns());
  by.reaction.apply_transpose(weights, seed.reaction);
}

std::unique_ptr<Sensor> make_weighted_sum(SensorLayout layout, Triplets weights,
                                          Communicator comm) {
  return std::make_unique<WeightedSum>(std::move(layout), std::move(weights), comm);
}

SensorLayout layout_over(const SensorSection& section, std::span<const Region> regions) {
  SensorLayout layout{&section, false, regions.front().instance.groups};
  for (const Region& region : regions) {
    layout.ids.push_back(static_cast<std::int64_t>(region.instance.index));
    layout.positions.push_back(region.instance.centroid);
  }
  return layout;
}

std::unique_ptr<Sensor> make_sensor(const SensorSection& section, const SensorContext& context) {
  using Maker = std::unique_ptr<Sensor> (*)(const SensorSection&, const SensorContext&);
  static const std::map<std::string, Maker> makers{
#define BACKHEAT_SENSOR(key) {#key, make_##key##_sensor},
#include "observe/sensor_list.inc"
#undef BACKHEAT_SENSOR
  };
  std::unique_ptr<Sensor> sensor = makers.at(section.kind.key)(section, context);
  sensor->instrument_ = Instrument(sensor->layout(), context.unknowns);
  return sensor;
}

}  // namespace backheat
