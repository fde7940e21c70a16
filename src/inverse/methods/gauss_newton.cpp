// Bounded Gauss-Newton on chi^2 + weight * R, as the TAO type backheat_gn. Each step is that of the
// linearised problem at its own weight, followed by a projected line search.
#include <fmt/format.h>
#include <petsc/private/taoimpl.h>

#include <algorithm>
#include <cmath>

#include "inverse/methods/step_planner.hpp"
#include "inverse/methods/tao/tao_problem.hpp"
#include "parallel/petsc_objects.hpp"

namespace backheat {
namespace {

constexpr const char* type_name = "backheat_gn";

struct Tuning {
  // Armijo's rule: a step is cut by a factor until it gains a share of its promise, down to a
  // limit.
  double cut = 0.4;
  double shortest = 0.01;
  double sufficient_gain = 1e-3;
};
constexpr Tuning tuning;

class GaussNewton {
 public:
  GaussNewton(Optimiser& optimiser, TaoProblem& problem)
      : optimiser_(optimiser), misfit_(optimiser.misfit), problem_(problem), planner_(optimiser) {}

  static PetscErrorCode create(Tao tao) {
    return petsc_callback([&] {
      tao->ops->solve = [](Tao own) { return petsc_callback([&] { of(own).solve(own); }); };
      tao->ops->view = [](Tao own, PetscViewer viewer) {
        return petsc_callback([&] { of(own).view(viewer); });
      };
    });
  }

 private:
  static GaussNewton& of(Tao tao) {
    GaussNewton* self = nullptr;
    check(TaoGetApplicationContext(tao, &self));
    if (self == nullptr) throw InputError(fmt::format("only -tao_type can be {}", type_name));
    return *self;
  }

  void solve(Tao tao) {
    problem_.test_derivatives(tao);
    iterate(tao);
    if (!is_reported_) report(tao, unrealised_gain_);
    problem_.set_reason(tao);
  }

  void iterate(Tao tao) {
    while (!planner_.is_finished()) {
      if (planner_.gives_up()) return;
      const Step step = planner_.plan(optimiser_.estimate.iterations());
      if (!is_reported_) report(tao, step.gain);
      if (planner_.is_needless(step)) break;
      if (!planner_.is_weight_falling() && problem_.meets_user_tolerance(tao)) {
        return optimiser_.finish(true, "it met a tolerance of the -tao_ options");
      }
      if (optimiser_.is_exhausted()) return;
      if (take(step)) {
        ++tao->niter;
        tao->ksp_tot_its += tao->ksp_its = step.directions;
        continue;
      }
      if (planner_.is_lost_in_rounding(step)) break;
      if (!planner_.retreat())
        return optimiser_.finish(false, "no step lowers the misfit any further");
    }
    planner_.conclude();
  }

  // The residual that TAO's monitors show is the Newton decrement, the root of what a step
  // promises.
  void report(Tao tao, double gain) {
    problem_.show_point(tao);
    const double value = optimiser_.objective() / problem_.unit();
    const double decrement = std::sqrt(std::max(0.0, gain) / problem_.unit());
    check(TaoLogConvergenceHistory(tao, value, decrement, 0.0, tao->ksp_its));
    check(TaoMonitor(tao, tao->niter, value, decrement, 0.0, length_));
    is_reported_ = true;
  }

  void view(PetscViewer viewer) const {
    view_line(viewer, planner_.is_dense() ? "steps: from the whole Jacobian, within the bounds"
                                          : "steps: in a preconditioned subspace, then projected");
    view_line(viewer, fmt::format("objective: (chi^2 + {:g} R) / {:g}", optimiser_.estimate.weight,
                                  problem_.unit()));
    view_line(viewer, "residual: the Newton decrement");
  }

  // Backtracks along the step, projected on to the bounds. False if nothing on it is better.
  bool take(const Step& step) {
    const Vector start = misfit_.point();
    const double before = optimiser_.objective();
    const bool is_last = planner_.solves_problem(step) || planner_.is_settled(step);
    const bool is_dense = planner_.is_dense();
    planner_.leave_point();
    for (double length = 1.0; length > tuning.shortest; length *= tuning.cut) {
      if (!optimiser_.try_visit(misfit_.variables().moved(start, step.change, length))) continue;
      if (length == 1.0 && !is_dense && !planner_.mend(start, before, step)) {
        continue;
      }
      const double gain = before - optimiser_.objective();
      if (!(gain > tuning.sufficient_gain * length * step.gain)) continue;
      planner_.learn(step, gain, length < 1.0, is_last);
      optimiser_.record(
          fmt::format("{}{}", is_dense ? "" : fmt::format("{} directions", step.directions),
                      length < 1.0 ? fmt::format(" (step cut to {:.2g})", length) : ""));
      length_ = length;
      unrealised_gain_ = std::abs(step.gain - gain);
      is_reported_ = false;
      return true;
    }
    misfit_.visit(start);
    return false;
  }

  Optimiser& optimiser_;
  Misfit& misfit_;
  TaoProblem& problem_;
  StepPlanner planner_;
  // For the monitors. No step is planned from the last point, so what the one before left of its
  // promise stands in for that.
  bool is_reported_ = false;
  double length_ = 1.0;
  double unrealised_gain_ = 0.0;
};

void run(Optimiser& optimiser) {
  check(TaoRegister(type_name, GaussNewton::create));
  TaoProblem problem(optimiser, natural_unit(optimiser));
  GaussNewton method(optimiser, problem);
  const Handle<Tao> tao = problem.create_tao(type_name);
  check(TaoSetApplicationContext(tao, &method));
  check(TaoSolve(tao));
}

}  // namespace

extern const Method gauss_newton_method{.name = "gauss-newton",
                                        .run = run,
                                        .tao_type = type_name,
                                        .is_penalised = true,
                                        .takes_any_rule = true,
                                        .most_iterations = 200};

}  // namespace backheat
