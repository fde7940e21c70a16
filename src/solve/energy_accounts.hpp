#pragma once

#include "model/energy.hpp"
#include "solve/experiment_solver.hpp"

namespace backheat {

/// Adds up the heat that each section gives or takes, for the energy balance. Collective.
class EnergyAccounts {
 public:
  explicit EnergyAccounts(const ExperimentSolver& experiment);

  /// Adds `weight` times the flows of the current stage: 1 for a steady state, or a duration.
  void add_flows(const Solution& solution, std::span<const double> reaction, double weight);
  /// Adds the heat stored over the current step.
  void add_stored(const Solution& end);
  /// Whether a load, as opposed to an exchange with the surroundings, has ever cooled or heated.
  bool has_cooling_load() const;
  bool has_heating_load() const;

  EnergyBalance balance() const;

  /// This rank's running totals, as a checkpoint keeps them.
  Vector& totals() { return totals_; }

 private:
  enum Total { stored, gross, cooled, heated, rounding, first_account };

  const ExperimentSolver& experiment_;
  std::vector<std::string> names_;
  std::vector<std::size_t> term_accounts_;
  Triplets reaction_shares_;
  Vector totals_;
  Vector nodal_;
};

/// Warns of each balance that is too far from closing for its solution to be right.
void warn_of_imbalance(std::span<const EnergyBalance> balances, Log& log);

}  // namespace backheat
