// Gauss-Newton with Tikhonov damping on the increment: (S^T S + damping) dp = S^T e, in SI. Only
// the step is penalised, so what smoothing there is comes from stopping early.
#include "algebra/box_quadratic.hpp"
#include "inverse/methods/optimiser.hpp"
#include "inverse/methods/subproblem.hpp"

namespace backheat {
namespace {

struct State {
  Vector misfits;  // the rms at each iterate

  auto fields() { return std::tie(misfits); }
};

void run(Optimiser& optimiser) {
  Misfit& misfit = optimiser.misfit;
  const Variables& variables = misfit.variables();
  State state{{misfit.rms()}};
  optimiser.estimate.state.load(state);
  while (!has_levelled_off(state.misfits, optimiser.settings)) {
    if (misfit.chi2() <= chi2_to_stop_at(misfit)) {
      return optimiser.finish(true, "the fit reached the noise level");
    }
    if (optimiser.is_exhausted()) return;
    const Vector x = misfit.point();
    const ReducedProblem problem = whole_problem(misfit, optimiser.regulariser);
    Matrix hessian = problem.hessian(0.0, 1e-13);
    const Vector slopes = variables.gathered(variables.slopes(x));
    for (std::size_t i = 0; i < slopes.size(); ++i) {
      hessian(i, i) += optimiser.settings.damping * slopes[i] * slopes[i];
    }
    const Vector step = variables.owned_part(minimise_in_box(
        hessian, problem.slope, variables.gathered(difference(variables.lower(), x)),
        variables.gathered(difference(variables.upper(), x))));
    if (!optimiser.try_step(x, step)) return;
    state.misfits.push_back(misfit.rms());
    optimiser.estimate.state.save(state);
    optimiser.record();
  }
  optimiser.finish(true, "the misfit levelled off");
}

}  // namespace

extern const Method damped_gauss_newton_method{
    .name = "damped-gauss-newton", .run = run, .is_dense = true};

}  // namespace backheat
