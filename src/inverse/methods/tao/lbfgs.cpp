// Bounded L-BFGS by TAO, for one weight after another. Unlike the method bqnls it has no
// preconditioner and never solves the linearised problem, so it needs only gradients.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "inverse/methods/tao/tao_problem.hpp"

namespace backheat {
namespace {

struct Tuning {
  // A minimum is reached when so many iterations have gained less than a share of the objective:
  // the first for the only weight, the second for each of several.
  std::size_t patience = 10;
  double tolerance = 1e-8;
  double rough_tolerance = 1e-3;
  double exact_fit = 1e-18;  // of the objective at the start
  // A line search may fail on rounding while the gradient promises these shares of the objective,
  // now and at the start.
  double harmless_gain = 0.01;
  double harmless_first_gain = 1e-12;

  // The first weight, as a share of the dominant one, and the range of each factor on it.
  double first_weight = 1e-3;
  double fastest_fall = 0.1;
  double slowest_fall = 0.7;
  // The factor aims past the noise, since the slope of log chi^2 in log weight flattens.
  double overshoot = 1.5;
  double near_goal = 1.005;
  // Below this slope a lower weight is not worth having, once the fit has begun to improve.
  double least_slope = 0.02;
  int iterations_to_begin = 200;
  int most_idle_rounds = 12;
};
constexpr Tuning tuning;

// What the linearised problem would gain along the gradient of the values that no bound holds.
double gain_downhill(Optimiser& optimiser) {
  Misfit& misfit = optimiser.misfit;
  const Variables& variables = misfit.variables();
  const double weight = optimiser.estimate.weight;
  Vector slope = misfit.gradient();
  add_scaled(slope, weight, optimiser.regulariser.half_gradient(misfit.point()));
  for (std::size_t i = 0; i < slope.size(); ++i) {
    const double bound = (slope[i] > 0.0 ? variables.lower() : variables.upper())[i];
    if (std::abs(misfit.point()[i] - bound) < 1e-9) slope[i] = 0.0;
  }
  const Matrix direction(slope);
  const Vector image = misfit.apply(direction).values();
  const double curvature =
      dot(misfit.comm(), image, image) +
      weight * dot(misfit.comm(), slope, optimiser.regulariser.apply(direction).values());
  return std::pow(dot(misfit.comm(), slope, slope), 2) / curvature;
}

// At the estimate's weight. False if it has ended the search as not converged.
bool minimise(Optimiser& optimiser, double default_share) {
  const double share = optimiser.settings.tolerance.value_or(default_share);
  const double first = std::max(optimiser.objective(), 1e-300);
  const auto is_done = [&](std::span<const double> objectives) {
    const std::size_t count = objectives.size();
    const double now = objectives.back();
    return now <= tuning.exact_fit * first ||
           (count > tuning.patience &&
            objectives[count - 1 - tuning.patience] - now <= share * now);
  };
  const TaoConvergedReason reason =
      TaoProblem(optimiser, first).minimise(TAOBQNLS, {.is_done = is_done});
  if (reason < 0 && optimiser.estimate.stop.empty() &&
      gain_downhill(optimiser) > tuning.harmless_gain * optimiser.objective() +
                                     tuning.harmless_first_gain * first +
                                     1e3 * optimiser.misfit.rounding()) {
    optimiser.finish(
        false, fmt::format("TAO stopped short of the minimum ({})", TaoConvergedReasons[reason]));
  }
  return optimiser.estimate.stop.empty();
}

// At the start of a round, whose point is the estimate's `direction`. TAO's memory of curvature
// cannot be saved, so a resumed search takes its last round again, and so ends at the same weight.
struct State {
  int iterations = 0;
  double factor = tuning.fastest_fall;
  int idle_rounds = 0;
  double before = HUGE_VAL;  // chi^2 after the round before

  auto fields() { return std::tie(iterations, factor, idle_rounds, before); }
};

void run(Optimiser& optimiser) {
  Misfit& misfit = optimiser.misfit;
  double& weight = optimiser.estimate.weight;
  if (!optimiser.regulariser.is_active() || optimiser.settings.weight) {
    weight = optimiser.regulariser.is_active() ? *optimiser.settings.weight : 0.0;
    if (minimise(optimiser, tuning.tolerance)) optimiser.finish(true, "it found the minimum");
    return;
  }
  // The weight falls until the fit reaches the noise or stops improving. The slope of the last
  // two fits says how far to go.
  const double goal = chi2_goal(optimiser);
  if (weight == 0.0) weight = tuning.first_weight * dominant_weight(misfit, optimiser.regulariser);
  State state;
  auto& [iterations, factor, idle_rounds, before] = state;
  if (optimiser.estimate.state.load(state)) {
    optimiser.estimate.history.resize(iterations + 1);
    misfit.visit(Vector(optimiser.estimate.direction));
  }
  while (true) {
    iterations = optimiser.estimate.iterations();
    optimiser.estimate.state.save(state);
    optimiser.estimate.direction = misfit.point();
    if (!minimise(optimiser, tuning.rough_tolerance)) return;
    idle_rounds = optimiser.estimate.iterations() == iterations ? idle_rounds + 1 : 0;
    const double chi2 = misfit.chi2();
    if (chi2 <= tuning.near_goal * goal)
      return optimiser.finish(true, "the fit reached the noise level");
    if (idle_rounds == tuning.most_idle_rounds)
      return optimiser.finish(true, "no lower weight improves the fit");
    const double slope = std::log(before / chi2) / -std::log(factor);
    const bool has_begun =
        chi2 < 0.5 * optimiser.estimate.history.front().chi2_reduced * misfit.data_count() ||
        optimiser.estimate.iterations() > tuning.iterations_to_begin;
    if (slope < tuning.least_slope * (1.0 - goal / chi2) && has_begun) {
      return optimiser.finish(true, "a closer fit would only follow noise or errors of the model");
    }
    factor = std::isfinite(slope) && slope > 0.0
                 ? std::clamp(std::pow(goal / chi2, tuning.overshoot / slope), tuning.fastest_fall,
                              tuning.slowest_fall)
                 : tuning.fastest_fall;
    weight *= factor;
    before = chi2;
  }
}

}  // namespace

extern const Method lbfgs_method{
    .name = "lbfgs", .run = run, .tao_type = TAOBQNLS, .is_penalised = true};

}  // namespace backheat
