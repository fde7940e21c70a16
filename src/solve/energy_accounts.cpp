#include "solve/energy_accounts.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "physics/reactions.hpp"

namespace backheat {
namespace {

// An excess below this share of the `rounding` total, the flow that a few nanokelvin drive, may be
// rounding. A larger one is always measured against the heat that really flowed.
constexpr double rounding_share = 1e-6;
// A converged solve leaves less than a hundredth of this.
constexpr double tolerated_imbalance = 1e-4;

}  // namespace

EnergyAccounts::EnergyAccounts(const ExperimentSolver& experiment) : experiment_(experiment) {
  const Discretisation& problem = *experiment.problem;
  const auto account_of = [&](const std::string& name) -> std::size_t {
    if (name.empty()) return 0;
    const auto found = std::ranges::find(names_, name);
    if (found != names_.end()) return found - names_.begin();
    names_.push_back(name);
    return names_.size() - 1;
  };
  for (const auto& term : problem.physics.terms)
    term_accounts_.push_back(account_of(term->account()));
  std::vector<std::vector<int>> block_sets;
  for (const DirichletCondition::Piece& piece : problem.physics.dirichlet.pieces()) {
    const std::size_t account = account_of(piece.account);
    block_sets.resize(names_.size());
    block_sets[account].push_back(piece.block);
  }
  reaction_shares_ =
      reaction_shares(problem.mesh, problem.dofs.nodes(), problem.physics.dirichlet, block_sets);
  totals_.resize(first_account + names_.size());
}

void EnergyAccounts::add_flows(const Solution& solution, std::span<const double> reaction,
                               double weight) {
  const Discretisation& problem = *experiment_.problem;
  const StageEquations& equations = *experiment_.equations;
  const State state = equations.state(equations.stage().time, solution.temperature);
  const std::span<double> gains = std::span(totals_).subspan(first_account);
  for (const bool is_load : {true, false}) {
    nodal_.assign(solution.temperature.size(), 0.0);
    for (std::size_t k = 0; k < problem.physics.terms.size(); ++k) {
      const Term& term = *problem.physics.terms[k];
      if (term.account().empty() || term.is_load() != is_load) continue;
      gains[term_accounts_[k]] -= weight * term.add_residual(state, 1.0, nodal_);
    }
    for (const double loss : nodal_) {
      totals_[gross] += weight * std::abs(loss);
      if (is_load) totals_[loss > 0.0 ? cooled : heated] += weight * std::abs(loss);
    }
  }
  reaction_shares_.apply(reaction, gains, weight);
  for (const std::int32_t node : problem.physics.dirichlet.nodes()) {
    totals_[gross] += weight * std::abs(reaction[node]);
  }
  // The flow that a difference of 1e-5 of the temperature would drive. A body in equilibrium has
  // only rounding errors to balance, and they alone are judged against this.
  for (const int block : problem.physics.bodies) {
    const Block& cells = problem.mesh.blocks[block];
    const double length =
        std::hypot(cells.upper[0] - cells.lower[0], cells.upper[1] - cells.lower[1],
                   cells.upper[2] - cells.lower[2]);
    totals_[rounding] += weight * 1e-5 * experiment_.reference * cells.measure / (length * length) *
                         problem.physics.materials[block].typical_conductivity /
                         problem.mesh.comm.size();
  }
}

void EnergyAccounts::add_stored(const Solution& end) {
  StageEquations& equations = *experiment_.equations;
  for (const double rate : equations.stored_difference(end.temperature, {}, 0.0)) {
    totals_[stored] += rate / equations.stage().rate;
    totals_[gross] += std::abs(rate) / equations.stage().rate;
  }
}

// A quadratic element gives a uniform load small nodal shares of the wrong sign, hence the margin.
bool EnergyAccounts::has_cooling_load() const {
  const Communicator comm = experiment_.problem->mesh.comm;
  return comm.sum(totals_[cooled]) > 1e-6 * comm.sum(totals_[heated]);
}

bool EnergyAccounts::has_heating_load() const {
  const Communicator comm = experiment_.problem->mesh.comm;
  return comm.sum(totals_[heated]) > 1e-6 * comm.sum(totals_[cooled]);
}

EnergyBalance EnergyAccounts::balance() const {
  Vector sums = totals_;
  experiment_.problem->mesh.comm.sum_each(sums);
  EnergyBalance result;
  result.stored = sums[stored];
  double excess = -sums[stored];
  for (std::size_t k = 0; k < names_.size(); ++k) {
    result.accounts.push_back({names_[k], sums[first_account + k]});
    excess += sums[first_account + k];
  }
  // Heat is counted once where it enters and once where it ends up.
  double flowed = 0.5 * sums[gross];
  if (std::abs(excess) <= rounding_share * sums[rounding]) {
    flowed = std::max(flowed, sums[rounding]);
  }
  result.imbalance = excess == 0.0 ? 0.0 : std::abs(excess) / flowed;
  return result;
}

void warn_of_imbalance(std::span<const EnergyBalance> balances, Log& log) {
  for (const EnergyBalance& balance : balances) {
    if (balance.imbalance <= tolerated_imbalance) continue;
    log.warn(fmt::format(
        "The energy balance does not close: {:.2g}% of the heat that flowed is not accounted for, "
        "so do not trust these temperatures. Look for loose solver options, or for properties that "
        "differ by many orders of magnitude.",
        100.0 * balance.imbalance));
  }
}

}  // namespace backheat
