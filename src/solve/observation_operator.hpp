#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "solve/experiment_solver.hpp"

namespace backheat {

/// Lines up an experiment's readings at the ends of steps with its data, by linear interpolation
/// in time, and carries changes and derivatives the same way. Calls are collective.
class ObservationOperator {
 public:
  /// `times` are those of the snapshots: the start and every step's end, or the one steady state.
  ObservationOperator(const ExperimentSolver& experiment, const Data& data,
                      std::span<const double> times);

  /// Whether any sample needs the readings at a snapshot.
  bool needs(std::size_t snapshot) const { return !uses_[snapshot].empty(); }

  void predict(std::size_t snapshot, const State& state, std::span<const double> reaction,
               Vector& predictions) const;
  void tangent(std::size_t snapshot, const State& state, const Variation& change,
               Matrix& predictions) const;
  void adjoint(std::size_t snapshot, const State& state, const Matrix& weights,
               Variation& seed) const;

 private:
  struct Use {
    const Sample* sample;
    double weight;
  };
  /// Calls visit(sensor, uses) for each sensor that is needed at a snapshot.
  template <class Visit>
  void for_each_sensor(std::size_t snapshot, const Visit& visit) const;
  void add_to_data(std::span<const Use> uses, std::span<const double> readings,
                   std::span<double> predictions) const;

  const ExperimentSolver& experiment_;
  const Data& data_;
  Communicator comm_;
  std::vector<std::vector<Use>> uses_;  // by snapshot, sensor after sensor
};

}  // namespace backheat
