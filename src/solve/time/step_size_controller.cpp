#include "solve/time/step_size_controller.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

struct Tuning {
  // As shares of the run. No step is longer, lest it jump over a pulse in a formula.
  double longest_step = 1.0 / 32.0;
  double first_step = 1.0 / 1024.0;
  double shortest_step = 1e-9;  // which is taken whatever its error
  double closest_stops = 1e-11;
  double opening = 1e-6;  // in which a jump at the start excuses a missed tolerance
  // Relative differences that are only rounding.
  double same_length = 1e-9;
  double same_time = 1e-8;
  double same_temperature = 1e-12;
  std::size_t known_lengths = 64;
  // The next step is safety / sqrt(error / tolerance) times the last, within these limits.
  double safety = 0.9;
  double least_growth = 0.1;
  double most_growth = 4.0;
  double excess_of_a_failure = 16.0;  // so that the next try is about a quarter as long
};
constexpr Tuning tuning;
// A stretch between two stops is halved at most so often.
constexpr int deepest_level = 40;

// The given times that lie within the run, each once, and then its end.
std::vector<double> stops_from(std::vector<double> times, double end, double closest) {
  std::ranges::sort(times);
  std::vector<double> stops;
  for (const double time : times) {
    const double last = stops.empty() ? 0.0 : stops.back();
    if (time > last + closest && time < end - closest) stops.push_back(time);
  }
  stops.push_back(end);
  return stops;
}

// A known length that differs from this one only by rounding, or else this one.
double snapped(double length, std::vector<double>& known) {
  for (const double other : known) {
    if (std::abs(length - other) < tuning.same_length * other) return other;
  }
  if (known.size() < tuning.known_lengths) known.push_back(length);
  return length;
}

}  // namespace

std::vector<Interval> fixed_steps(const Discretisation& problem) {
  const TimeSection& time = *problem.setup.time;
  const double step = *time.step;
  std::vector<double> times = problem.controllers->sample_times(time.end);
  for (double k = 1.0; k * step < time.end; k += 1.0) times.push_back(k * step);
  std::vector<Interval> steps;
  std::vector<double> lengths{step};
  double last = 0.0;
  for (const double stop :
       stops_from(times, time.end, tuning.same_time * std::min(step, time.end))) {
    steps.push_back({stop, snapped(stop - std::exchange(last, stop), lengths)});
  }
  return steps;
}

StepSizeController::StepSizeController(const ExperimentSolver& experiment,
                                       const std::vector<Interval>& steps)
    : experiment_(experiment),
      time_(*experiment.problem->setup.time),
      steps_(steps),
      integrator_(experiment, time_.scheme),
      wanted_(tuning.first_step * time_.end) {
  if (!steps.empty()) return;
  std::vector<double> times = experiment.problem->time_breakpoints();
  for (const double time : experiment.problem->controllers->sample_times(time_.end)) {
    times.push_back(time);
  }
  stops_ = stops_from(times, time_.end, tuning.closest_stops * time_.end);
}

void StepSizeController::widen_span(const Solution& solution) {
  std::array<double, 2> largest{-coldest_, hottest_};
  for (const double t : solution.temperature) {
    largest = {std::max(largest[0], -t), std::max(largest[1], t)};
  }
  experiment_.problem->mesh.comm.max_each(largest);
  coldest_ = -largest[0];
  hottest_ = largest[1];
}

double StepSizeController::tolerance() const {
  const double wanted = time_.tolerance.value_or(time_.relative_tolerance * (hottest_ - coldest_));
  return std::max({wanted, tuning.same_temperature * std::abs(hottest_), 1e-300});
}

