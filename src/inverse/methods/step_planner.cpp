#include "inverse/methods/step_planner.hpp"

#include <fmt/format.h>
#include <algorithm>
#include <cmath>
#include "inverse/arrival.hpp"
#include "inverse/uncertainty/caveats.hpp"

namespace backheat {
namespace {

struct Tuning {
  // Without a penalty an iterative solver has no filters, so J is formed up to this many columns.
  std::size_t most_unpenalised_columns = 300;

  // The gain in chi^2, as a share of it, below which a search has converged. A dense step is cheap
  // and exact, and with no weight to find it converges fast.
  double plain_tolerance = 1e-9;
  double dense_tolerance = 1e-6;
  double iterative_tolerance = 1e-4;
  // As a share of the first chi^2, for data that can be fitted exactly.
  double exact_fit = 1e-17;
  // A gain is negligible this far below the tolerance, and rounding may hide one this far above.
  double tolerance_margin = 1e3;
  // What an iterative solver may leave unfound: of the tolerance, and of the gain so far.
  double unfound_tolerance = 0.1;
  double unfound_when_exact = 2e-4;
  double unfound_gain = 2e-2;
  int most_slow_steps = 3;
  // A clipped step is mended, so many times at most, until it gains this share of its promise.
  int most_mendings = 12;
  double mended_gain = 0.5;
  int most_valley_mendings = 2;

  // Unknowns that the data cannot separate make a curved valley, whose floor is all but level. A
  // search along it ends when so many steps have gained less than both of these.
  std::size_t stagnation_steps = 10;
  double stagnation_chi2 = 0.01;
  double stagnation_share = 0.25;
  // Once the fit is within the noise and the valley is known to be there, these fewer are enough.
  std::size_t nil_steps = 3;
  double nil_chi2 = 1.0;
  double nil_share = 0.5;
  // A search that cannot reach the noise lowers its weight into detail for which no linearisation
  // holds. It ends when so many steps in a row were cut, and removed less than this share of the
  // excess.
  int crawling_steps = 3;
  double crawling_share = 0.15;

  // A linearisation holds only so far, so a step aims to leave a share of chi^2, which follows how
  // well the last kept its promise.
  double first_target = 0.05;
  double boldest_target = 0.02;
  double wariest_target = 0.7;
  double poor_gain = 0.25;
  double good_gain = 0.75;

  // Levenberg-Marquardt damping: its range, and its factors after a failed, a poor and a good step.
  double least_damping = 1e-13;
  double greatest_damping = 1e4;
  double damping_after_failure = 1e-6;
  double damping_after_poor_step = 1e-7;
  double failure_factor = 1e3;
  double poor_factor = 30.0;
  double good_factor = 0.01;

