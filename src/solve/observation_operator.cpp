#include "solve/observation_operator.hpp"

#include <algorithm>

namespace backheat {

ObservationOperator::ObservationOperator(const ExperimentSolver& experiment, const Data& data,
                                         std::span<const double> times)
    : experiment_(experiment),
      data_(data),
      comm_(experiment.problem->mesh.comm),
      uses_(times.size()) {
  const std::size_t first = experiment.first_sensor;
  for (const Sample& sample : data.samples) {
    if (sample.sensor < first || sample.sensor >= first + experiment.problem->sensors.size())
      continue;
    if (times.size() == 1) {
      uses_[0].push_back({&sample, 1.0});
      continue;
    }
    const std::size_t after =
        std::lower_bound(times.begin() + 1, times.end() - 1, sample.time) - times.begin();
    double share = (sample.time - times[after - 1]) / (times[after] - times[after - 1]);
    share = share < 1e-9 ? 0.0 : share > 1.0 - 1e-9 ? 1.0 : share;
    if (share < 1.0) uses_[after - 1].push_back({&sample, 1.0 - share});
    if (share > 0.0) uses_[after].push_back({&sample, share});
  }
}

template <class Visit>
void ObservationOperator::for_each_sensor(std::size_t snapshot, const Visit& visit) const {
  const std::span<const Use> uses = uses_[snapshot];
  for (std::size_t first = 0, last = 0; first < uses.size(); first = last) {
    const std::size_t sensor = uses[first].sample->sensor;
    while (last < uses.size() && uses[last].sample->sensor == sensor) ++last;
    visit(*experiment_.problem->sensors[sensor - experiment_.first_sensor],
          uses.subspan(first, last - first));
  }
}

void ObservationOperator::add_to_data(std::span<const Use> uses, std::span<const double> readings,
                                      std::span<double> predictions) const {
  for (const auto& [sample, weight] : uses) {
    for (std::size_t k = 0; k < data_.owned_count(*sample, comm_); ++k) {
      predictions[sample->first + k] += weight * readings[sample->readings[k]];
    }
  }
}

void ObservationOperator::predict(std::size_t snapshot, const State& state,
                                  std::span<const double> reaction, Vector& predictions) const {
  for_each_sensor(snapshot, [&](const Sensor& sensor, std::span<const Use> uses) {
    add_to_data(uses, sensor.read(state, reaction), predictions);
  });
}

void ObservationOperator::tangent(std::size_t snapshot, const State& state, const Variation& change,
                                  Matrix& predictions) const {
  for_each_sensor(snapshot, [&](const Sensor& sensor, std::span<const Use> uses) {
    const ReadingDerivatives& derivatives = sensor.derivatives(state);
    Matrix readings(sensor.layout().size(), predictions.columns());
    derivatives.temperature.apply(change.temperature, readings);
    derivatives.values.apply(change.values, readings);
    derivatives.reaction.apply(change.reaction, readings);
    if (!sensor.layout().distributed) comm_.sum_each(readings.values());
    for (std::size_t j = 0; j < readings.columns(); ++j) {
      add_to_data(uses, readings.column(j), predictions.column(j));
    }
  });
}

void ObservationOperator::adjoint(std::size_t snapshot, const State& state, const Matrix& weights,
                                  Variation& seed) const {
  for_each_sensor(snapshot, [&](const Sensor& sensor, std::span<const Use> uses) {
    Matrix readings(sensor.layout().size(), weights.columns());
    for (std::size_t j = 0; j < weights.columns(); ++j) {
      for (const auto& [sample, weight] : uses) {
        for (std::size_t k = 0; k < data_.owned_count(*sample, comm_); ++k) {
          readings(sample->readings[k], j) += weight * weights(sample->first + k, j);
        }
      }
    }
    if (!sensor.layout().distributed) comm_.sum_each(readings.values());
    const ReadingDerivatives& derivatives = sensor.derivatives(state);
    derivatives.temperature.apply_transpose(readings, seed.temperature);
    derivatives.values.apply_transpose(readings, seed.values);
    if (!sensor.needs_reaction()) return;
    if (seed.reaction.columns() == 0)
      seed.reaction = Matrix(state.temperature.size(), weights.columns());
    derivatives.reaction.apply_transpose(readings, seed.reaction);
  });
}

}  // namespace backheat
