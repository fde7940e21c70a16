#pragma once

#include <functional>
#include <span>
#include <vector>

#include "parallel/archive.hpp"
#include "solve/experiment_solver.hpp"

namespace backheat {

/// One step in time.
struct Interval {
  double end = 0.0;
  /// Steps that differ by rounding are given one length, so that they share one matrix.
  double length = 0.0;
};

/// The solutions of a step's stages. The last is the step's result.
using StepSolutions = std::vector<Solution>;

/// Saves or loads a value for each local degree of freedom. Collective.
void archive_nodal(Archive& archive, const std::string& name, const Discretisation& problem,
                   Vector& local);

/// Takes steps by backward Euler, or by Alexander's two-stage diagonally implicit scheme (SDIRK2),
/// which is of second order and L-stable. Both its stages have one matrix, and neither looks at a
/// load before the step, so a jump at a step's edge costs no accuracy. Calls are collective.
class SdirkIntegrator {
 public:
  /// Called after each stage, with the time that the stage's flows stand for.
  using StageObserver = std::function<void(const Solution&, double duration)>;

  SdirkIntegrator(const ExperimentSolver& experiment, TimeSection::Scheme scheme);

  std::size_t stage_count() const { return stages_; }
  /// Stage k of a step. `first` is the solution of stage 0, and is not looked at before stage 1.
  Stage stage(std::size_t k, const Interval& interval, const Solution& start,
              const Solution& first) const;

  /// Throws NotConverged. Leaves the equations at the last stage.
  void advance(const Interval& interval, const Solution& start, StepSolutions& result,
               const StageObserver& observer = {});
  /// Notes an accepted step, from which first guesses are extrapolated.
  void accept(const Interval& interval, const Solution& start, const StepSolutions& result);
  /// Forgets the steps so far, as the next will not follow them.
  void restart() { remembered_ = 0; }

  void archive(Archive& archive);

  /// The error of the step just taken, in K, as an upper estimate.
  double error(const Interval& interval, const Solution& start, const StepSolutions& result);

 private:
  void guess(std::size_t k, const Interval& interval, const Solution& start,
             StepSolutions& result) const;

  const ExperimentSolver& experiment_;
  std::size_t stages_;
  double gamma_;  // the first stage's share of the step

  int remembered_ = 0;
  double last_length_ = 0.0;
  Vector slope_;      // of the last step's first stage
  Vector curvature_;  // its change since the step before, per second; empty if that was rough
  Vector second_difference_;  // the last step's mean slope less slope_, per second
};

}  // namespace backheat
