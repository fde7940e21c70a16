#include "solve/time/transient_model.hpp"

#include <algorithm>
#include <cmath>

#include "solve/time/recorded_run.hpp"

namespace backheat {
namespace {

// New steps that change the predictions by less than this share of the misfit cannot move the
// answer much.
constexpr double harmless_change = 0.01;

std::vector<Interval> adaptive_steps(const ExperimentSolver& experiment,
                                     const std::function<void()>& poll) {
  const std::vector<Interval> none;
  StepSizeController step_control(experiment, none);
  std::vector<Interval> steps;
  for (step_control.start(experiment.initial_state()); !step_control.is_finished(); poll())
    steps.push_back(step_control.advance());
  return steps;
}

// Account names come from the case, so only their totals are kept.
void archive_energy(Archive& archive, const std::string& name, EnergyBalance& energy) {
  archive.numbers(name + "/totals", energy.stored, energy.imbalance);
  Vector gains;
  for (const auto& account : energy.accounts) gains.push_back(account.gained);
  archive.shared(name + "/gains", gains);
  for (std::size_t k = 0; k < energy.accounts.size(); ++k) energy.accounts[k].gained = gains.at(k);
}

}  // namespace

TransientModel::TransientModel(const Case& setup, const Mesh& mesh, Log& log)
    : FiniteElementModel(setup, mesh, log), observations_(experiments_.size()) {
  for (std::size_t k = 0; k < experiments_.size(); ++k) {
    const Discretisation& problem = *experiments_[k].problem;
    // A derived value may ask for the derivatives of a sensor that has no data.
    const bool needs_states = !is_linear() || !setup.derived.empty();
    trajectories_.emplace_back(experiments_[k], needs_states && unknowns_.local_size() > 0);
    if (problem.setup.time->step) set_steps(k, fixed_steps(problem));
  }
}

void TransientModel::set_values(const Vector& values) {
  values_ = values;
  is_solved_ = false;
  const Vector local = unknowns_.to_local(values);
  for (const ExperimentSolver& experiment : experiments_) experiment.equations->set_values(local);
}

void TransientModel::set_steps(std::size_t experiment, std::vector<Interval> steps) {
  std::vector<double> times{0.0};
  for (const Interval& step : steps) times.push_back(step.end);
  observations_[experiment].emplace(make_observation(experiments_[experiment])).plan(times);
  trajectories_[experiment].set_steps(std::move(steps));
}

void TransientModel::observe_anew() {
  is_solved_ = false;
  for (std::size_t k = 0; k < experiments_.size(); ++k) {
    if (observations_[k]) set_steps(k, trajectories_[k].steps());
  }
}

Vector TransientModel::predict(const Vector& values) {
  if (is_solved_ && !comm().any(values != values_)) return predictions_;
  set_values(values);
  predictions_.assign(data_.values.size(), 0.0);
  for (std::size_t k = 0; k < experiments_.size(); ++k) {
    const ExperimentSolver& experiment = experiments_[k];
    if (!observations_[k]) set_steps(k, adaptive_steps(experiment, poll_));
    const auto compare = [&](std::size_t snapshot, const Solution& solution) {
      if (!observations_[k]->needs(snapshot)) return;
      const StageEquations& equations = *experiment.equations;
      observations_[k]->predict(
          snapshot, equations.state(equations.stage().time, solution.temperature),
          experiment.needs_reaction() ? experiment.newton->reaction(solution) : Vector(),
          predictions_);
    };
    Solution initial = experiment.initial_state();
    compare(0, initial);
    trajectories_[k].solve(std::move(initial), [&](std::size_t step, auto&, const auto& result) {
      compare(step + 1, result.back());
      poll_();
    });
  }
  is_solved_ = true;
  return predictions_;
}

void TransientModel::take_steps(std::size_t experiment, const std::vector<Interval>& steps) {
  if (steps.empty()) return;
  is_solved_ = false;
  set_steps(experiment, steps);
}

bool TransientModel::renew_scales() {
  if (!renew_physics(values_)) return false;
  is_solved_ = false;
  return true;
}

bool TransientModel::adapt() {
  if (renew_scales()) return true;
  if (setup_.time->step) return false;
  const Vector values = values_;
  const Vector before = predict(values);
  std::vector<std::vector<Interval>> held;
  for (std::size_t k = 0; k < experiments_.size(); ++k) {
    held.push_back(trajectories_[k].steps());
    observations_[k].reset();
  }
  is_solved_ = false;
  Vector change = difference(predict(values), before);
  Vector misfit = difference(predictions_, data_.values);
  for (std::size_t i = 0; i < change.size(); ++i) {
    change[i] /= data_.noise[i];
    misfit[i] /= data_.noise[i];
  }
  if (dot(comm(), change, change) > std::pow(harmless_change, 2) * dot(comm(), misfit, misfit))
    return true;
  for (std::size_t k = 0; k < experiments_.size(); ++k) set_steps(k, held[k]);
  is_solved_ = false;
  predict(values);
  return false;
}

// With H the stored heat and M its derivative, a stage's residual holds
// rate * (H(T) - (1 - carry) H(start) - carry H(earlier)). The sweeps carry M times the changes.
void TransientModel::tangent(std::size_t k, const Matrix& values, Matrix& predictions) {
  const ExperimentSolver& experiment = experiments_[k];
  StageEquations& equations = *experiment.equations;
  Linearised& linearised = *experiment.linearised;
  Trajectory& trajectory = trajectories_[k];
  Variation change = zero_seed(experiment, values.columns());
  change.values = values;
  const Matrix zero = change.temperature;
  const auto pass = [&](const Solution& solution, const Matrix& load, std::size_t snapshot,
                        bool ends) {
    linearised.update(solution.temperature, linearisation_);
    const bool is_read = ends && observations_[k]->needs(snapshot);
    linearised.complete(linearised.tangent(change, load, is_read && experiment.needs_reaction()),
                        accuracy_, false);
    if (!is_read) return;
    observations_[k]->tangent(snapshot,
                              equations.state(equations.stage().time, solution.temperature), change,
                              predictions);
  };
  equations.set_stage(experiment.initial_stage());
  pass(trajectory.initial(), zero, 0, true);

  std::optional<LocalMatrix> workspace;
  trajectory.forwards([&](std::size_t step, const Solution& start, const StepSolutions& result) {
    poll_();
    Matrix load = zero;
    const Matrix start_memory = change.memory;
    for (std::size_t s = 0; s < result.size(); ++s) {
      const Stage stage =
          trajectory.integrator().stage(s, trajectory.steps()[step], start, result[0]);
      equations.set_stage(stage);
      const double share = s == 0 ? 1.0 : stage.carry;
      scale(load.values(), 1.0 - share);
      equations.mass((s == 0 ? start : result[0]).temperature, workspace)
          .apply(change.temperature, load, -stage.rate * share);
      scale(change.memory.values(), share);
      add_scaled(change.memory, 1.0 - share, start_memory);
      pass(result[s], load, step + 1, stage.ends_step);
    }
  });
}

void TransientModel::adjoint(std::size_t k, const Matrix& weights, Matrix& gradient) {
  const ExperimentSolver& experiment = experiments_[k];
  StageEquations& equations = *experiment.equations;
  Linearised& linearised = *experiment.linearised;
  Trajectory& trajectory = trajectories_[k];
  Variation seed = zero_seed(experiment, weights.columns());
  const Matrix zero = seed.temperature;
  const auto pass = [&](const Solution& solution, std::size_t snapshot, bool ends) {
    linearised.update(solution.temperature, linearisation_);
    seed.reaction = {};
    if (ends) {
      observations_[k]->adjoint(
          snapshot, equations.state(equations.stage().time, solution.temperature), weights, seed);
    }
    return linearised.complete(linearised.adjoint(seed), accuracy_, true);
  };

  std::optional<LocalMatrix> workspace;
  trajectory.backwards([&](std::size_t step, const Solution& start, const StepSolutions& result) {
    poll_();
    Matrix load = zero;  // the derivative in the load of the stage at hand
    Matrix start_memory(seed.memory.rows(), seed.memory.columns());
    for (std::size_t s = result.size(); s-- > 0;) {
      const Stage stage =
          trajectory.integrator().stage(s, trajectory.steps()[step], start, result[0]);
      equations.set_stage(stage);
      const double share = s == 0 ? 1.0 : stage.carry;
      add_scaled(load, 1.0, pass(result[s], step + 1, stage.ends_step));
      seed.temperature = zero;
      equations.mass((s == 0 ? start : result[0]).temperature, workspace)
          .apply(load, seed.temperature, -stage.rate * share);
      scale(load.values(), 1.0 - share);
      add_scaled(start_memory, 1.0 - share, seed.memory);
      scale(seed.memory.values(), share);
    }
    add_scaled(seed.memory, 1.0, start_memory);
  });
  equations.set_stage(experiment.initial_stage());
  pass(trajectory.initial(), 0, true);
  add_scaled(gradient, 1.0, seed.values);
}

Matrix TransientModel::apply(const Matrix& directions) {
  return in_blocks(directions, [&](const Matrix& block) {
    const Matrix values = unknowns_.to_local(block);
    Matrix predictions(data_.values.size(), block.columns());
    for (std::size_t k = 0; k < experiments_.size(); ++k) tangent(k, values, predictions);
    return predictions;
  });
}

Matrix TransientModel::apply_transpose(const Matrix& weights) {
  const Timed timed(statistics_.adjoint_seconds);
  return in_blocks(weights, [&](const Matrix& block) {
    Matrix gradient(unknowns_.local_size(), block.columns());
    for (std::size_t k = 0; k < experiments_.size(); ++k) adjoint(k, block, gradient);
    return unknowns_.to_owned(gradient);
  });
}

Outcome TransientModel::record(const Vector& values, const Observer& observer,
                               const CheckpointHooks& hooks) {
  set_values(values);
  Outcome outcome{Vector(data_.values.size())};
  const auto archive_earlier = [&](Archive& archive) {
    archive.length("experiments", outcome.energy);
    for (std::size_t k = 0; k < outcome.energy.size(); ++k) {
      if (archive.is_loading()) outcome.energy[k] = EnergyAccounts(experiments_[k]).balance();
      archive_energy(archive, "experiments/" + std::to_string(k), outcome.energy[k]);
    }
    archive.keyed("predictions", data_.keys(comm()), outcome.predictions);
  };
  Archive* resumed = hooks.resumed;
  if (resumed != nullptr) archive_earlier(*resumed);
  for (std::size_t k = outcome.energy.size(); k < experiments_.size(); ++k) {
    RecordedRun run(experiments_[k], trajectories_[k].steps(), make_observation(experiments_[k]),
                    observer, log_, outcome.predictions);
    if (resumed != nullptr) {
      run.archive(*std::exchange(resumed, nullptr));
    } else {
      run.start();
    }
    while (run.advance()) {
      if (!hooks.between_steps) {
        poll_();
        continue;
      }
      hooks.between_steps([&](Archive& archive) {
        archive_earlier(archive);
        run.archive(archive);
      });
    }
    outcome.energy.push_back(run.finish());
  }
  return outcome;
}

}  // namespace backheat
