// Gauss-Newton with Tikhonov damping on the increment: (S^T S + damping) dp = S^T e, in SI. Only
// the step is penalised, so what smoothing there is comes from stopping early.
#include "algebra/box_quadratic.hpp"
#include "inverse/search.hpp"
#include "inverse/step.hpp"

namespace backheat {

void damped_gauss_newton(Search& search) {
  Misfit& misfit = search.misfit;
  const Variables& variables = misfit.variables();
  Vector& misfits = search.estimate.memory;
  if (misfits.empty()) misfits = {misfit.rms()};
  while (!has_levelled_off(misfits, search.settings)) {
    if (misfit.chi2() <= chi2_to_stop_at(misfit)) {
      return search.finish(true, "the fit reached the noise level");
    }
    if (search.is_exhausted()) return;
    const Vector x = misfit.point();
    const ReducedProblem problem = whole_problem(misfit, search.regulariser);
    Matrix hessian = problem.hessian(0.0, 1e-13);
    const Vector slopes = variables.gathered(variables.slopes(x));
    for (std::size_t i = 0; i < slopes.size(); ++i) {
      hessian(i, i) += search.settings.damping * slopes[i] * slopes[i];
    }
    const Vector step = variables.owned_part(minimise_in_box(
        hessian, problem.slope, variables.gathered(difference(variables.lower(), x)),
        variables.gathered(difference(variables.upper(), x))));
    if (!search.try_step(x, step)) return;
    misfits.push_back(misfit.rms());
    search.record();
  }
  search.finish(true, "the misfit levelled off");
}

}  // namespace backheat
