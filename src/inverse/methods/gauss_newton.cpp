// Bounded Gauss-Newton on chi^2 + weight * R. Each step chooses the weight for its own linearised
// problem (as in Constable, Parker and Constable's Occam inversion), so that the weight and the
// answer converge together.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "inverse/methods/optimiser.hpp"
#include "inverse/methods/subproblem.hpp"
#include "inverse/problem/robust_loss.hpp"

namespace backheat {
namespace {

constexpr double least_damping = 1e-13;
// The weights that are tried span this ratio.
constexpr double weight_range = 1e-15;

class GaussNewton {
 public:
  explicit GaussNewton(Optimiser& optimiser)
      : optimiser_(optimiser),
        misfit_(optimiser.misfit),
        regulariser_(optimiser.regulariser),
        settings_(optimiser.settings),
        loss_(optimiser.misfit, optimiser.settings),
        is_dense_(misfit_.jacobian_is_affordable() ||
                  (!regulariser_.is_active() && misfit_.variables().total_size() <= 300)),
        subproblem_solver_(is_dense_ ? make_dense_solver(misfit_, regulariser_)
                                     : make_iterative_solver(misfit_, regulariser_)),
        chooses_weight_(regulariser_.is_active() && !settings_.weight) {
    const Variables& variables = misfit_.variables();
    bool is_bounded = false;
    for (std::size_t i = 0; i < variables.size(); ++i) {
      if (variables.family_of(i).is_held) continue;
      is_bounded |= std::isfinite(variables.lower()[i]) || std::isfinite(variables.upper()[i]);
    }
    has_constant_jacobian_ =
        misfit_.model().is_linear() &&
        std::ranges::none_of(variables.families(), &Variables::Family::is_logarithmic);
    is_exact_ = has_constant_jacobian_ && (is_dense_ || !misfit_.comm().any(is_bounded));
    if (chooses_weight_ && optimiser.estimate.memory.empty())
      highest_ = dominant_weight(misfit_, regulariser_);
    double& weight = optimiser_.estimate.weight;
    if (!regulariser_.is_active()) {
      weight = 0.0;
    } else if (settings_.weight || weight == 0.0) {
      // Total variation is stiffest at a flat start, so its first weights are sought lower down.
      weight = settings_.weight.value_or(highest_ * (regulariser_.is_quadratic() ? 1.0 : 1e-3));
    }
  }

  void run() {
    Vector& memory = optimiser_.estimate.memory;
    if (!memory.empty()) {
      target_reduction_ = memory[0];
      damping_ = memory[1];
      slow_steps_ = static_cast<int>(memory[2]);
      reason_ = static_cast<WeightChoice::Reason>(memory[3]);
      is_finished_ = memory[4] != 0.0;
      highest_ = memory[5];
    }
    while (!is_finished_) {
      if (is_stagnating()) {
        return optimiser_.finish(true, "further steps gain far less than the noise can tell");
      }
      regulariser_.linearise(misfit_.point());
      if (loss_.reweight()) subproblem_solver_->forget();
      near_ = optimiser_.estimate.weight;
      const Step step = subproblem_solver_->find(request());
      const double before = std::exchange(optimiser_.estimate.weight, step.weight.weight);
      optimiser_.estimate.curve = step.weight.curve;
      reason_ = step.weight.reason;
      // A small step of a dense search is still taken: it costs little, and gains many digits.
      if (is_settled(step) && optimiser_.estimate.iterations() > 0 &&
          (!is_dense_ || step.gain <= 1e-3 * tolerance())) {
        break;
      }
      if (optimiser_.is_exhausted()) return;
      if (take(step)) continue;
      if (step.gain <= 1e3 * tolerance()) break;
      damping_ = std::max(1e-6, 1e3 * damping_);
      if (damping_ > 1e4) return optimiser_.finish(false, "no step lowers the misfit any further");
      if (chooses_weight_) optimiser_.estimate.weight = before;
    }
    conclude();
  }

