#include "solve/finite_element_model.hpp"

#include <algorithm>

#include "observe/load_data.hpp"
#include "physics/radiation/enclosure_term.hpp"
#include "solve/steady_model.hpp"
#include "solve/time/transient_model.hpp"

namespace backheat {
namespace {

struct Tuning {
  // A nonlinear transient's matrix drifts. Above this size, in 3-D, its factor is dear to renew.
  std::int64_t cheap_factor_dofs = 3000;
  // More systems than these pay for a factor. Without a search they come only once, and in 3-D
  // multigrid takes them eight at a time.
  std::int64_t few_systems = 12;
  std::int64_t few_systems_once = 64;
  // A further column's share of the cost of a solve, as the matrices are read once for a block.
  double cycle_column_cost = 0.3;
  double factor_column_cost = 0.2;
  // A block of solves has at most so many numbers on a rank, and so many columns.
  std::int64_t block_entries = 2'000'000;
  std::int64_t block_columns = 1024;
};
constexpr Tuning tuning;

// Fitted to the peak memory of the benchmarks.
struct Bytes {
  double per_rank = 70e6;  // the libraries
  double per_dof = 300.0;
  double per_dof_of_a_block = 700.0;  // in a cycle over several columns
  double per_element = 100.0;
  double per_element_node = 12.0;
  double per_entry = 6.0;
  double per_entry_of_a_copy = 12.0;  // for PETSc, where experiments share the pattern
  double per_entry_in_time = 16.0;    // the constant stiffness and mass
  double per_row = 100.0;             // of a search: an unknown or a datum
  double kept_directions = 400.0;
  double most_for_directions = 4e8;  // on each rank
  double adaptive_steps = 500.0;
};
constexpr Bytes bytes_of;

Workload workload_of(const Case& setup, const Mesh& mesh, const Unknowns& unknowns,
                     std::span<const ExperimentSolver> experiments) {
  Traits traits;
  for (const ExperimentSolver& experiment : experiments) traits |= experiment.problem->traits;
  const auto systems =
      (1 + unknowns.sought_count()) * static_cast<std::int64_t>(experiments.size());
  const bool steps_reuse = !(traits.nonlinear || traits.matrix_varies) || mesh.dimension < 3 ||
                           mesh.total_nodes < tuning.cheap_factor_dofs;
  const std::int64_t few = unknowns.sought_count() == 0 && mesh.dimension == 3
                               ? tuning.few_systems_once
                               : tuning.few_systems;
  return {.symmetric = !traits.unsymmetric && !traits.nonlocal,
          .repeated = setup.time ? steps_reuse : systems > few,
          .in_blocks = systems > 1,
          .is_alone = experiments.size() == 1};
}

}  // namespace

std::unique_ptr<FiniteElementModel> FiniteElementModel::make(const Case& setup, const Mesh& mesh,
                                                             Log& log) {
  if (setup.time) return std::make_unique<TransientModel>(setup, mesh, log);
  return std::make_unique<SteadyModel>(setup, mesh, log);
}

FiniteElementModel::FiniteElementModel(const Case& setup, const Mesh& mesh, Log& log)
    : setup_(setup), mesh_(mesh), log_(log), dofs_(mesh), unknowns_(mesh.comm) {
  const std::span<const Case> variants = experiments_of(setup);
  std::vector<double> times;
  for (const Case& variant : variants) {
    for (const double time : sample_times(variant, mesh.comm)) times.push_back(time);
  }
  std::ranges::sort(times);
  for (const Case& variant : variants) {
    experiments_.push_back({variant.experiment, std::make_unique<Discretisation>(
                                                    variant, dofs_, unknowns_, times, log)});
  }
  load_data();
  if (setup.inverse.frozen_sensitivity) linearisation_ = Linearisation::frozen;
  workload_ = workload_of(setup, mesh, unknowns_, experiments_);
  const Vector values = unknowns_.to_local(unknowns_.guess());
  for (ExperimentSolver& experiment : experiments_) {
    experiment.reference = check_properties(*experiment.problem, values);
    add_solver(experiment, values);
  }
}

void FiniteElementModel::load_data() {
  data_ = {};
  for (std::size_t k = 0; k < experiments_.size(); ++k) {
    ExperimentSolver& experiment = experiments_[k];
    std::vector<SensorLayout> layouts;
    for (const auto& sensor : experiment.problem->sensors) layouts.push_back(sensor->layout());
    experiment.index = k;
    experiment.first_sensor = data_.sensors.size();
    append_data(experiment.problem->setup, layouts, k, experiment.name, steady_time_, mesh_.comm,
                log_, data_);
  }
}

void FiniteElementModel::add_solver(ExperimentSolver& experiment, const Vector& values) {
  const Discretisation& problem = *experiment.problem;
  // Experiments override values, not sections, so they all couple the same nodes.
  experiment.pattern = &experiment == experiments_.data()
                           ? std::make_shared<Pattern>(mesh_, problem.cliques())
                           : experiments_.front().pattern;
  experiment.equations =
      std::make_unique<StageEquations>(problem, *experiment.pattern, statistics_);
  experiment.equations->set_values(values);
  const std::vector<bool> fixed = problem.fixed_dofs();
  const auto is_plain = [](const ExperimentSolver& one) {
    return !one.problem->traits.nonlinear && !one.problem->traits.nonlocal;
  };
  const Vector uniform(dofs_.local_size(), experiment.reference);
  for (ExperimentSolver* other = experiments_.data(); other != &experiment && !setup_.time;
       ++other) {
    if (!is_plain(experiment) || !is_plain(*other)) continue;
    if (mesh_.comm.any(fixed != other->solver->fixed())) continue;
    for (ExperimentSolver* one : {other, &experiment})
      one->equations->jacobian(uniform, linearisation_);
    if (!experiment.equations->adopt_jacobian(*other->equations)) continue;
    experiment.solver = other->solver;
    break;
  }
  if (!experiment.solver) {
    experiment.solver =
        std::make_shared<LinearSolver>(dofs_, *experiment.pattern, fixed, workload_, statistics_);
  }
  experiment.equations->assemble_in(experiment.solver->workspace());
  experiment.linearised = std::make_unique<Linearised>(*experiment.equations, *experiment.solver);
  experiment.newton =
      std::make_unique<Newton>(*experiment.equations, *experiment.linearised, *experiment.solver);
}

void FiniteElementModel::set_steady_time(double time) {
  steady_time_ = time;
  load_data();
  observe_anew();
}

bool FiniteElementModel::renew_physics(const Vector& values) {
  const Vector local = unknowns_.to_local(values);
  bool has_changed = false;
  for (const ExperimentSolver& experiment : experiments_) {
    for (const auto& renew : experiment.problem->physics.renewals)
      has_changed |= renew({.values = local});
  }
  return has_changed;
}

Data FiniteElementModel::exchange_data(Data data) {
  std::swap(data, data_);
  observe_anew();
  return data;
}

ObservationOperator FiniteElementModel::make_observation(const ExperimentSolver& experiment) const {
  return {experiment.problem->sensors, data_, experiment.first_sensor, mesh_.comm};
}

bool FiniteElementModel::is_linear() const {
  return std::ranges::all_of(experiments_, [&](const ExperimentSolver& experiment) {
    const Discretisation& problem = *experiment.problem;
    for (const Sample& sample : data_.samples) {
      const std::size_t sensor = sample.sensor - experiment.first_sensor;
      if (sensor >= problem.sensors.size()) continue;
      const Sensor& own = *problem.sensors[sensor];
      if (!own.is_linear() || !own.instrument().is_linear()) return false;
    }
    return !problem.traits.nonlinear && !problem.traits.nonlinear_in_parameters &&
           !problem.traits.nonlocal;
  });
}

double FiniteElementModel::column_cost() const {
  const ExperimentSolver& first = experiments_.front();
  const Traits& traits = first.problem->traits;
  const bool iterates = traits.nonlocal || (setup_.time && traits.nonlinear &&
                                            dofs_.total_size() > tuning.cheap_factor_dofs);
  if (first.solver->cycles_blocks()) return tuning.cycle_column_cost;
  return first.solver->uses_factor() && !iterates ? tuning.factor_column_cost : 1.0;
}

double FiniteElementModel::memory_estimate() const {
  constexpr double number = sizeof(double);
  const double per_entry = bytes_of.per_entry +
                           (workload_.is_alone ? 0.0 : bytes_of.per_entry_of_a_copy) +
                           (setup_.time ? bytes_of.per_entry_in_time : 0.0);
  const Communicator comm = mesh_.comm;
  const ExperimentSolver& first = experiments_.front();
  const auto nodes = static_cast<double>(dofs_.total_size());
  const auto entries = static_cast<double>(comm.sum(first.pattern->size()));
  double bytes =
      bytes_of.per_rank * comm.size() + first.solver->memory_estimate(entries) +
      per_entry * entries +
      static_cast<double>(experiments_.size()) * (bytes_of.per_dof * nodes + number * entries);
  for (const Block& block : mesh_.blocks) {
    const double n = block.reference().node_count;
    bytes += static_cast<double>(block.total_count) *
             (bytes_of.per_element + bytes_of.per_element_node * n + n * n);
  }
  for (const auto& term : first.problem->physics.terms) {
    const auto* enclosure = dynamic_cast<const EnclosureTerm*>(term.get());
    if (enclosure == nullptr) continue;
    bytes += static_cast<double>(experiments_.size()) *
             radiation::HalfMatrix::bytes(enclosure->factors().size());
  }
  if (workload_.in_blocks && first.solver->cycles_blocks())
    bytes += bytes_of.per_dof_of_a_block * nodes;
  const auto sought = static_cast<double>(unknowns_.sought_count());
  const double rows = sought + static_cast<double>(data_.total_count);
  bytes += std::min(number * rows * std::min(sought, bytes_of.kept_directions),
                    bytes_of.most_for_directions * comm.size()) +
           bytes_of.per_row * rows;
  if (setup_.time && sought > 0.0 && !is_linear()) {
    const TimeSection& time = *setup_.time;
    bytes += std::min(
        2.0 * number * nodes * (time.step ? time.end / *time.step : bytes_of.adaptive_steps),
        time.memory * comm.size());
  }
  return bytes;
}

Variation FiniteElementModel::zero_seed(const ExperimentSolver& experiment,
                                        std::size_t columns) const {
  return {Matrix(dofs_.local_size(), columns), Matrix(),
          Matrix(experiment.problem->controllers->memory_size(), columns),
          Matrix(unknowns_.local_size(), columns)};
}

Matrix FiniteElementModel::in_blocks(const Matrix& columns,
                                     const std::function<Matrix(const Matrix&)>& sweep) const {
  const auto copies = static_cast<std::int64_t>(setup_.time ? 1 : experiments_.size());
  auto width = static_cast<std::size_t>(std::clamp<std::int64_t>(
      tuning.block_entries * mesh_.comm.size() / (dofs_.total_size() * copies), 1,
      tuning.block_columns));
  if (experiments_.front().solver->cycles_blocks()) {
    const std::size_t together = std::max<std::size_t>(1, lanes / copies);
    width = std::max(together, width / together * together);
  }
  if (columns.columns() <= width) return sweep(columns);
  Matrix result;
  for (std::size_t first = 0; first < columns.columns(); first += width) {
    result.append(sweep(columns.some_columns(first, std::min(width, columns.columns() - first))));
  }
  return result;
}

}  // namespace backheat
