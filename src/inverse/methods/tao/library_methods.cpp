// TAO's own types minimise at one weight. So a search goes in rounds: the linearised problem
// chooses the weight and gives a preconditioner, TAO minimises, and the next linearised problem
// says whether anything is left to gain.
#include "inverse/methods/tao/library_methods.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "inverse/methods/step_planner.hpp"
#include "inverse/methods/tao/tao_problem.hpp"

namespace backheat {
namespace {

struct Tuning {
  // A round ends when its last iterations have brought less than this share of its gain, as a new
  // weight and preconditioner then do better. While the weight is falling, it ends as soon as it
  // has that share of the promised gain.
  double slow_share = 0.02;
  double enough_share = 0.9;
  // What TAO may leave ungained where it can go no further: in chi^2 if the noise is known, and as
  // shares of it. An iterative solver's promises are rough.
  double harmless_chi2 = 0.01;
  double harmless_dense_share = 1e-5;
  double harmless_iterative_share = 3e-3;
  // A round that gains less than this share of its promise may be jammed against the bounds.
  double jammed_share = 0.1;
  // So many rounds in a row may gain next to nothing.
  int most_idle_rounds = 3;
  // The first trust region, for variables of order one.
  double nonlinear_radius = 1.0;
  double linear_radius = 1e6;
};
constexpr Tuning tuning;

struct Type {
  const char* name;
  bool is_preconditioned;
  bool uses_hessian;
  std::size_t patience;  // how many iterations in a row must be slow
};

// Those that take bounds and need no other constraints. bqnkls and bqnktl shift their matrix, with
// which current PETSc then refuses to solve.
constexpr std::array types{
    Type{TAOBNTR, true, true, 1},     Type{TAOBNLS, true, true, 1},
    Type{TAOBNTL, true, true, 1},     Type{TAOBRGN, true, true, 1},
    Type{TAOBQNLS, true, false, 3},   Type{TAOBQNKTR, false, false, 20},
    Type{TAOBLMVM, false, false, 20}, Type{TAOBNCG, false, false, 20},
};

const Type* find_type(std::string_view name) {
  const auto* const found = std::ranges::find(types, name, &Type::name);
  return found != types.end() ? found : nullptr;
}

class Rounds {
 public:
  explicit Rounds(Optimiser& optimiser)
      : optimiser_(optimiser),
        misfit_(optimiser.misfit),
        type_(*find_type(optimiser.method.tao_type)),
        planner_(optimiser) {}

  void run() {
    for (int round = 0, idle_rounds = 0;; ++round) {
      const Step step = planner_.plan(round);
      if (planner_.is_needless(step)) return planner_.conclude();
      if (type_.is_preconditioned && planner_.gives_up()) return;
      if (optimiser_.is_exhausted()) return;
      const bool is_last = planner_.is_settled(step);
      if (planner_.solves_problem(step)) planner_.hold_choice();
      const double before = optimiser_.objective();
      const Vector start = misfit_.point();
      const TaoConvergedReason reason = minimise(step, before);
      if (!optimiser_.estimate.stop.empty()) return;
      planner_.leave_point();
      if (before - optimiser_.objective() < tuning.jammed_share * step.gain && !is_last) {
        unjam(start, before, step);
      }
      const double gain = before - optimiser_.objective();
      planner_.learn(step, gain, false, false);
      if (is_last) return planner_.conclude();
      const bool is_final_weight = !planner_.is_weight_falling();
      if (reason > 0 && reason != TAO_CONVERGED_USER && gain == 0.0 && is_final_weight) {
        return optimiser_.finish(true, "it met a tolerance of the -tao_ options");
      }
      const bool is_idle = is_final_weight ? gain <= planner_.tolerance() : gain <= 0.0;
      idle_rounds = is_idle ? idle_rounds + 1 : 0;
      if (is_idle && is_final_weight && is_at_minimum(step)) return planner_.conclude();
      if (idle_rounds < tuning.most_idle_rounds) continue;
      return optimiser_.finish(false, fmt::format("TAO's {} stopped short of the minimum ({})",
                                                  type_.name, TaoConvergedReasons[reason]));
    }
  }

