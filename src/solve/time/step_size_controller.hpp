#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "solve/time/sdirk_integrator.hpp"

namespace backheat {

/// The steps of a case with a fixed `step`, which also stop where a controller samples.
std::vector<Interval> fixed_steps(const Discretisation& problem);

/// Takes the steps of one transient: given ones, or else ones that keep the error under the case's
/// tolerance and stop at every breakpoint of a load. Collective.
class StepSizeController {
 public:
  struct Observers {
    /// Also sees the stages of steps that are then rejected.
    SdirkIntegrator::StageObserver on_stage;
    std::function<void()> on_reject;
    /// While the equations are still at the step's last stage.
    std::function<void(const Interval&, const Solution& end)> on_step;
  };

  /// `steps` must outlive it, and is empty for adaptive steps.
  StepSizeController(const ExperimentSolver& experiment, const std::vector<Interval>& steps);

  void start(Solution initial);
  /// Saves its place between two steps, or takes the place of `start`.
  void archive(Archive& archive);
  bool is_finished() const { return next_ == (steps_.empty() ? stops_.size() : steps_.size()); }
  /// Takes the next step. Throws NotConverged.
  Interval advance(const Observers& observers = {});
  /// When even the shortest step first missed the tolerance, other than after a jump at the start.
  std::optional<double> first_miss() const { return first_miss_; }

 private:
  Interval find_step(const Observers& observers);
  void survey();
  void widen_span(const Solution& solution);
  double tolerance() const;

  const ExperimentSolver& experiment_;
  const TimeSection& time_;
  const std::vector<Interval>& steps_;
  SdirkIntegrator integrator_;
  Solution state_;
  StepSolutions result_;
  std::size_t next_ = 0;  // of the steps, or of the stops

  std::vector<double> stops_;
  std::vector<double> lengths_;
  std::uint64_t ticks_done_ = 0;  // towards the next stop
  double wanted_;                 // the length to try next
  double coldest_ = HUGE_VAL;
  double hottest_ = -HUGE_VAL;
  std::optional<double> first_miss_;
};

}  // namespace backheat