 private:
  // In units of chi^2: a step that gains this much moves by about its root, in error bars.
  double tolerance() const {
    const double share = settings_.tolerance.value_or(!regulariser_.is_active() && is_dense_ ? 1e-9
                                                      : is_dense_                            ? 1e-6
                                                                  : 1e-4);
    const double first = optimiser_.estimate.history.front().chi2_reduced * misfit_.data_count();
    return share * misfit_.chi2() + 1e-17 * first + misfit_.rounding();
  }

  // Unknowns that the data cannot separate make a curved valley, whose floor is all but level.
  bool is_stagnating() const {
    constexpr std::size_t run = 10;
    const Data& data = misfit_.model().data();
    const std::vector<Iteration>& history = optimiser_.estimate.history;
    if (regulariser_.is_active() || settings_.tolerance || settings_.robust || !data.has_noise ||
        data.is_design || history.size() <= run) {
      return false;
    }
    const double before = history[history.size() - 1 - run].chi2_reduced * misfit_.data_count();
    return before - misfit_.chi2() < std::min(0.01, 0.25 * before);
  }

  bool is_settled(const Step& step) const {
    return reason_ != WeightChoice::Reason::floor && step.gain <= tolerance() && !step.is_cut_short;
  }

  WeightChoice choose(const ReducedProblem& problem, bool is_adapted) {
    const double weight = optimiser_.estimate.weight;
    if (!chooses_weight_) return {weight, WeightChoice::Reason::goal};
    const Data& data = misfit_.model().data();
    // A heavy penalty leaves only smooth changes, for which a linearisation holds well.
    const bool is_near_linear = is_exact_ || weight > 1e-4 * highest_;
    WeightRule rule{
        .data_count = misfit_.data_count(),
        .goal = chi2_goal(optimiser_),
        // A linearisation holds only so far, so a step asks for a share of the way.
        .floor = is_exact_ ? 0.0 : target_reduction_ * misfit_.chi2(),
        .lowest = std::max({weight_range * highest_, 1e-6 * near_,
                            is_near_linear ? 0.0 : (has_constant_jacobian_ ? 0.1 : 0.01) * weight}),
        .highest = std::min(highest_, 1e6 * near_),
        .is_noisy = !data.is_design,
        .is_adapted = is_adapted};
    if (settings_.weight_rule == "l-curve") rule.kind = WeightRule::Kind::corner;
    if (settings_.weight_rule == "gcv" || rule.goal == 0.0) {
      rule.kind = std::max(rule.kind, WeightRule::Kind::cross_validation);
    }
    WeightChoice choice = choose_weight(LCurve(problem, near_, least_damping), rule);
    if (choice.reason == WeightChoice::Reason::limit && rule.lowest > weight_range * highest_) {
      choice.reason = WeightChoice::Reason::floor;
    }
    // Late in a search the weight is all but found, and only its wavering would keep it going.
    if (choice.reason == WeightChoice::Reason::diminishing &&
        std::abs(std::log10(choice.weight / weight)) < 0.02 * optimiser_.estimate.iterations()) {
      choice.weight = weight;
    }
    near_ = choice.weight;
    return choice;
  }

  StepRequest request() {
    return {
        [this](const ReducedProblem& problem, bool adapted) { return choose(problem, adapted); },
        optimiser_.estimate.weight,
        damping_,
        0.1 * tolerance(),
        is_exact_ ? 2e-4 : 2e-2,
        false,
        optimiser_.estimate.direction};
  }

  double objective() const {
    const double weight = optimiser_.estimate.weight;
    return misfit_.chi2() + (weight > 0.0 ? weight * regulariser_.value(misfit_.point()) : 0.0);
  }

  // Clipping a step to the bounds spoils the fit in the directions that the data know best, and
  // shortening it would jam the search. So the clipped values are held, and the others are solved
  // for again. False if that leads to a point without a solution.
  bool settle_on_bounds(Vector from, double wanted) {
    const Variables& variables = misfit_.variables();
    for (int round = 0; round < 12 && objective() > wanted; ++round) {
      bool is_clipped = false;
      for (std::size_t i = 0; i < from.size(); ++i) {
        const double x = misfit_.point()[i];
        is_clipped |= x != from[i] && (x == variables.lower()[i] || x == variables.upper()[i]);
      }
      if (!misfit_.comm().any(is_clipped)) break;
      from = misfit_.point();
      StepRequest held = request();
      held.choose = [&](const ReducedProblem&, bool) { return WeightChoice{held.weight}; };
      held.holds_bounds = true;
      held.last_change.clear();
      const Step step = subproblem_solver_->find(held);
      if (!has_constant_jacobian_) subproblem_solver_->forget();
      if (!optimiser_.try_visit(variables.moved(from, step.change, 1.0))) return false;
    }
    return true;
  }