// The tolerance is relative to the span of the whole run, which a few rough steps find.
void StepSizeController::survey() {
  constexpr std::size_t rough_steps = 16;
  std::vector<double> times;
  for (std::size_t k = 1; k < rough_steps; ++k) {
    times.push_back(time_.end * static_cast<double>(k) / rough_steps);
  }
  if (stops_.size() <= 2 * rough_steps) times.insert(times.end(), stops_.begin(), stops_.end());
  SdirkIntegrator integrator(experiment_, TimeSection::Scheme::backward_euler);
  Solution state = state_;
  StepSolutions result;
  std::vector<double> lengths;
  double last = 0.0;
  try {
    for (const double stop : stops_from(times, time_.end, tuning.closest_stops * time_.end)) {
      integrator.advance({stop, snapped(stop - std::exchange(last, stop), lengths)}, state, result);
      state = result.back();
      widen_span(state);
    }
  } catch (const NotConverged&) {
    coldest_ = HUGE_VAL;
    hottest_ = -HUGE_VAL;
  }
}

void StepSizeController::start(Solution initial) {
  state_ = std::move(initial);
  if (!steps_.empty()) return;
  // Rough steps can be far off where heating feeds on itself, or a loop acts between them.
  if (!time_.tolerance && !experiment_.runaway_diagnosis() &&
      experiment_.problem->controllers->sample_times(time_.end).empty()) {
    survey();
  }
  widen_span(state_);
}

void StepSizeController::archive(Archive& archive) {
  archive.numbers("march/place", next_, ticks_done_, wanted_, coldest_, hottest_);
  archive.shared("march/lengths", lengths_);
  archive.shared("march/controllers", state_.memory);
  archive_nodal(archive, "march/temperature", *experiment_.problem, state_.temperature);
  integrator_.archive(archive);
}

// Each stretch between stops is halved into steps, so few lengths occur and matrices are reused.
Interval StepSizeController::find_step(const Observers& observers) {
  constexpr std::uint64_t whole = std::uint64_t{1} << deepest_level;
  const double from = next_ == 0 ? 0.0 : stops_[next_ - 1];
  const double stop = stops_[next_];
  const auto length_of = [&](std::uint64_t ticks) {
    return (stop - from) * std::ldexp(static_cast<double>(ticks), -deepest_level);
  };
  while (true) {
    const double limit =
        std::min(wanted_, tuning.longest_step * time_.end) * (1.0 + tuning.same_length);
    std::uint64_t ticks = whole;
    while (ticks > 1 && (length_of(ticks) > limit || ticks_done_ % ticks != 0)) ticks /= 2;
    const bool reaches_stop = ticks_done_ + ticks == whole;
    const Interval interval{reaches_stop ? stop : from + length_of(ticks_done_ + ticks),
                            snapped(length_of(ticks), lengths_)};
    const bool is_shortest = ticks == 1 || interval.length < tuning.shortest_step * time_.end;
    double excess = tuning.excess_of_a_failure;
    try {
      integrator_.advance(interval, state_, result_, observers.on_stage);
      widen_span(result_.back());
      excess = integrator_.error(interval, state_, result_) / tolerance();
    } catch (const NotConverged&) {
      if (is_shortest) throw;
    }
    const double growth =
        std::clamp(tuning.safety / std::sqrt(excess), tuning.least_growth, tuning.most_growth);
    if (excess <= 1.0 || is_shortest) {
      if (excess > 1.0 && interval.end > tuning.opening * time_.end && !first_miss_)
        first_miss_ = interval.end;
      // A step that a stop cut short says little about the length that the next may have.
      wanted_ = std::max(interval.length * std::max(growth, 1.0), growth > 2.0 ? wanted_ : 0.0);
      ticks_done_ = reaches_stop ? 0 : ticks_done_ + ticks;
      next_ += reaches_stop ? 1 : 0;
      return interval;
    }
    wanted_ = interval.length * std::min(0.5, growth);
    if (observers.on_reject) observers.on_reject();
  }
}

Interval StepSizeController::advance(const Observers& observers) {
  const Interval interval = steps_.empty() ? find_step(observers) : steps_[next_++];
  if (!steps_.empty()) integrator_.advance(interval, state_, result_, observers.on_stage);
  if (observers.on_step) observers.on_step(interval, result_.back());
  integrator_.accept(interval, state_, result_);
  state_ = result_.back();
  return interval;
}

}  // namespace backheat
