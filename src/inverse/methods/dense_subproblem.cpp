#include <algorithm>
#include <cmath>

#include "algebra/box_quadratic.hpp"
#include "inverse/methods/subproblem_parts.hpp"

namespace backheat {
namespace {

// The weight depends on which bounds hold, and they on the weight; a few rounds settle both.
struct Tuning {
  int most_rounds = 8;
  double settled_share = 1e-3;
  // After these, going half way damps the swing between two sets of bounds.
  int undamped_rounds = 2;
  // A named parameter may enter its formulas in any way, so a step moves it by at most this share
  // of its size, or of its guess.
  double parameter_reach = 0.5;
};
constexpr Tuning tuning;

// How far a step may move a variable.
double reach_of(const Variables& variables, const Vector& x, std::size_t i) {
  const Variables::Family& family = variables.family_of(i);
  if (family.is_logarithmic) return Variables::reach;
  const bool is_parameter = family.parts.front()->value.is_parameter;
  const double guess = std::abs(variables.guess()[i]);
  return is_parameter && guess > 0.0 ? tuning.parameter_reach * std::max(std::abs(x[i]), guess)
                                     : HUGE_VAL;
}

// The problem in the free variables, once the others have moved by `held`.
ReducedProblem restricted(const ReducedProblem& whole, std::span<const std::size_t> free,
                          const Vector& held) {
  ReducedProblem part{principal_part(whole.curvature, free), {}, whole.chi2_after(held),
                      principal_part(whole.penalty, free),   {}, whole.penalty_after(held)};
  const Vector pushed = product(whole.curvature, held);
  const Vector pulled = product(whole.penalty, held);
  for (const std::size_t i : free) {
    part.slope.push_back(whole.slope[i] + pushed[i]);
    part.penalty_slope.push_back(whole.penalty_slope[i] + pulled[i]);
  }
  return part;
}

class DenseSolver final : public SubproblemSolver {
 public:
  DenseSolver(Misfit& misfit, Regulariser& regulariser)
      : misfit_(misfit), regulariser_(regulariser) {}

  Step find(const StepRequest& request) override {
    const Variables& variables = misfit_.variables();
    const ReducedProblem whole = whole_problem(misfit_, regulariser_);
    const Vector& x = misfit_.point();
    Vector lower = difference(variables.lower(), x);
    Vector upper = difference(variables.upper(), x);
    Vector capped(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double reach = reach_of(variables, x, i);
      capped[i] = upper[i] > reach ? 1.0 : 0.0;
      lower[i] = std::max(lower[i], -reach);
      upper[i] = std::min(upper[i], reach);
    }
    for (Vector* owned : {&lower, &upper, &capped}) *owned = variables.gathered(*owned);

    Step step;
    Vector y(lower.size());
    for (int round = 0; round < tuning.most_rounds; ++round) {
      std::vector<std::size_t> free;
      Vector held = y;
      for (std::size_t i = 0; i < y.size(); ++i) {
        if (lower[i] == upper[i] || (round > 0 && (y[i] == lower[i] || y[i] == upper[i]))) continue;
        free.push_back(i);
        held[i] = 0.0;
      }
      const double before = step.weight.weight;
      if (round > 0 && free.empty()) break;
      WeightChoice choice = request.choose(restricted(whole, free, held), false);
      if (round > 0 && std::abs(choice.weight - before) <= tuning.settled_share * before) break;
      if (round > tuning.undamped_rounds) choice.weight = std::sqrt(choice.weight * before);
      step.weight = std::move(choice);
      const double weight = step.weight.weight;
      y = minimise_in_box(whole.hessian(weight, request.damping), whole.gradient(weight), lower,
                          upper);
    }
    const double weight = step.weight.weight;
    step.change = variables.owned_part(y);
    step.chi2 = whole.chi2_after(y);
    step.gain =
        -2.0 * dot(whole.gradient(weight), y) - dot(y, product(whole.hessian(weight, 0.0), y));
    step.directions = static_cast<int>(y.size());
    for (std::size_t i = 0; i < y.size(); ++i)
      step.is_cut_short |= capped[i] > 0 && y[i] == upper[i];
    return step;
  }

  // Exact on the free variables. Those that a bound holds get only their diagonal.
  InverseHessian inverse_hessian(double weight) override {
    const Variables& variables = misfit_.variables();
    ReducedProblem whole = whole_problem(misfit_, regulariser_);
    const Vector free =
        variables.gathered(free_variables(misfit_, variables.owned_part(whole.gradient(weight))));
    for (std::size_t j = 0; j < free.size(); ++j) {
      for (std::size_t i = 0; i < free.size(); ++i) {
        if (i != j && free[i] * free[j] == 0.0) whole.curvature(i, j) = whole.penalty(i, j) = 0.0;
      }
    }
    return [&variables, inverse = inverse_of_hessian(whole, weight)](const Vector& gradient) {
      return variables.owned_part(product(inverse, variables.gathered(gradient)));
    };
  }

 private:
  Misfit& misfit_;
  Regulariser& regulariser_;
};

}  // namespace

ReducedProblem whole_problem(Misfit& misfit, const Regulariser& regulariser) {
  const Variables& variables = misfit.variables();
  const Communicator comm = misfit.comm();
  const Matrix& jacobian = misfit.jacobian();
  const Vector penalty_gradient = regulariser.half_gradient(misfit.point());
  return {transposed_product(comm, jacobian, jacobian),
          transposed_product(comm, jacobian, misfit.residual()),
          misfit.chi2(),
          variables.gathered(regulariser.apply(variables.identity())),
          variables.gathered(penalty_gradient),
          dot(comm, penalty_gradient, difference(misfit.point(), variables.guess()))};
}

std::unique_ptr<SubproblemSolver> make_dense_solver(Misfit& misfit, Regulariser& regulariser) {
  return std::make_unique<DenseSolver>(misfit, regulariser);
}

}  // namespace backheat
