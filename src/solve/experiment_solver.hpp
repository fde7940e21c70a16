#pragma once

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "solve/nonlinear/newton.hpp"

namespace backheat {

/// One load case, with all that solves it.
struct ExperimentSolver {
  std::string name;  ///< empty in a case without experiments
  std::unique_ptr<Discretisation> problem;
  std::shared_ptr<Pattern> pattern;
  std::unique_ptr<StageEquations> equations;
  std::shared_ptr<LinearSolver> solver;  ///< shared by experiments with one matrix
  std::unique_ptr<Linearised> linearised;
  std::unique_ptr<Newton> newton;
  std::size_t index = 0;         ///< among the experiments
  std::size_t first_sensor = 0;  ///< among Data::sensors
  double reference = 0.0;        ///< a temperature at which every property is in range

  /// Solves for the steady state at a time, from `solution` if it holds one. Collective.
  void solve_steady(double time, Solution& solution) const;
  /// The initial field of a transient, or its steady start. Collective.
  Solution initial_state() const;
  Stage initial_stage() const;
  bool needs_reaction() const;
  /// Of the sources and applied fluxes at the start, in W. Collective.
  double total_power() const;
  /// Says that a failure is thermal runaway, if a current heats a resistivity that rises with T.
  std::optional<std::string> runaway_diagnosis() const;
};

/// A temperature from which Newton's method can start. Throws InputError if a property is out of
/// range at a temperature that the case itself prescribes. Collective.
double check_properties(const Discretisation& problem, const Vector& values);

}  // namespace backheat