  // The weights that are tried, as shares of the dominant one, and within a factor of the last.
  double weight_range = 1e-15;
  double weight_reach = 1e6;
  // Total variation is stiffest at a flat start, so its first weights are sought lower down.
  double first_variation_weight = 1e-3;
  // A penalty this heavy leaves only smooth changes, for which a linearisation holds well. Below
  // it, a step may lower the weight by these factors.
  double heavy_weight = 1e-4;
  double fall_with_constant_jacobian = 0.1;
  double fall = 0.01;
  // Late in a search only the weight's wavering would keep it going, so it is held within so many
  // decades for each step so far.
  double wavering = 0.02;
};
constexpr Tuning tuning;

bool is_bounded(const Variables& variables) {
  bool has_bound = false;
  for (std::size_t i = 0; i < variables.size(); ++i) {
    if (variables.family_of(i).is_held) continue;
    has_bound |= std::isfinite(variables.lower()[i]) || std::isfinite(variables.upper()[i]);
  }
  return variables.comm().any(has_bound);
}

bool has_single_value_beside_penalty(const Variables& variables, const Regulariser& regulariser) {
  bool has_one = false;
  for (std::size_t i = 0; i < variables.size(); ++i)
    has_one |= regulariser.covered()[i] == 0.0 && variables.lower()[i] < variables.upper()[i];
  return regulariser.is_active() && variables.comm().any(has_one);
}

}  // namespace

StepPlanner::StepPlanner(Optimiser& optimiser)
    : optimiser_(optimiser),
      misfit_(optimiser.misfit),
      regulariser_(optimiser.regulariser),
      settings_(optimiser.settings),
      loss_(optimiser.misfit, optimiser.settings),
      is_dense_(misfit_.jacobian_is_affordable() ||
                (!regulariser_.is_active() &&
                 misfit_.variables().total_size() <= tuning.most_unpenalised_columns)),
      solver_(is_dense_ ? make_dense_solver(misfit_, regulariser_)
                        : make_iterative_solver(misfit_, regulariser_)),
      chooses_weight_(regulariser_.is_active() && !settings_.weight),
      has_valley_(has_single_value_beside_penalty(misfit_.variables(), regulariser_)),
      state_{tuning.first_target, tuning.least_damping} {
  const Variables& variables = misfit_.variables();
  has_constant_jacobian_ =
      misfit_.model().is_linear() &&
      std::ranges::none_of(variables.families(), &Variables::Family::is_logarithmic);
  is_exact_ = has_constant_jacobian_ && (is_dense_ || !is_bounded(variables));
  if (!optimiser.estimate.state.load(state_) && chooses_weight_)
    state_.highest_weight = dominant_weight(misfit_, regulariser_);
  double& weight = optimiser_.estimate.weight;
  if (!regulariser_.is_active()) {
    weight = 0.0;
  } else if (settings_.weight || weight == 0.0) {
    weight = settings_.weight.value_or(
        state_.highest_weight *
        (regulariser_.is_quadratic() ? 1.0 : tuning.first_variation_weight));
  }
}

double StepPlanner::tolerance() const {
  const double share =
      settings_.tolerance.value_or(!is_dense_                 ? tuning.iterative_tolerance
                                   : regulariser_.is_active() ? tuning.dense_tolerance
                                                              : tuning.plain_tolerance);
  const double first = optimiser_.estimate.history.front().chi2_reduced * misfit_.data_count();
  return share * misfit_.chi2() + tuning.exact_fit * first + misfit_.rounding();
}

double StepPlanner::gain_over(std::size_t steps) const {
  const std::vector<Iteration>& history = optimiser_.estimate.history;
  if (history.size() <= steps) return HUGE_VAL;
  return history[history.size() - 1 - steps].chi2_reduced * misfit_.data_count() - misfit_.chi2();
}

bool StepPlanner::gives_up() {
  const Data& data = misfit_.model().data();
  if (settings_.tolerance || settings_.robust || !data.has_noise || data.is_design) return false;
  const double chi2 = misfit_.chi2();
  if (regulariser_.is_active()) {
    if (!chooses_weight_ || state_.cut_steps < tuning.crawling_steps ||
        !misses_the_noise(misfit_) ||
        gain_over(tuning.crawling_steps) > tuning.crawling_share * (chi2 - misfit_.data_count())) {
      return false;
    }
    optimiser_.finish(
        false, fmt::format("it cannot reach the noise: its steps have to be cut short, and the "
                           "residuals stay at {:.3g} times the noise. The mesh or the time steps "
                           "may be too coarse, the noise understated, or the model wrong",
                           std::sqrt(chi2 / misfit_.data_count())));
    return true;
  }
  const double long_gain = gain_over(tuning.stagnation_steps);
  const bool is_level =
      long_gain < std::min(tuning.stagnation_chi2, tuning.stagnation_share * (chi2 + long_gain));
  const double short_gain = gain_over(tuning.nil_steps);
  const bool is_nil = !misses_the_noise(misfit_) && short_gain < tuning.nil_chi2 &&
                      short_gain < tuning.nil_share * (chi2 + short_gain) &&
                      !identifiability(misfit_, regulariser_).warnings.empty();
  if (is_level || is_nil)
    optimiser_.finish(true, "further steps gain far less than the noise can tell");
  return is_level || is_nil;
}

bool StepPlanner::is_settled(const Step& step) const {
  return !is_weight_falling() && step.gain <= tolerance() && !step.is_cut_short;
}

// A small step of a dense search is still taken: it costs little, and gains many digits.
bool StepPlanner::is_needless(const Step& step) const {
  return is_settled(step) && optimiser_.estimate.iterations() > 0 &&
         (!is_dense_ || tuning.tolerance_margin * step.gain <= tolerance());
}

bool StepPlanner::is_lost_in_rounding(const Step& step) const {
  return step.gain <= tuning.tolerance_margin * tolerance();
}

bool StepPlanner::solves_problem(const Step& step) const {
  return is_exact_ && regulariser_.is_quadratic() && !settings_.robust && !is_dense_ &&
         !step.is_cut_short && !is_weight_falling();
}

WeightChoice StepPlanner::choose(const ReducedProblem& problem, bool is_adapted) {
  const double weight = optimiser_.estimate.weight;
  if (!chooses_weight_) return {weight, WeightChoice::Reason::goal};
  if (is_choice_held_ && state_.reason != WeightChoice::Reason::goal)
    return {weight, state_.reason, optimiser_.estimate.curve};
  const double highest = state_.highest_weight;
  const bool is_near_linear = is_exact_ || weight > tuning.heavy_weight * highest;
  const double fall = has_constant_jacobian_ ? tuning.fall_with_constant_jacobian : tuning.fall;
  WeightRule rule{
      .data_count = misfit_.data_count(),
      .goal = chi2_goal(optimiser_),
      .floor = is_exact_ ? 0.0 : state_.target_reduction * misfit_.chi2(),
      .lowest = std::max({tuning.weight_range * highest, (1.0 / tuning.weight_reach) * near_,
                          is_near_linear ? 0.0 : fall * weight}),
      .highest = std::min(highest, tuning.weight_reach * near_),
      .is_noisy = !misfit_.model().data().is_design && !is_choice_held_,
      .is_adapted = is_adapted};
  if (settings_.weight_rule == "l-curve") rule.kind = WeightRule::Kind::corner;
  if (settings_.weight_rule == "gcv" || rule.goal == 0.0) {
    rule.kind = std::max(rule.kind, WeightRule::Kind::cross_validation);
  }
  WeightChoice choice = choose_weight(LCurve(problem, near_, tuning.least_damping), rule);
  if (choice.reason == WeightChoice::Reason::limit && rule.lowest > tuning.weight_range * highest) {
    choice.reason = WeightChoice::Reason::floor;
  }
  if (choice.reason == WeightChoice::Reason::diminishing &&
      std::abs(std::log10(choice.weight / weight)) < tuning.wavering * steps_before_) {
    choice.weight = weight;
  }
  near_ = choice.weight;
  return choice;
}

StepRequest StepPlanner::request() {
  return {.choose = [this](const ReducedProblem& problem,
                           bool is_adapted) { return choose(problem, is_adapted); },
          .weight = optimiser_.estimate.weight,
          .damping = state_.damping,
          .least_gain = tuning.unfound_tolerance * tolerance(),
          .least_share = is_exact_ ? tuning.unfound_when_exact : tuning.unfound_gain,
          .last_change = optimiser_.estimate.direction};
}

Step StepPlanner::plan(int steps_before) {
  steps_before_ = steps_before;
  regulariser_.linearise(misfit_.point());
  if (loss_.reweight()) solver_->forget();
  Estimate& estimate = optimiser_.estimate;
  near_ = last_weight_ = estimate.weight;
  Step step = solver_->find(request());
  estimate.weight = step.weight.weight;
  estimate.curve = step.weight.curve;
  state_.reason = step.weight.reason;
  return step;
}

Step StepPlanner::plan_within_bounds() {
  StepRequest held = request();
  held.choose = [&](const ReducedProblem&, bool) { return WeightChoice{held.weight}; };
  held.holds_bounds = true;
  held.last_change.clear();
  return solver_->find(held);
}

// Clipping a step to the bounds spoils the fit in the directions that the data know best, and
// shortening it would jam the search. So the clipped values are held, and the others are solved for
// again. A single value that a field can mimic, such as a camera's offset, makes a narrow, curved
// valley. A straight step leaves its floor, and solving again brings it back.
bool StepPlanner::mend(Vector from, double before, const Step& step) {
  const Variables& variables = misfit_.variables();
  const double wanted = before - tuning.mended_gain * step.gain;
  const int valley_mendings = has_valley_ ? tuning.most_valley_mendings : 0;
  for (int round = 0; round < tuning.most_mendings && optimiser_.objective() > wanted; ++round) {
    bool is_clipped = false;
    for (std::size_t i = 0; i < from.size(); ++i) {
      const double x = misfit_.point()[i];
      is_clipped |= x != from[i] && (x == variables.lower()[i] || x == variables.upper()[i]);
    }
    if (!misfit_.comm().any(is_clipped) && round >= valley_mendings) break;
    from = misfit_.point();
    const Vector change = plan_within_bounds().change;
    leave_point();
    if (!optimiser_.try_visit(variables.moved(from, change, 1.0))) return false;
  }
  return true;
}

void StepPlanner::leave_point() {
  if (!has_constant_jacobian_) solver_->forget();
}

void StepPlanner::learn(const Step& step, double gain, bool was_cut, bool is_last) {
  double& target = state_.target_reduction;
  double& damping = state_.damping;
  if (was_cut || gain < tuning.poor_gain * step.gain) {
    target = std::min(tuning.wariest_target, std::sqrt(target));
    if (is_dense_ && !regulariser_.is_active())
      damping = std::max(tuning.damping_after_poor_step, tuning.poor_factor * damping);
  } else if (gain > tuning.good_gain * step.gain) {
    target = std::max(tuning.boldest_target, target * target);
    damping = std::max(tuning.least_damping, tuning.good_factor * damping);
  }
  state_.cut_steps = was_cut ? state_.cut_steps + 1 : 0;
  state_.slow_steps = gain < tolerance() && !step.is_cut_short ? state_.slow_steps + 1 : 0;
  state_.is_finished =
      is_last || (state_.slow_steps >= tuning.most_slow_steps && !is_weight_falling());
  optimiser_.estimate.state.save(state_);
  optimiser_.estimate.direction = step.change;
}

bool StepPlanner::retreat() {
  state_.damping = std::max(tuning.damping_after_failure, tuning.failure_factor * state_.damping);
  if (state_.damping > tuning.greatest_damping) return false;
  if (chooses_weight_) optimiser_.estimate.weight = last_weight_;
  return true;
}

void StepPlanner::conclude() {
  const bool by_noise =
      chooses_weight_ && misfit_.model().data().has_noise && settings_.weight_rule == "discrepancy";
  loss_.report(optimiser_.log);
  optimiser_.finish(true, !by_noise ? "it found the minimum"
                          : state_.reason == WeightChoice::Reason::goal
                              ? "the fit reached the noise level"
                              : "a closer fit would only follow noise or errors of the model");
}

}  // namespace backheat
