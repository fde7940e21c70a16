#pragma once

#include <functional>
#include <vector>

#include "solve/stepper.hpp"

namespace backheat {

/// Called with each accepted step, while the equations are still at its last stage.
using StepObserver =
    std::function<void(const Interval&, const Solution& start, const StepSolutions& result)>;

/// The steps of a case with a fixed `step`, which also stop where a controller samples.
std::vector<Interval> fixed_steps(const Problem& problem);

/// Chooses steps that keep the error under the case's tolerance and stop at every corner of a
/// load, and takes them. Collective.
class AdaptiveMarch {
 public:
  explicit AdaptiveMarch(const Experiment& experiment);

  /// `on_stage` also sees the stages of steps that are then rejected; `on_reject` follows those.
  std::vector<Interval> run(Solution start, const StepObserver& on_step = {},
                            const Stepper::StageObserver& on_stage = {},
                            const std::function<void()>& on_reject = {});

 private:
  void survey(const Solution& start);
  void widen_span(const Solution& solution);
  double tolerance() const;

  const Experiment& experiment_;
  const TimeSection& time_;
  std::vector<double> stops_;
  double coldest_ = HUGE_VAL;
  double hottest_ = -HUGE_VAL;
};

}  // namespace backheat
