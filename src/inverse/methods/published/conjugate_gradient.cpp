// Alifanov's iterative regularisation: Fletcher-Reeves directions, the step that is exact for the
// linearised problem, and a stop as soon as the fit reaches the noise.
#include <cmath>

#include "inverse/methods/optimiser.hpp"

namespace backheat {
namespace {

// Zeroes the parts of a direction that would push a variable through its bound.
void respect_bounds(const Variables& variables, const Vector& x, Vector& direction) {
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (direction[i] < 0.0 ? x[i] <= variables.lower()[i] : x[i] >= variables.upper()[i]) {
      direction[i] = 0.0;
    }
  }
}

struct State {
  double last_norm = HUGE_VAL;  // of the gradient, squared; infinite to start a direction afresh
  int slow_steps = 0;           // in a row

  auto fields() { return std::tie(last_norm, slow_steps); }
};

void run(Optimiser& optimiser) {
  Misfit& misfit = optimiser.misfit;
  const Variables& variables = misfit.variables();
  const Communicator comm = misfit.comm();
  const double first_chi2 = misfit.chi2();
  const double tolerance = optimiser.settings.tolerance.value_or(1e-9);
  Vector& direction = optimiser.estimate.direction;
  direction.resize(variables.size());
  State state;
  optimiser.estimate.state.load(state);
  auto& [last_norm, slow_steps] = state;
  while (misfit.chi2() > chi2_to_stop_at(misfit)) {
    if (misfit.chi2() <= 1e-20 * first_chi2) return optimiser.finish(true, "the fit is exact");
    if (slow_steps == 3) return optimiser.finish(true, "the misfit stalled");
    if (optimiser.is_exhausted()) return;
    const Vector x = misfit.point();
    const Vector gradient = misfit.gradient();
    // Steepest descent in the L2 inner product, so that it does not depend on the mesh.
    Vector descent = gradient;
    for (std::size_t i = 0; i < x.size(); ++i) descent[i] /= -optimiser.regulariser.masses()[i];
    respect_bounds(variables, x, descent);
    const double norm = -dot(comm, gradient, descent);
    if (norm == 0.0) return optimiser.finish(true, "the gradient vanished");
    scale(direction, norm / std::exchange(last_norm, norm));
    add_scaled(direction, 1.0, descent);
    respect_bounds(variables, x, direction);
    if (dot(comm, gradient, direction) >= 0.0) direction = descent;

    const Vector response = misfit.apply(Matrix(direction)).values();
    double length = -dot(comm, gradient, direction) / dot(comm, response, response);
    const double before = misfit.chi2();
    int halvings = 0;
    while (!optimiser.try_visit(variables.moved(x, direction, length)) || misfit.chi2() >= before) {
      if (++halvings > 20) {
        misfit.visit(x);
        return optimiser.finish(true, "the misfit stalled");
      }
      length *= 0.5;
      last_norm = HUGE_VAL;  // the next direction starts afresh
    }
    slow_steps = before - misfit.chi2() < tolerance * before ? slow_steps + 1 : 0;
    optimiser.estimate.state.save(state);
    optimiser.record(halvings > 0 ? "(step halved)" : "");
  }
  optimiser.finish(true, "the fit reached the noise level");
}

}  // namespace

extern const Method conjugate_gradient_method{.name = "conjugate-gradient", .run = run};

}  // namespace backheat
