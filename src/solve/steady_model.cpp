#include "solve/steady_model.hpp"

#include <algorithm>
#include <cmath>

#include "solve/energy_accounts.hpp"

namespace backheat {
namespace {

// Well below Newton's tolerance, so that one shared solve is enough for each experiment.
constexpr double shared_solve_tolerance = 3e-12;

}  // namespace

SteadyModel::SteadyModel(const Case& setup, const Mesh& mesh, Log& log)
    : FiniteElementModel(setup, mesh, log), solutions_(experiments_.size()) {
  SteadyModel::observe_anew();
}

void SteadyModel::observe_anew() {
  observations_.clear();
  for (const ExperimentSolver& experiment : experiments_) {
    observations_.emplace_back(make_observation(experiment)).plan({steady_time_});
  }
}

State SteadyModel::state(std::size_t experiment) const {
  return experiments_[experiment].equations->state(steady_time_,
                                                   solutions_[experiment].temperature);
}

// Those that share a solver are linear. Those whose matrix is still the leader's share a solve.
void SteadyModel::solve_together(std::size_t leader, std::vector<bool>& is_solved) {
  const ExperimentSolver& first = experiments_[leader];
  std::vector<std::pair<std::size_t, PendingSolve<bool>>> members;
  Matrix block;
  for (std::size_t k = leader; k < experiments_.size(); ++k) {
    const ExperimentSolver& experiment = experiments_[k];
    if (experiment.solver != first.solver) continue;
    trials_[k].temperature.resize(dofs_.local_size(), experiment.reference);
    experiment.equations->jacobian(trials_[k].temperature, linearisation_);
    if (k != leader && !experiment.equations->adopt_jacobian(*first.equations)) continue;
    members.emplace_back(k, experiment.newton->linear_step(trials_[k], experiment.reference));
    block.append(std::exchange(members.back().second.right_side, {}));
  }
  if (!std::isfinite(dot(comm(), block.values(), block.values()))) return;
  first.linearised->update_matrix(trials_[leader].temperature, linearisation_);
  first.linearised->solve(block, shared_solve_tolerance, false);
  for (std::size_t m = 0; m < members.size(); ++m) {
    is_solved[members[m].first] = members[m].second.finish(block.some_columns(m, 1));
  }
}

void SteadyModel::solve(const Vector& values) {
  if (solved_time_ == steady_time_ && !comm().any(solved_values_ != values)) return;
  solved_values_.reset();
  is_linearised_ = false;
  const Vector local = unknowns_.to_local(values);
  for (const ExperimentSolver& experiment : experiments_) {
    experiment.equations->set_values(local);
    experiment.equations->set_stage({Stage::Kind::steady, steady_time_});
  }
  // A failure must leave the last good solutions as the next first guesses.
  trials_ = solutions_;
  std::vector<bool> is_solved(experiments_.size());
  for (std::size_t k = 0; k < experiments_.size(); ++k) {
    const ExperimentSolver& experiment = experiments_[k];
    failed_experiment_ = k;
    if (workload_.repeated && experiment.solver->uses_factor() &&
        !experiment.problem->traits.nonlinear) {
      experiment.solver->expect_many();
    }
    const auto first =
        std::ranges::find(experiments_, experiment.solver, &ExperimentSolver::solver);
    if (&*first == &experiment && experiment.solver.use_count() > 1) solve_together(k, is_solved);
    if (!is_solved[k]) experiment.solve_steady(steady_time_, trials_[k]);
  }
  solutions_ = std::exchange(trials_, {});
  solved_values_ = values;
  solved_time_ = steady_time_;
}

Vector SteadyModel::predict(const Vector& values) {
  solve(values);
  Vector predictions(data_.values.size());
  for (std::size_t k = 0; k < experiments_.size(); ++k) {
    observations_[k].predict(0, state(k), experiments_[k].newton->reaction(solutions_[k]),
                             predictions);
  }
  return predictions;
}

bool SteadyModel::renew_scales() {
  if (!solved_values_ || !renew_physics(*solved_values_)) return false;
  solved_values_.reset();
  return true;
}

void SteadyModel::linearise() {
  if (std::exchange(is_linearised_, true)) return;
  for (std::size_t k = 0; k < experiments_.size(); ++k) {
    const ExperimentSolver& experiment = experiments_[k];
    experiment.linearised->update(solutions_[k].temperature, linearisation_);
    if (workload_.repeated) experiment.solver->expect_many();
  }
}

void SteadyModel::solve_blocks(std::vector<Matrix>& blocks, bool transpose) {
  std::vector<bool> done(blocks.size());
  for (std::size_t k = 0; k < blocks.size(); ++k) {
    if (done[k]) continue;
    const ExperimentSolver& leader = experiments_[k];
    std::vector<std::size_t> members;
    Matrix all;
    for (std::size_t other = k; other < blocks.size(); ++other) {
      if (experiments_[other].solver != leader.solver ||
          experiments_[other].equations->jacobian_version() !=
              leader.equations->jacobian_version()) {
        continue;
      }
      members.push_back(other);
      all.append(blocks[other]);
    }
    if (leader.solver.use_count() > 1) {
      leader.linearised->update_matrix(solutions_[k].temperature, linearisation_);
    }
    leader.linearised->solve(all, accuracy_, transpose);
    const std::size_t width = blocks[k].columns();
    for (std::size_t m = 0; m < members.size(); ++m) {
      blocks[members[m]] = all.some_columns(m * width, width);
      done[members[m]] = true;
    }
  }
}

Matrix SteadyModel::apply(const Matrix& directions) {
  linearise();
  return in_blocks(directions, [&](const Matrix& block) {
    const Matrix load(dofs_.local_size(), block.columns());
    std::vector<Variation> changes(experiments_.size());
    std::vector<PendingSolve<void>> tangents;
    std::vector<Matrix> solved;
    for (std::size_t k = 0; k < experiments_.size(); ++k) {
      const ExperimentSolver& experiment = experiments_[k];
      changes[k] = {{}, {}, Matrix(0, block.columns()), unknowns_.to_local(block)};
      tangents.push_back(
          experiment.linearised->tangent(changes[k], load, experiment.needs_reaction()));
      solved.push_back(std::move(tangents[k].right_side));
    }
    solve_blocks(solved, false);
    Matrix predictions(data_.values.size(), block.columns());
    for (std::size_t k = 0; k < experiments_.size(); ++k) {
      tangents[k].finish(solved[k]);
      observations_[k].tangent(0, state(k), changes[k], predictions);
    }
    return predictions;
  });
}

Matrix SteadyModel::apply_transpose(const Matrix& weights) {
  const Timed timed(statistics_.adjoint_seconds);
  linearise();
  return in_blocks(weights, [&](const Matrix& block) {
    std::vector<Variation> seeds(experiments_.size());
    std::vector<PendingSolve<Matrix>> adjoints;
    std::vector<Matrix> solved;
    for (std::size_t k = 0; k < experiments_.size(); ++k) {
      seeds[k] = zero_seed(experiments_[k], block.columns());
      observations_[k].adjoint(0, state(k), block, seeds[k]);
      adjoints.push_back(experiments_[k].linearised->adjoint(seeds[k]));
      solved.push_back(std::move(adjoints[k].right_side));
    }
    solve_blocks(solved, true);
    Matrix gradient(unknowns_.local_size(), block.columns());
    for (std::size_t k = 0; k < experiments_.size(); ++k) {
      adjoints[k].finish(solved[k]);
      add_scaled(gradient, 1.0, seeds[k].values);
    }
    return unknowns_.to_owned(gradient);
  });
}

Outcome SteadyModel::record(const Vector& values, const Observer& observer,
                            const CheckpointHooks& /*hooks*/) {
  const auto show = [&](const ExperimentSolver& experiment, const Solution& solution) {
    observer({experiment, 0, true, steady_time_,
              experiment.equations->state(steady_time_, solution.temperature),
              experiment.newton->reaction(solution),
              observations_[&experiment - experiments_.data()]});
  };
  Outcome outcome;
  try {
    outcome.predictions = predict(values);
  } catch (const NotConverged&) {
    show(experiments_[failed_experiment_], trials_[failed_experiment_]);
    throw;
  }
  for (std::size_t k = 0; k < experiments_.size(); ++k) {
    EnergyAccounts energy_accounts(experiments_[k]);
    energy_accounts.add_flows(solutions_[k], experiments_[k].newton->reaction(solutions_[k]), 1.0);
    outcome.energy.push_back(energy_accounts.balance());
    show(experiments_[k], solutions_[k]);
  }
  return outcome;
}

}  // namespace backheat
