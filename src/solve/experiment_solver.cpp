#include "solve/experiment_solver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

namespace backheat {
namespace {

// First guesses, in K: where the case names no temperature, and the least at which radiation has a
// slope that Newton's method can use.
constexpr double room_temperature = 300.0;
constexpr double least_radiating = 100.0;

// The lowest and highest value at some nodes, over all ranks.
std::array<double, 2> range_at(Communicator comm, std::span<const double> values,
                               std::span<const std::int32_t> nodes) {
  std::array<double, 2> largest{-HUGE_VAL, -HUGE_VAL};
  for (const std::int32_t node : nodes) {
    largest = {std::max(largest[0], -values[node]), std::max(largest[1], values[node])};
  }
  comm.max_each(largest);
  return {-largest[0], largest[1]};
}

// The fault, if any, of the terms on some blocks (all of them if there are none) at a state.
std::string fault_at(const Discretisation& problem, const Vector& temperature, const Vector& values,
                     std::span<const int> blocks = {}) {
  Fault fault;
  Vector ignored(temperature.size());
  const bool is_uniform =
      std::ranges::adjacent_find(temperature, std::not_equal_to()) == temperature.end();
  const State state{0.0,    temperature, values, temperature, Linearisation::exact,
                    &fault, is_uniform};
  for (const auto* terms : {&problem.physics.terms, &problem.physics.storage}) {
    for (const auto& term : *terms) {
      if (blocks.empty() || (term->traits().nonlinear && term->block() >= 0 &&
                             std::ranges::count(blocks, term->block()) > 0)) {
        term->add_residual(state, 1.0, ignored);
      }
    }
  }
  return fault.describe(problem.mesh.comm);
}

}  // namespace

double check_properties(const Discretisation& problem, const Vector& values) {
  const Mesh& mesh = problem.mesh;
  const Physics& physics = problem.physics;
  const auto refuse = [](const std::string& fault) {
    if (!fault.empty()) throw InputError(fault);
  };
  const auto uniform = [&](double temperature) {
    return Vector(problem.dofs.local_size(), temperature);
  };
  Fault fault;
  const State start{0.0, {}, values, {}, Linearisation::exact, &fault};
  Vector given(problem.dofs.local_size());
  physics.initial.assign(start, given);
  if (!physics.initial.pieces().empty()) {
    refuse(fault.describe(mesh.comm));
    refuse(fault_at(problem, given, values));
  }
  const auto [coldest, hottest] = range_at(mesh.comm, given, physics.initial.nodes());

  // A material that touches a fixed face is certain to reach that face's temperature.
  physics.dirichlet.assign(start, given);
  refuse(fault.describe(mesh.comm));
  std::vector<double> known;
  std::set<std::pair<double, int>> reached;
  for (const DirichletCondition::Piece& piece : physics.dirichlet.pieces()) {
    const Block& faces = mesh.blocks[piece.block];
    const auto [low, high] = range_at(mesh.comm, given, faces.nodes);
    known.insert(known.end(), {low, high});
    for (const int cells : faces.neighbours) reached.insert({{low, cells}, {high, cells}});
  }
  // Mostly there is one such temperature, and one pass over the mesh settles everything.
  const bool is_one = !reached.empty() && reached.begin()->first == reached.rbegin()->first &&
                      physics.initial.pieces().empty();
  if (is_one && fault_at(problem, uniform(known[0]), values).empty()) return known[0];
  for (const auto& [temperature, cells] : reached) {
    if (cells >= 0) refuse(fault_at(problem, uniform(temperature), values, {&cells, 1}));
  }
  if (!physics.initial.pieces().empty()) return 0.5 * (coldest + hottest);

  for (const Coefficient& ambient : physics.ambients) {
    const double temperature = ambient.at({0.0, {}, values});
    if (physics.dirichlet.pieces().empty() && std::isfinite(temperature))
      known.push_back(temperature);
  }
  if (known.empty()) known.push_back(room_temperature);
  const auto [low, high] = std::ranges::minmax(known);
  const double least =
      problem.traits.nonlinear && (physics.dirichlet.pieces().empty() || high == 0.0)
          ? least_radiating
          : 0.0;
  std::string first_fault;
  for (const double candidate :
       {std::max(least, 0.5 * (low + high)), low, high, room_temperature}) {
    const std::string found = fault_at(problem, uniform(candidate), values);
    if (found.empty()) return candidate;
    if (first_fault.empty()) first_fault = found;
  }
  throw InputError(first_fault);
}

std::optional<std::string> ExperimentSolver::runaway_diagnosis() const {
  const Physics& physics = problem->physics;
  for (const Strip& strip : physics.strips) {
    const Coefficient& resistivity = *physics.materials[strip.blocks.front()].resistivity;
    const State state = equations->state(0.0, {});
    if (strip.section->current &&
        resistivity.at(state, reference + 1.0) > resistivity.at(state, reference)) {
      return fmt::format(
          "thermal runaway: under the fixed current of {}, the resistivity rises with temperature "
          "and heats faster than the body can cool. Lower the current, or improve the cooling",
          strip.section->origin.key);
    }
  }
  return std::nullopt;
}

void ExperimentSolver::solve_steady(double time, Solution& solution) const {
  const bool cold = !problem->mesh.comm.any(!solution.temperature.empty());
  if (cold) solution.temperature.assign(problem->dofs.local_size(), reference);
  equations->set_stage({Stage::Kind::steady, time});
  try {
    newton->solve(solution, reference, cold);
  } catch (const NotConverged& failure) {
    const auto diagnosis = runaway_diagnosis();
    if (!diagnosis) throw;
    throw NotConverged(fmt::format("no steady state was found, most likely from {} ({})",
                                   *diagnosis, failure.what()));
  }
}

Stage ExperimentSolver::initial_stage() const {
  return {problem->physics.initial.pieces().empty() ? Stage::Kind::steady : Stage::Kind::initial};
}

Solution ExperimentSolver::initial_state() const {
  Solution solution;
  if (initial_stage().kind == Stage::Kind::steady) {
    solve_steady(0.0, solution);
    return solution;
  }
  equations->set_stage(initial_stage());
  solution.temperature.assign(problem->dofs.local_size(), reference);
  problem->physics.initial.assign(equations->state(0.0, {}), solution.temperature);
  solution.memory = equations->control(solution.temperature);
  return solution;
}

double ExperimentSolver::total_power() const {
  const Vector uniform(problem->dofs.local_size(), reference);
  Vector ignored(uniform.size());
  double power = 0.0;
  for (const auto& term : problem->physics.terms) {
    if (term->is_load()) power -= term->add_residual(equations->state(0.0, uniform), 1.0, ignored);
  }
  return problem->mesh.comm.sum(power) + 0.0;
}

bool ExperimentSolver::needs_reaction() const {
  return std::ranges::any_of(problem->sensors,
                             [](auto& sensor) { return sensor->needs_reaction(); });
}

}  // namespace backheat
