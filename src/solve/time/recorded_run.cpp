#include "solve/time/recorded_run.hpp"

#include <fmt/format.h>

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
                         ObservationOperator observation,
                         const FiniteElementModel::Observer& observer, Log& log,
                         Vector& predictions)
    : experiment_(experiment),
      problem_(*experiment.problem),
      observation_(std::move(observation)),
      observer_(observer),
      log_(log),
      predictions_(predictions),
      energy_accounts_(experiment),
      step_control_(experiment, steps) {}

void RecordedRun::show(double time, const Solution& solution) {
  const StageEquations& equations = *experiment_.equations;
  const Snapshot snapshot{experiment_,
                          step_,
                          time >= problem_.setup.time->end,
                          time,
                          equations.state(equations.stage().time, solution.temperature),
                          experiment_.newton->reaction(solution),
                          observation_,
                          &energy_accounts_};
  observation_.follow(time, snapshot.is_last, snapshot.state, snapshot.reaction, predictions_);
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
  double unused = 0.0;  // a place in format 1
  archive.numbers("run/numbers", step_, time_, unused, prescribed_[0], prescribed_[1], reached_[0],
                  reached_[1], last_hottest_, last_heating_rate_);
  // The root takes over everyone's running totals.
  Vector& totals = energy_accounts_.totals();
  comm.sum_each(totals);
  archive.shared("run/ledger", totals);
  if (!comm.is_root()) std::ranges::fill(totals, 0.0);
  observation_.archive(archive, time_);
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
