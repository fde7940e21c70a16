// What the controllers do, and how each loop of the first experiment did.
#include <algorithm>
#include <cmath>

#include "output/tabulator.hpp"

namespace backheat {
namespace {

// A loop has settled once it stays within this share of its whole rise.
constexpr double settling_band = 0.02;

// The highest less the lowest temperature on all the groups that a controller's sensor reads.
double spread_of(const Snapshot& snapshot, const SensorSection& sensor) {
  if (sensor.groups.selectors.empty()) return NAN;
  MeshField& field = *snapshot.experiment.problem->field;
  Triplets candidates;
  std::size_t count = 0;
  for (const Region& region : field.regions(sensor))
    count = field.add_candidates(sensor, region, count, candidates);
  Vector temperatures(count);
  candidates.apply(snapshot.state.temperature, temperatures);
  std::array<double, 2> largest{-HUGE_VAL, -HUGE_VAL};
  for (const double one : temperatures)
    largest = {std::max(largest[0], one), std::max(largest[1], -one)};
  field.comm().max_each(largest);
  return largest[0] + largest[1];
}

double settling_time(const std::vector<double>& times, const std::vector<double>& errors,
                     double band) {
  std::size_t inside = errors.size();
  while (inside > 0 && std::abs(errors[inside - 1]) <= band) --inside;
  if (inside == errors.size()) return NAN;
  if (inside == 0) return 0.0;
  const double outside = errors[inside - 1];
  const double share = (outside - std::copysign(band, outside)) / (outside - errors[inside]);
  return times[inside - 1] + share * (times[inside] - times[inside - 1]);
}

class ControlRecord final : public Tabulator {
 public:
  void observe(const Snapshot& snapshot, const RowLabel& label, Results& results,
               Log& log) override;
  void archive(Archive& archive, Results& results) override;

 private:
  // The errors, set point less reading, of one loop so far.
  struct Trace {
    std::vector<double> errors;
    double first_reading = 0.0;
    double last_setpoint = 0.0;
    double energy = 0.0;
  };

  void judge(const Snapshot& snapshot, Results& results) const;

  std::vector<double> times_;
  std::vector<Trace> traces_;
};

void ControlRecord::observe(const Snapshot& snapshot, const RowLabel& label, Results& results,
                            Log& /*log*/) {
  const Discretisation& problem = *snapshot.experiment.problem;
  const auto& loops = problem.controllers->loops();
  if (loops.empty()) return;
  if (snapshot.step == 0) *this = {};
  traces_.resize(loops.size());
  times_.push_back(snapshot.time);
  std::map<std::string, double> gained;
  for (const auto& account : snapshot.energy_accounts->balance().accounts)
    gained[account.name] = account.gained;

  begin_row(results.table(actuators_table), label, problem.mesh.comm);
  Vector readings;
  for (std::size_t i = 0, own = 0; i < loops.size(); ++i, ++own) {
    const Controllers::Loop& loop = loops[i];
    if (i == 0 || loops[i - 1].section != loop.section) {
      readings = snapshot.shown(loop.sensor);
      own = 0;
    }
    Trace& trace = traces_[i];
    if (snapshot.step == 0) trace.first_reading = readings[own];
    trace.last_setpoint = loop.settings.front().at(snapshot.state);
    trace.errors.push_back(trace.last_setpoint - readings[own]);
    trace.energy = 0.0;
    for (const std::string& account :
         problem.physics.actuators.at(loop.section->name).accounts[own]) {
      trace.energy += gained[account];
    }
    add_to_row(results.table(actuators_table), loop.section->name, {&loop.group, 1},
               loop.section->unit, snapshot.state.values.subspan(loop.slot, 1));
  }
  for (std::size_t i = 0; i < loops.size(); ++i) {
    add_to_row(results.table(actuators_table), "energy." + loops[i].section->name,
               {&loops[i].group, 1}, "J", {&traces_[i].energy, 1});
  }
  if (snapshot.is_last && results.controllers.empty()) judge(snapshot, results);
}

void ControlRecord::archive(Archive& archive, Results& results) {
  archive.shared("control/times", times_);
  archive.length("control/traces", traces_);
  Vector all;  // each trace's first reading, and then its errors
  for (const Trace& trace : traces_) {
    all.push_back(trace.first_reading);
    all.insert(all.end(), trace.errors.begin(), trace.errors.end());
  }
  archive.shared("control/errors", all);
  for (std::size_t i = 0; i < traces_.size(); ++i) {
    const auto own = std::span(all).subspan(i * (1 + times_.size()), 1 + times_.size());
    traces_[i].first_reading = own[0];
    traces_[i].errors.assign(own.begin() + 1, own.end());
  }
  archive.length("control/results", results.controllers);
  for (std::size_t k = 0; k < results.controllers.size(); ++k) {
    ControllerResult& result = results.controllers[k];
    const std::string name = "control/results/" + std::to_string(k);
    archive.text(name + "/name", result.name);
    archive.numbers(name + "/numbers", result.is_list, result.surface_spread);
    archive.shared(name + "/overshoot", result.overshoot);
    archive.shared(name + "/settling_time", result.settling_time);
    archive.shared(name + "/final_error", result.final_error);
    archive.shared(name + "/energy", result.energy);
  }
}

void ControlRecord::judge(const Snapshot& snapshot, Results& results) const {
  const Discretisation& problem = *snapshot.experiment.problem;
  const auto& loops = problem.controllers->loops();
  for (std::size_t i = 0; i < loops.size(); ++i) {
    const ControllerSection& section = *loops[i].section;
    if (i == 0 || loops[i - 1].section != &section) {
      const SensorSection& sensor = problem.setup.sensors[loops[i].sensor];
      results.controllers.push_back({section.name, sensor.each});
      results.controllers.back().surface_spread = spread_of(snapshot, sensor);
    }
    const Trace& trace = traces_[i];
    const double rise = trace.last_setpoint - trace.first_reading;
    double overshoot = 0.0;
    for (const double error : trace.errors)
      overshoot = std::max(overshoot, rise >= 0.0 ? -error : error);
    ControllerResult& result = results.controllers.back();
    result.overshoot.push_back(overshoot);
    result.settling_time.push_back(
        settling_time(times_, trace.errors, settling_band * std::abs(rise)));
    result.final_error.push_back(trace.errors.back());
    result.energy.push_back(trace.energy);
  }
}

std::unique_ptr<Tabulator> make(const Case& /*setup*/) { return std::make_unique<ControlRecord>(); }

}  // namespace

extern const TableKind actuators_table{.name = "actuators", .make_tabulator = make};

}  // namespace backheat
