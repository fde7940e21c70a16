#pragma once

#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "model/energy.hpp"
#include "model/model.hpp"
#include "observe/observation_operator.hpp"
#include "solve/energy_accounts.hpp"
#include "solve/experiment_solver.hpp"
#include "solve/time/checkpoint_hooks.hpp"
#include "solve/time/sdirk_integrator.hpp"

namespace backheat {

/// The solution of one experiment at the start, at the end of a step, or in the steady state.
struct Snapshot {
  const ExperimentSolver& experiment;
  std::size_t step = 0;  ///< 0 at the start
  bool is_last = true;
  double time = 0.0;
  State state;
  std::span<const double> reaction;
  const ObservationOperator& observation;
  const EnergyAccounts* energy_accounts = nullptr;  ///< of a transient so far

  /// What the instrument of one of the experiment's sensors shows. Collective.
  Vector shown(std::size_t sensor) const { return observation.shown(sensor, state, reaction); }
};

/// What a recorded run leaves.
struct Outcome {
  Vector predictions;
  std::vector<EnergyBalance> energy;  ///< by experiment
};

/// The finite-element model of a case: steady, or transient. Every call is collective.
class FiniteElementModel : public Model {
 public:
  using Observer = std::function<void(const Snapshot&)>;

  /// Binds the case to the mesh, and refuses what is wrong with it; solves nothing.
  static std::unique_ptr<FiniteElementModel> make(const Case& setup, const Mesh& mesh, Log& log);

  /// Solves at the values, and shows the observer every snapshot. If that fails, the observer has
  /// seen the best that was reached.
  virtual Outcome record(const Vector& values, const Observer& observer,
                         const CheckpointHooks& hooks) = 0;
  /// It is called between the steps of any run in time, and may throw.
  void set_poll(std::function<void()> poll) { poll_ = std::move(poll); }
  /// Moves a steady case, and its targets, to another time.
  void set_steady_time(double time);

  /// The time steps of an experiment; none if it is steady, or has yet to choose them.
  virtual std::vector<Interval> steps(std::size_t /*experiment*/) const { return {}; }
  /// Holds an experiment to some steps, unless there are none.
  virtual void take_steps(std::size_t /*experiment*/, const std::vector<Interval>& /*steps*/) {}

  /// Takes other data of the same sensors, and returns those that it had.
  Data exchange_data(Data data);

  const Unknowns& unknowns() const override { return unknowns_; }
  const Data& data() const override { return data_; }
  void set_accuracy(double relative) override { accuracy_ = relative; }
  bool is_linear() const override;
  double column_cost() const override;

  /// What a run will need over all ranks, in bytes. Collective.
  double memory_estimate() const;
  const Mesh& mesh() const { return mesh_; }
  const DofMap& dofs() const { return dofs_; }
  const std::vector<ExperimentSolver>& experiments() const { return experiments_; }
  const Statistics& statistics() const { return statistics_; }

 protected:
  FiniteElementModel(const Case& setup, const Mesh& mesh, Log& log);

  /// Fits the scales that were taken from the guess to some owned values. True if any changed.
  bool renew_physics(const Vector& values);
  /// Says that the data are others.
  virtual void observe_anew() = 0;
  ObservationOperator make_observation(const ExperimentSolver& experiment) const;
  /// An adjoint's seed of zeros.
  Variation zero_seed(const ExperimentSolver& experiment, std::size_t columns) const;
  /// Runs a sweep on as many columns at a time as fit in memory.
  Matrix in_blocks(const Matrix& columns, const std::function<Matrix(const Matrix&)>& sweep) const;

  const Case& setup_;
  const Mesh& mesh_;
  Log& log_;
  DofMap dofs_;
  Unknowns unknowns_;
  Data data_;
  Statistics statistics_;
  std::vector<ExperimentSolver> experiments_;
  Workload workload_;
  Linearisation linearisation_ = Linearisation::exact;
  double accuracy_ = 1e-8;
  double steady_time_ = 0.0;
  std::function<void()> poll_ = [] {};

 private:
  void load_data();
  void add_solver(ExperimentSolver& experiment, const Vector& values);
};

}  // namespace backheat
