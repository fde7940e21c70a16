#include "solve/time/trajectory.hpp"

#include <algorithm>

namespace backheat {

Trajectory::Trajectory(const ExperimentSolver& experiment, bool needs_states)
    : integrator_(experiment, experiment.problem->setup.time->scheme), needs_states_(needs_states) {
  const Discretisation& problem = *experiment.problem;
  const std::size_t numbers =
      problem.mesh.comm.max(problem.dofs.local_size()) + problem.controllers->memory_size();
  const auto bytes = static_cast<double>(sizeof(double) * numbers + sizeof(Solution));
  constexpr double fewest = 8.0;
  capacity_ =
      static_cast<std::size_t>(std::clamp(problem.setup.time->memory / bytes, fewest, 1e12));
}

Solution Trajectory::march(std::size_t first, std::size_t last, Solution start,
                           const Visit& visit) {
  integrator_.restart();
  StepSolutions result;
  for (std::size_t step = first; step < last; ++step) {
    integrator_.advance(steps_[step], start, result);
    integrator_.accept(steps_[step], start, result);
    if (visit) visit(step, start, result);
    start = result.back();
  }
  return start;
}

// Half the room goes to evenly spaced checkpoints, and half to the steps between two of them.
void Trajectory::solve(Solution initial, const Visit& visit) {
  initial_ = std::move(initial);
  const std::size_t count = steps_.size();
  const bool all_fit = !needs_states_ || count * integrator_.stage_count() <= capacity_;
  stride_ = all_fit ? 0 : (count + capacity_ / 2 - 1) / (capacity_ / 2);
  kept_.clear();
  checkpoints_.clear();
  if (!needs_states_) kept_.emplace_back(integrator_.stage_count(), initial_);
  march(0, count, initial_, [&](std::size_t step, const Solution& start, const auto& result) {
    visit(step, start, result);
    if (stride_ == 0 && needs_states_) kept_.push_back(result);
    if (stride_ > 0 && step % stride_ == 0) checkpoints_.push_back(start);
  });
}

void Trajectory::show_kept(std::size_t step, const Visit& visit) const {
  if (!needs_states_) return visit(step, initial_, kept_[0]);
  visit(step, step == 0 ? initial_ : kept_[step - 1].back(), kept_[step]);
}

void Trajectory::forwards(const Visit& visit) {
  if (stride_ > 0) {
    march(0, steps_.size(), initial_, visit);
    return;
  }
  for (std::size_t step = 0; step < steps_.size(); ++step) show_kept(step, visit);
}

void Trajectory::backwards(const Visit& visit) {
  for (std::size_t step = steps_.size(); stride_ == 0 && step-- > 0;) show_kept(step, visit);
  for (std::size_t k = checkpoints_.size(); k-- > 0;) {
    reverse(k * stride_, std::min(steps_.size(), (k + 1) * stride_), checkpoints_[k],
            capacity_ - checkpoints_.size(), visit);
  }
}

// Steps that do not fit are split at one more checkpoint, so the work grows as n log n.
void Trajectory::reverse(std::size_t first, std::size_t last, const Solution& start,
                         std::size_t workspace, const Visit& visit) {
  const std::size_t stages = integrator_.stage_count();
  while ((last - first) * stages > workspace && last - first > 1) {
    const std::size_t middle = workspace > stages + 1 ? (first + last) / 2 : last - 1;
    reverse(middle, last, march(first, middle, start, {}), workspace - 1, visit);
    last = middle;
  }
  std::vector<StepSolutions> held;
  march(first, last, start,
        [&](std::size_t, const Solution&, const StepSolutions& result) { held.push_back(result); });
  for (std::size_t k = held.size(); k-- > 0;) {
    visit(first + k, k == 0 ? start : held[k - 1].back(), held[k]);
  }
}

}  // namespace backheat
