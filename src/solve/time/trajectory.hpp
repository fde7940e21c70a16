#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include "solve/time/step_size_controller.hpp"

namespace backheat {

/// The states of a transient, for its tangent and adjoint. It keeps them all if they fit in the
/// case's `memory`. Otherwise it keeps some, and computes the others again. Calls are collective.
class Trajectory {
 public:
  using Visit = std::function<void(std::size_t step, const Solution& start, const StepSolutions&)>;

  /// A sweep whose derivatives do not depend on the state keeps none, and is shown the first.
  Trajectory(const ExperimentSolver& experiment, bool needs_states);

  const SdirkIntegrator& integrator() const { return integrator_; }
  const std::vector<Interval>& steps() const { return steps_; }
  void set_steps(std::vector<Interval> steps) { steps_ = std::move(steps); }
  const Solution& initial() const { return initial_; }

  /// Solves every step from an initial state, and keeps what it can.
  void solve(Solution initial, const Visit& visit);
  /// Show the steps of the last solve again.
  void forwards(const Visit& visit);
  void backwards(const Visit& visit);

 private:
  /// Solves steps [first, last), and returns the state after them.
  Solution march(std::size_t first, std::size_t last, Solution start, const Visit& visit);
  void reverse(std::size_t first, std::size_t last, const Solution& start, std::size_t workspace,
               const Visit& visit);
  void show_kept(std::size_t step, const Visit& visit) const;

  SdirkIntegrator integrator_;
  bool needs_states_;
  std::size_t capacity_;  // in solutions
  std::vector<Interval> steps_;
  Solution initial_;
  std::vector<StepSolutions> kept_;
  std::size_t stride_ = 0;  // between checkpoints; 0 if every step is kept
  std::vector<Solution> checkpoints_;
};

}  // namespace backheat
