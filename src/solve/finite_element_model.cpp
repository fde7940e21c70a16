#include "solve/finite_element_model.hpp"

#include <algorithm>

#include "observe/load_data.hpp"
#include "physics/radiation/enclosure_term.hpp"
#include "solve/steady_model.hpp"
#include "solve/time/transient_model.hpp"

namespace backheat {
namespace {

Workload workload_of(const Case& setup, const Mesh& mesh, const Unknowns& unknowns,
                     std::span<const ExperimentSolver> experiments) {
  Traits traits;
  for (const ExperimentSolver& experiment : experiments) traits |= experiment.problem->traits;
  const auto systems =
      (1 + unknowns.sought_count()) * static_cast<std::int64_t>(experiments.size());
  // A nonlinear transient's matrix drifts, and a large factor is dear to renew.
  const bool steps_reuse =
      !(traits.nonlinear || traits.matrix_varies) || mesh.dimension < 3 || mesh.total_nodes < 3000;
  // Without a search the systems come only once, and multigrid takes them eight at a time.
  const std::int64_t few = unknowns.sought_count() == 0 && mesh.dimension == 3 ? 64 : 12;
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
    : setup_(setup), mesh_(mesh), log_(log), ghosts_(mesh), unknowns_(mesh.comm) {
  const std::span<const Case> variants = experiments_of(setup);
  std::vector<double> times;
  for (const Case& variant : variants) {
    for (const double time : sample_times(variant, mesh.comm)) times.push_back(time);
  }
  std::ranges::sort(times);
  for (const Case& variant : variants) {
    experiments_.push_back(
        {variant.experiment,
         std::make_unique<Discretisation>(variant, mesh, ghosts_, unknowns_, times, log)});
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
  const std::vector<bool> fixed = problem.fixed_nodes();
  const auto is_plain = [](const ExperimentSolver& one) {
    return !one.problem->traits.nonlinear && !one.problem->traits.nonlocal;
  };
  const Vector uniform(mesh_.points.size(), experiment.reference);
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
    experiment.solver = std::make_shared<LinearSolver>(mesh_, ghosts_, *experiment.pattern, fixed,
                                                       workload_, statistics_);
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

// A factor is read once for a whole block, and so are the matrices of a sweep in time.
double FiniteElementModel::column_cost() const {
  const ExperimentSolver& first = experiments_.front();
  const Traits& traits = first.problem->traits;
  const bool iterates =
      traits.nonlocal || (setup_.time && traits.nonlinear && mesh_.total_nodes > 3000);
  if (first.solver->cycles_blocks()) return 0.3;
  return first.solver->uses_factor() && !iterates ? 0.2 : 1.0;
}

double FiniteElementModel::memory_estimate() const {
  constexpr double per_rank = 70e6;                          // the libraries
  const double per_entry = workload_.is_alone ? 6.0 : 18.0;  // with or without a copy for PETSc
  constexpr double per_node = 300.0;
  const Communicator comm = mesh_.comm;
  const ExperimentSolver& first = experiments_.front();
  const auto nodes = static_cast<double>(mesh_.total_nodes);
  const auto entries = static_cast<double>(comm.sum(first.pattern->size()));
  double bytes = per_rank * comm.size() + first.solver->memory_estimate(entries) +
                 (per_entry + (setup_.time ? 16.0 : 0.0)) * entries +
                 static_cast<double>(experiments_.size()) * (per_node * nodes + 8.0 * entries);
  for (const Block& block : mesh_.blocks) {
    const double n = block.reference().node_count;
    bytes += static_cast<double>(block.total_count) * (100.0 + 12.0 * n + n * n);
  }
  for (const auto& term : first.problem->physics.terms) {
    const auto* enclosure = dynamic_cast<const EnclosureTerm*>(term.get());
    if (enclosure == nullptr) continue;
    bytes += static_cast<double>(experiments_.size()) *
             radiation::HalfMatrix::bytes(enclosure->factors().size());
  }
  // The vectors of a block of solves.
  if (workload_.in_blocks && first.solver->cycles_blocks()) bytes += 700.0 * nodes;
  const auto sought = static_cast<double>(unknowns_.sought_count());
  const double rows = sought + static_cast<double>(data_.total_count);
  bytes += std::min(8.0 * rows * std::min(sought, 400.0), 4e8 * comm.size()) + 100.0 * rows;
  if (setup_.time && sought > 0.0 && !is_linear()) {
    constexpr double adaptive_steps = 500.0;
    const TimeSection& time = *setup_.time;
    bytes += std::min(16.0 * nodes * (time.step ? time.end / *time.step : adaptive_steps),
                      time.memory * comm.size());
  }
  return bytes;
}

Variation FiniteElementModel::zero_seed(const ExperimentSolver& experiment,
                                        std::size_t columns) const {
  return {Matrix(mesh_.points.size(), columns), Matrix(),
          Matrix(experiment.problem->controllers->memory_size(), columns),
          Matrix(unknowns_.local_size(), columns)};
}

Matrix FiniteElementModel::in_blocks(const Matrix& columns,
                                     const std::function<Matrix(const Matrix&)>& sweep) const {
  constexpr std::int64_t entries_per_rank = 2'000'000;
  const auto copies = static_cast<std::int64_t>(setup_.time ? 1 : experiments_.size());
  auto width = static_cast<std::size_t>(std::clamp<std::int64_t>(
      entries_per_rank * mesh_.comm.size() / (mesh_.total_nodes * copies), 1, 1024));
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
