#include "solve/time/recorded_run.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

// No solid survives this. Heating that still gathers pace here will not stop.
constexpr double runaway_temperature = 5000.0;

void widen(std::array<double, 2>& range, double temperature) {
  range = {std::max(range[0], -temperature), std::max(range[1], temperature)};
}

}  // namespace

RecordedRun::RecordedRun(const ExperimentSolver& experiment, const std::vector<Interval>& steps,
                         const Data& data, const FiniteElementModel::Observer& observer, Log& log,
                         Vector& predictions)
    : experiment_(experiment),
      problem_(*experiment.problem),
      data_(data),
      observer_(observer),
      log_(log),
      predictions_(predictions),
      energy_accounts_(experiment),
      step_control_(experiment, steps) {
  for (const Sample& sample : data.samples) {
    if (sample.sensor - experiment.first_sensor >= problem_.sensors.size()) continue;
    samples_.push_back(&sample);
    last_readings_[sample.sensor];
  }
  std::ranges::stable_sort(samples_, {}, &Sample::time);
}

// Steps may not be known beforehand, so samples are interpolated as their times go by.
void RecordedRun::compare(double time, const Snapshot& snapshot) {
  std::map<std::size_t, Vector> readings;
  for (const auto& entry : last_readings_) {
    readings[entry.first] = problem_.sensors[entry.first - experiment_.first_sensor]->read(
        snapshot.state, snapshot.reaction);
  }
  for (; next_sample_ < samples_.size() && step_ > 0; ++next_sample_) {
    const Sample& sample = *samples_[next_sample_];
    if (sample.time > time && !snapshot.is_last) break;
    const double share = std::clamp((sample.time - time_) / (time - time_), 0.0, 1.0);
    const Vector& before = last_readings_[sample.sensor];
    const Vector& after = readings[sample.sensor];
    for (std::size_t k = 0; k < data_.owned_count(sample, problem_.mesh.comm); ++k) {
      const std::int32_t reading = sample.readings[k];
      predictions_[sample.first + k] = (1.0 - share) * before[reading] + share * after[reading];
    }
  }
  last_readings_ = std::move(readings);
}

void RecordedRun::show(double time, const Solution& solution) {
  const StageEquations& equations = *experiment_.equations;
  const Snapshot snapshot{experiment_,
                          step_,
                          time >= problem_.setup.time->end,
                          time,
                          equations.state(equations.stage().time, solution.temperature),
                          experiment_.newton->reaction(solution),
                          &energy_accounts_};
  compare(time, snapshot);
  time_ = time;
  observer_(snapshot);
}

void RecordedRun::watch(const Interval& interval, const Solution& solution) {
  const State state = experiment_.equations->state(interval.end, solution.temperature);
  for (const std::int32_t node : problem_.physics.dirichlet.nodes()) {
    widen(prescribed_, solution.temperature[node]);
  }
  for (const Coefficient& ambient : problem_.physics.ambients) {
    if (!ambient.is_uniform()) prescribed_ = {HUGE_VAL, HUGE_VAL};
    widen(prescribed_, ambient.at(state));
  }
  std::array<double, 2> now{-HUGE_VAL, -HUGE_VAL};
  for (const double temperature : solution.temperature) widen(now, temperature);
  reached_ = {std::max(reached_[0], now[0]), std::max(reached_[1], now[1])};

  const auto diagnosis = experiment_.runaway_diagnosis();
  if (!diagnosis) return;
  const double hottest = problem_.mesh.comm.max(now[1]);
  const double rate = (hottest - std::exchange(last_hottest_, hottest)) / interval.length;
  const bool gathers_pace = rate > std::exchange(last_heating_rate_, rate) && step_ > 1;
  if (hottest > runaway_temperature && gathers_pace) {
    throw NotConverged(fmt::format("{} (the body had reached {:.4g} K)", *diagnosis, hottest));
  }
}

void RecordedRun::on_step(const Interval& interval, const Solution& end) {
  energy_accounts_.add_stored(end);
  ++step_;
  show(interval.end, end);
  log_.progress(interval.end / problem_.setup.time->end,
                fmt::format("t = {:.6g} s, step {}", interval.end, step_));
  watch(interval, end);
}

// Without a load that cools, no point can fall below all that is prescribed; and likewise above.
void RecordedRun::warn_of_overshoot() const {
  std::array<double, 4> bounds{prescribed_[0], prescribed_[1], reached_[0], reached_[1]};
  problem_.mesh.comm.max_each(bounds);
  const double span = bounds[2] + bounds[3];
  const TimeSection& time = *problem_.setup.time;
  const bool is_safest = time.lumping && time.scheme == TimeSection::Scheme::backward_euler;
  for (const int side : {0, 1}) {
    const bool is_driven =
        side == 0 ? energy_accounts_.has_cooling_load() : energy_accounts_.has_heating_load();
    const double excess = bounds[2 + side] - bounds[side];
    if (is_driven || excess <= 1e-3 * span + 1e-11 * bounds[3]) continue;
    log_.warn(fmt::format(
        "Temperatures {} by {:.3g} K after a sudden change, which no real body does. {}",
        side == 0 ? "undershoot" : "overshoot", excess,
        is_safest ? "Use linear cells that are not obtuse or elongated."
                  : "Refine the mesh near the change, or set lumping = true and scheme = "
                    "\"backward-euler\" in [time]."));
  }
}

void RecordedRun::start() {
  Solution state = experiment_.initial_state();
  for (const double temperature : state.temperature) widen(prescribed_, temperature);
  show(0.0, state);
  step_control_.start(std::move(state));
}

void RecordedRun::archive(Archive& archive) {
  const Communicator comm = problem_.mesh.comm;
  comm.max_each(prescribed_);
  comm.max_each(reached_);
  archive.numbers("run/numbers", step_, time_, next_sample_, prescribed_[0], prescribed_[1],
                  reached_[0], reached_[1], last_hottest_, last_heating_rate_);
  // The root takes over everyone's running totals.
  Vector& totals = energy_accounts_.totals();
  comm.sum_each(totals);
  archive.shared("run/ledger", totals);
  if (!comm.is_root()) std::ranges::fill(totals, 0.0);
  for (auto& [sensor, readings] : last_readings_) {
    archive.keyed("run/readings/" + std::to_string(sensor), data_.sensors[sensor].layout.ids,
                  readings);
  }
  step_control_.archive(archive);
}

bool RecordedRun::advance() {
  const Vector accepted = energy_accounts_.totals();
  try {
    step_control_.advance(
        {[&](const Solution& solution, double duration) {
           energy_accounts_.add_flows(solution, experiment_.newton->reaction(solution), duration);
         },
         [&] { energy_accounts_.totals() = accepted; },
         [&](const Interval& interval, const Solution& end) { on_step(interval, end); }});
  } catch (const NotConverged& failure) {
    const auto diagnosis = experiment_.runaway_diagnosis();
    const std::string cause = failure.what();
    throw NotConverged(fmt::format("the run stopped at t = {:g} s: {}", time_,
                                   diagnosis && !cause.starts_with(*diagnosis)
                                       ? fmt::format("most likely from {} ({})", *diagnosis, cause)
                                       : cause));
  }
  return !step_control_.is_finished();
}

EnergyBalance RecordedRun::finish() const {
  warn_of_overshoot();
  if (const auto time = step_control_.first_miss()) {
    log_.warn(
        fmt::format("At t = {:.6g} s even the shortest step missed time.tolerance. Look for a jump "
                    "in a value there.",
                    *time));
  }
  return energy_accounts_.balance();
}

}  // namespace backheat
