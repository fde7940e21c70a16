#include "solve/nonlinear/continuation.hpp"

#include <algorithm>

namespace backheat {
namespace {

struct Tuning {
  // The first step reaches about ten cells, and the last shift only just changes the diagonal.
  double first_shift = 1e-2;
  double least_shift = 1e-14;
  // Steps are sized to move the temperature by this share of the highest.
  double wanted_step = 0.25;
  // The limits of the factor by which one step changes the shift.
  double fastest_fall = 1e-3;
  double fastest_rise = 10.0;
  // A sink is flat if its slope over a hair's rise is under half of that over a kelvin.
  double hair = 1e-9;
  double flat_share = 0.5;
};
constexpr Tuning tuning;

bool is_local_sink(const Term& term) {
  return !term.account().empty() && !term.is_load() && !term.traits().nonlocal;
}

}  // namespace

Continuation::Continuation() : shift_(tuning.first_shift) {}

bool Continuation::is_over() const { return shift_ <= tuning.least_shift; }

// Where no sink holds the body, a step is inversely proportional to the shift.
void Continuation::update(double step, double hottest) {
  const double factor = step / std::max(tuning.wanted_step * hottest, 1.0);
  shift_ = std::max(tuning.least_shift,
                    shift_ * std::clamp(factor, tuning.fastest_fall, tuning.fastest_rise));
}

bool has_variable_sink(const Physics& physics) {
  return std::ranges::any_of(physics.terms, [](const auto& term) {
    return is_local_sink(*term) && term->traits().unsymmetric;
  });
}

bool sinks_are_flat(const StageEquations& equations, std::span<const double> temperature) {
  const Discretisation& problem = equations.problem();
  if (!problem.physics.dirichlet.pieces().empty() || !has_variable_sink(problem.physics))
    return false;
  Vector ignored(temperature.size());
  const auto loss_after = [&](double rise) {
    Vector raised(temperature.begin(), temperature.end());
    for (double& value : raised) value += rise;
    const State state = equations.state(equations.stage().time, raised);
    double loss = 0.0;
    for (const auto& term : problem.physics.terms) {
      if (is_local_sink(*term)) loss += term->add_residual(state, 1.0, ignored);
    }
    return problem.mesh.comm.sum(loss);
  };
  const double loss = loss_after(0.0);
  const double slope = (loss_after(tuning.hair) - loss) / tuning.hair;
  return slope <= std::max(0.0, tuning.flat_share * (loss_after(1.0) - loss));
}

}  // namespace backheat