  // Backtracks along the step, projected on to the bounds. False if nothing on it is better.
  bool take(const Step& step) {
    const Vector start = misfit_.point();
    const double before = objective();
    // One whole step solves a problem that is its own linearisation.
    const bool solves_it = is_exact_ && regulariser_.is_quadratic() && !settings_.robust &&
                           !is_dense_ && !step.is_cut_short &&
                           reason_ != WeightChoice::Reason::floor;
    const bool is_last = solves_it || is_settled(step);
    if (!has_constant_jacobian_) subproblem_solver_->forget();
    for (double length = 1.0; length > 0.01; length *= 0.4) {
      if (!optimiser_.try_visit(misfit_.variables().moved(start, step.change, length))) continue;
      if (length == 1.0 && !is_dense_ && !settle_on_bounds(start, before - 0.5 * step.gain))
        continue;
      const double gain = before - objective();
      if (!(gain > 1e-3 * length * step.gain)) continue;
      if (length < 1.0 || gain < 0.25 * step.gain) {
        target_reduction_ = std::min(0.7, std::sqrt(target_reduction_));
        if (is_dense_ && !regulariser_.is_active()) damping_ = std::max(1e-7, 30.0 * damping_);
      } else if (gain > 0.75 * step.gain) {
        target_reduction_ = std::max(0.02, target_reduction_ * target_reduction_);
        damping_ = std::max(least_damping, 0.01 * damping_);
      }
      slow_steps_ = gain < tolerance() && !step.is_cut_short ? slow_steps_ + 1 : 0;
      is_finished_ = is_last || (slow_steps_ >= 3 && reason_ != WeightChoice::Reason::floor);
      optimiser_.estimate.memory = {target_reduction_,
                                    damping_,
                                    static_cast<double>(slow_steps_),
                                    static_cast<double>(reason_),
                                    is_finished_ ? 1.0 : 0.0,
                                    highest_};
      optimiser_.estimate.direction = step.change;
      optimiser_.record(
          fmt::format("{}{}", is_dense_ ? "" : fmt::format("{} directions", step.directions),
                      length < 1.0 ? fmt::format(" (step cut to {:.2g})", length) : ""));
      return true;
    }
    misfit_.visit(start);
    return false;
  }

  void conclude() {
    const Data& data = misfit_.model().data();
    const bool by_noise =
        chooses_weight_ && data.has_noise && settings_.weight_rule == "discrepancy";
    loss_.report(optimiser_.log);
    optimiser_.finish(true, !by_noise ? "it found the minimum"
                            : reason_ == WeightChoice::Reason::goal
                                ? "the fit reached the noise level"
                                : "a closer fit would only follow noise or errors of the model");
  }

  Optimiser& optimiser_;
  Misfit& misfit_;
  Regulariser& regulariser_;
  const InverseSection& settings_;
  RobustLoss loss_;
  bool is_dense_;
  std::unique_ptr<SubproblemSolver> subproblem_solver_;
  bool chooses_weight_;
  bool has_constant_jacobian_ = false;
  bool is_exact_ = false;  // the linearised problem is the problem
  double highest_ = 0.0;
  double damping_ = least_damping;
  double target_reduction_ = 0.05;  // the share of chi^2 that a step aims to leave
  int slow_steps_ = 0;
  double near_ = 0.0;  // the weight last chosen, around which the next is sought
  WeightChoice::Reason reason_ = WeightChoice::Reason::goal;
  bool is_finished_ = false;
};

}  // namespace

void gauss_newton(Optimiser& optimiser) { GaussNewton(optimiser).run(); }

}  // namespace backheat
