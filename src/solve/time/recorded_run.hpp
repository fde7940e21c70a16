#pragma once

#include <vector>

#include "solve/energy_accounts.hpp"
#include "solve/finite_element_model.hpp"
#include "solve/time/step_size_controller.hpp"

namespace backheat {

/// One experiment's transient, as it is shown to the user: with its progress, its energy balance,
/// its fit to the data, and a watch for undershoot and runaway. Collective.
class RecordedRun {
 public:
  /// Takes the given steps, or chooses them if there are none.
  RecordedRun(const ExperimentSolver& experiment, const std::vector<Interval>& steps,
              ObservationOperator observation, const FiniteElementModel::Observer& observer,
              Log& log, Vector& predictions);

  void start();
  /// Saves the run between two steps, or takes the place of `start`.
  void archive(Archive& archive);
  /// Takes a step. False if it was the last.
  bool advance();
  EnergyBalance finish() const;

 private:
  void on_step(const Interval& interval, const Solution& end);
  void show(double time, const Solution& solution);
  void watch(const Interval& interval, const Solution& solution);
  void warn_of_overshoot() const;

  const ExperimentSolver& experiment_;
  const Discretisation& problem_;
  ObservationOperator observation_;
  const FiniteElementModel::Observer& observer_;
  Log& log_;
  Vector& predictions_;
  EnergyAccounts energy_accounts_;
  StepSizeController step_control_;
  std::size_t step_ = 0;
  double time_ = 0.0;

  // Minus the lowest, and the highest: of what the case prescribes, and of the solution.
  std::array<double, 2> prescribed_{-HUGE_VAL, -HUGE_VAL};
  std::array<double, 2> reached_{-HUGE_VAL, -HUGE_VAL};
  double last_hottest_ = 0.0;
  double last_heating_rate_ = 0.0;
};

}  // namespace backheat