 private:
  // Where a step would cross thousands of bounds, TAO's projections meet only a few at a time. The
  // planned step, mended on its bounds, then takes the round's place if it does better.
  void unjam(const Vector& start, double before, const Step& step) {
    const Variables& variables = misfit_.variables();
    const Vector landing = variables.moved(start, step.change, 1.0);
    bool is_clipped = false;
    for (std::size_t i = 0; i < start.size(); ++i) {
      is_clipped |= landing[i] != start[i] &&
                    (landing[i] == variables.lower()[i] || landing[i] == variables.upper()[i]);
    }
    if (planner_.is_dense() || !misfit_.comm().any(is_clipped)) return;
    const Vector reached = misfit_.point();
    const double objective = optimiser_.objective();
    if (optimiser_.try_visit(landing) && planner_.mend(start, before, step) &&
        optimiser_.objective() < objective) {
      return optimiser_.record("(a Gauss-Newton step on to the bounds)");
    }
    misfit_.visit(reached);
  }

  // An iterative solver's step may promise a gain that lies beyond the bounds. TAO has gained
  // nothing by leaving any of them, so the step that holds them all decides.
  bool is_at_minimum(const Step& step) {
    return is_harmless(step.gain) ||
           (!planner_.is_dense() && is_harmless(planner_.plan_within_bounds().gain));
  }

  bool is_harmless(double gain) const {
    const double share =
        planner_.is_dense() ? tuning.harmless_dense_share : tuning.harmless_iterative_share;
    return gain <= std::max({share * misfit_.chi2(), 10.0 * planner_.tolerance(),
                             misfit_.model().data().has_noise ? tuning.harmless_chi2 : 0.0});
  }

  TaoConvergedReason minimise(const Step& step, double before) {
    const double enough = planner_.is_weight_falling() ? tuning.enough_share * step.gain : HUGE_VAL;
    const auto is_done = [&](std::span<const double> objectives) {
      const std::size_t count = objectives.size();
      const double gain = objectives.front() - objectives.back();
      if (count > 1 && gain >= enough) return true;
      return count > type_.patience &&
             objectives[count - 1 - type_.patience] - objectives.back() <=
                 std::max(tuning.slow_share * gain, 0.1 * planner_.tolerance());
    };
    TaoProblem::Run run{.is_done = is_done,
                        .renews_preconditioner = type_.uses_hessian && planner_.is_dense() &&
                                                 !planner_.has_constant_jacobian(),
                        .has_curvature_of_logarithms = !planner_.is_dense(),
                        .radius = planner_.has_constant_jacobian() ? tuning.linear_radius
                                                                   : tuning.nonlinear_radius};
    if (type_.is_preconditioned) {
      run.make_preconditioner = [&] {
        return planner_.solver().inverse_hessian(optimiser_.estimate.weight);
      };
    }
    // Some of TAO's tests are absolute, so its objective must stay near 1.
    const double unit =
        misfit_.model().data().has_noise ? std::min(natural_unit(optimiser_), before) : before;
    return TaoProblem(optimiser_, std::max(unit, 1e-300)).minimise(type_.name, run);
  }

  Optimiser& optimiser_;
  Misfit& misfit_;
  const Type& type_;
  StepPlanner planner_;
};

constexpr Method method_of(const char* type) {
  return {.name = type,
          .run = [](Optimiser& optimiser) { Rounds(optimiser).run(); },
          .tao_type = type,
          .is_penalised = true,
          .takes_any_rule = true};
}

}  // namespace

extern const Method bntr_method = method_of(TAOBNTR);
extern const Method bqnls_method = method_of(TAOBQNLS);
extern const Method brgn_method = method_of(TAOBRGN);

Method library_method(const std::string& tao_type) {
  if (const Type* type = find_type(tao_type)) return method_of(type->name);
  std::vector<std::string> names;
  names.reserve(types.size());
  for (const Type& type : types) names.emplace_back(type.name);
  throw InputError(
      fmt::format("-tao_type {} is not one that a search can use. "
                  "Those are backheat_gn, {}",
                  tao_type, fmt::join(names, ", ")));
}

}  // namespace backheat
