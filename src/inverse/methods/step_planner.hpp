#pragma once

#include <memory>
#include <tuple>

#include "inverse/methods/optimiser.hpp"
#include "inverse/methods/subproblem.hpp"
#include "inverse/problem/robust_loss.hpp"

namespace backheat {

/// Solves the linearised problem at each iterate, and chooses the weight for it (as in Constable,
/// Parker and Constable's Occam inversion), so that the weight and the answer converge together.
/// Gauss-Newton takes its steps. TAO's own methods take its weight, its preconditioner and its word
/// on whether they have reached the minimum. Collective.
class StepPlanner {
 public:
  /// Goes on from the estimate's state, if it has one.
  explicit StepPlanner(Optimiser& optimiser);

  /// The step from the misfit's point. Its weight becomes the estimate's. The more steps
  /// have gone before it, the further that must move to be worth changing.
  Step plan(int steps_before);
  /// Another at that weight, in which no variable leaves a bound.
  Step plan_within_bounds();
  /// Mends a step that the bounds have clipped, or that has left a valley, once it has been taken
  /// `from` a point with the objective `before`. False if that leads to a point without a solution.
  bool mend(Vector from, double before, const Step& step);
  /// Keeps the last step's choice for all that follow: the fit if it reached its goal, and else
  /// the weight. A rule's count of degrees of freedom would otherwise drift as a subspace grows.
  void hold_choice() { is_choice_held_ = true; }
  /// Says that the point is about to move, and J with it unless that is constant.
  void leave_point();
  /// Learns from what was gained in place of a step's promise, and keeps the state in the estimate.
  /// The step was `cut` if only a part of it was taken.
  void learn(const Step& step, double gain, bool was_cut, bool is_last);
  /// Damps the next step after one that gained nothing, and restores the weight before it. False
  /// if no damping can help.
  bool retreat();
  /// Ends the search as converged.
  void conclude();

  /// In units of chi^2: a step that gains this much moves by about its root, in error bars.
  double tolerance() const;
  /// Whether the step is within the tolerance, at the final weight.
  bool is_settled(const Step& step) const;
  /// Whether it is not even worth taking.
  bool is_needless(const Step& step) const;
  /// Whether rounding could explain why it gains nothing.
  bool is_lost_in_rounding(const Step& step) const;
  /// Whether taking it whole solves the problem, which is its own linearisation.
  bool solves_problem(const Step& step) const;
  /// Ends the search if its last steps show that more would be wasted: either they have gained far
  /// less than the noise can tell, or they crawl far above the noise. True if it has.
  bool gives_up();
  bool is_weight_falling() const { return state_.reason == WeightChoice::Reason::floor; }
  bool is_finished() const { return state_.is_finished; }
  bool is_dense() const { return is_dense_; }
  bool has_constant_jacobian() const { return has_constant_jacobian_; }
  SubproblemSolver& solver() { return *solver_; }

 private:
  struct State {
    double target_reduction;  // the share of chi^2 that a step aims to leave
    double damping;
    int slow_steps = 0;  // in a row
    WeightChoice::Reason reason = WeightChoice::Reason::goal;
    bool is_finished = false;
    double highest_weight = 0.0;
    int cut_steps = 0;  // in a row

    auto fields() {
      return std::tie(target_reduction, damping, slow_steps, reason, is_finished, highest_weight,
                      cut_steps);
    }
  };

  WeightChoice choose(const ReducedProblem& problem, bool is_adapted);
  StepRequest request();
  /// In chi^2, over the last few steps; infinite if there have not been so many.
  double gain_over(std::size_t steps) const;

  Optimiser& optimiser_;
  Misfit& misfit_;
  Regulariser& regulariser_;
  const InverseSection& settings_;
  RobustLoss loss_;
  bool is_dense_;
  std::unique_ptr<SubproblemSolver> solver_;
  bool chooses_weight_;
  bool has_valley_;  // a single value stands beside a penalised field
  bool is_choice_held_ = false;
  bool has_constant_jacobian_ = false;
  bool is_exact_ = false;  // the linearised problem is the problem
  State state_;
  int steps_before_ = 0;
  double near_ = 0.0;         // the weight last chosen, around which the next is sought
  double last_weight_ = 0.0;  // before the last step was planned
};

}  // namespace backheat
