// The step is sought in a subspace that grows by the gradient of the linearised problem, filtered
// at several length scales. The best mix of those filters is the preconditioner that the problem
// needs, and the reduced problem finds it unaided; it also gives the step for every weight at once.
#include <algorithm>
#include <cmath>

#include "inverse/methods/subproblem_parts.hpp"

namespace backheat {
namespace {

// Of the iterative solves behind J. A step is checked by a true prediction, and the error bars that
// follow need no more.
constexpr double accuracy = 1e-6;

// Gauss-Newton leaves out the curvature of exp(x), which is the size of the misfit's gradient, and
// so near the minimum that of the penalty's. In a void the data say so little that it dominates,
// and without it every step overshoots there.
Vector curvature_of_logarithms(const Variables& variables, const Vector& penalty_gradient) {
  Vector curvature(penalty_gradient.size());
  for (std::size_t i = 0; i < curvature.size(); ++i) {
    if (variables.family_of(i).is_logarithmic) curvature[i] = std::abs(penalty_gradient[i]);
  }
  return curvature;
}

class SubspaceSolver final : public SubproblemSolver {
 public:
  SubspaceSolver(Misfit& misfit, Regulariser& regulariser)
      : misfit_(misfit), regulariser_(regulariser), comm_(misfit.comm()) {
    misfit_.model().set_accuracy(accuracy);
    // The basis and its image take at most about 400 MB on a rank.
    const double rows = static_cast<double>(misfit.variables().total_size()) + misfit.data_count();
    capacity_ = static_cast<std::size_t>(std::clamp(5e7 * comm_.size() / rows, 40.0, 400.0));
  }

  void forget() override {
    basis_ = images_ = {};
    reduced_ = {};
  }

  Step find(const StepRequest& request) override {
    const Vector& x = misfit_.point();
    penalty_gradient_ = regulariser_.half_gradient(x);
    curvature_ = curvature_of_logarithms(misfit_.variables(), penalty_gradient_);
    Vector gradient = misfit_.gradient();
    add_scaled(gradient, request.weight, penalty_gradient_);
    prepare(gradient, request.holds_bounds);

    Step step;
    Vector y;
    std::vector<double> gains;
    Matrix fresh = basis_.columns() == 0 ? plain_variables() : Matrix();
    if (comm_.any(!request.last_change.empty())) fresh.append(Matrix(request.last_change));
    turn_ = 0;
    while (true) {
      fresh.append(filtered(gradient));
      const std::size_t added = extend(std::exchange(fresh, {}));
      step.directions += static_cast<int>(added);
      // What the new directions have brought is measured at the weight of the old ones.
      if (!y.empty()) {
        y.resize(basis_.columns());
        const double weight = step.weight.weight;
        const Vector best = best_amounts(reduced_, weight, request.damping);
        gains.push_back(gain_of(reduced_, best, weight) - gain_of(reduced_, y, weight));
      }
      step.weight = request.choose(reduced_, true);
      y = best_amounts(reduced_, step.weight.weight, request.damping);
      step.gain = gain_of(reduced_, y, step.weight.weight);
      step.chi2 = reduced_.chi2_after(y);
      const double enough =
          std::max(request.least_gain, request.least_share * std::min(step.gain, step.chi2));
      const std::size_t n = gains.size();
      if (added == 0 || basis_.columns() >= capacity_ ||
          (n > 1 && gains[n - 1] + gains[n - 2] < enough))
        break;

      Vector residual = misfit_.residual();
      add_scaled(residual, 1.0, product(images_, y));
      gradient = misfit_.apply_transpose(Matrix(residual)).values();
      add_scaled(gradient, step.weight.weight, penalty_gradient_);
      add_scaled(gradient, step.weight.weight, penalised(Matrix(product(basis_, y))).values());
    }
    step.is_cut_short = basis_.columns() >= capacity_;
    step.change = basis_.columns() > 0 ? product(basis_, y) : Vector(x.size());
    return step;
  }

 private:
  // A variable at a bound that the gradient presses it against stays out of this step. The basis
  // outlives the step if it is still of use: the same J, the same free variables, and room left.
  void prepare(const Vector& gradient, bool holds_bounds) {
    const Variables& variables = misfit_.variables();
    const Vector& x = misfit_.point();
    Vector free(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
      const bool can_rise = x[i] < variables.upper()[i];
      const bool can_fall = x[i] > variables.lower()[i];
      const bool is_freed = !holds_bounds && (gradient[i] < 0.0 ? can_rise : can_fall);
      free[i] = (can_rise && can_fall) || is_freed ? 1.0 : 0.0;
    }
    if (comm_.any(free != free_) || 4 * basis_.columns() > 3 * capacity_) forget();
    free_ = std::move(free);
    reduced_.chi2 = misfit_.chi2();
    reduced_.penalty_value = dot(comm_, penalty_gradient_, difference(x, variables.guess()));
    if (basis_.columns() == 0) return;
    reduced_.slope = transposed_product(comm_, images_, misfit_.residual());
    reduced_.penalty_slope = transposed_product(comm_, basis_, penalty_gradient_);
    if (regulariser_.is_quadratic()) return;
    reduced_.penalty = transposed_product(comm_, basis_, penalised(basis_));
  }

  // A direction for each variable without a penalty, if they are few.
  Matrix plain_variables() {
    const std::optional<Matrix> units = plain_directions(regulariser_, free_, comm_);
    has_many_plain_ = !units;
    return units.value_or(Matrix(free_.size(), 0));
  }

  // Where each direction costs a whole solve, the filters take turns.
  Matrix filtered(const Vector& gradient) {
    Matrix masked(gradient);
    masked.scale_rows(free_);
    Matrix directions;
    if (regulariser_.is_active()) {
      const double range = regulariser_.largest_ratio();
      const int count = range > 100.0 ? 5 : range > 2.0 ? 3 : 1;
      const bool takes_turns = misfit_.model().column_cost() > 0.5;
      for (int k = 0; k < count; ++k) {
        if (takes_turns && k != 0 && k != 1 + turn_ % std::max(1, count - 1)) continue;
        const double shift = k == 0 ? 1.0 : 10.0 * std::pow(0.1 * range, k / (count - 1.0));
        directions.append(regulariser_.solve_shifted(shift, masked));
      }
      ++turn_;
    }
    if (has_many_plain_) {
      for (std::size_t i = 0; i < free_.size(); ++i) {
        masked(i, 0) *= (1.0 - regulariser_.covered()[i]) / regulariser_.masses()[i];
      }
      directions.append(masked);
    }
    return directions;
  }

  // Makes directions orthonormal to the basis, adds those that are new, and returns their count.
  std::size_t extend(Matrix directions) {
    directions.scale_rows(free_);
    const std::size_t old = basis_.columns();
    Vector lengths;
    for (std::size_t j = 0; j < directions.columns(); ++j) {
      lengths.push_back(std::sqrt(dot(comm_, directions.column(j), directions.column(j))));
    }
    Matrix added(directions.rows(), 0);
    for (int pass = 0; pass < 2 && old > 0; ++pass) {
      add_scaled(directions, -1.0, product(basis_, transposed_product(comm_, basis_, directions)));
    }
    for (std::size_t j = 0; j < directions.columns(); ++j) {
      Matrix direction = directions.some_columns(j, 1);
      for (int pass = 0; pass < 2; ++pass) {
        add_scaled(direction, -1.0, product(added, transposed_product(comm_, added, direction)));
      }
      const double length = std::sqrt(dot(comm_, direction.values(), direction.values()));
      if (!(length > 1e-7 * lengths[j])) continue;
      scale(direction.values(), 1.0 / length);
      added.append(direction);
    }
    if (added.columns() == 0) return 0;
    const Matrix images = misfit_.apply(added);
    basis_.reserve(added.rows(), capacity_ + 8);
    images_.reserve(images.rows(), capacity_ + 8);
    basis_.append(added);
    images_.append(images);
    add_border(reduced_.curvature, transposed_product(comm_, images_, images));
    add_border(reduced_.penalty, transposed_product(comm_, basis_, penalised(added)));
    for (const double slope : transposed_product(comm_, images, misfit_.residual())) {
      reduced_.slope.push_back(slope);
    }
    for (const double slope : transposed_product(comm_, added, penalty_gradient_)) {
      reduced_.penalty_slope.push_back(slope);
    }
    return added.columns();
  }

  Matrix penalised(const Matrix& directions) const {
    Matrix result = directions;
    result.scale_rows(curvature_);
    add_scaled(result, 1.0, regulariser_.apply(directions));
    return result;
  }

  Misfit& misfit_;
  Regulariser& regulariser_;
  Communicator comm_;
  std::size_t capacity_;
  Matrix basis_;
  Matrix images_;  // J times the basis
  ReducedProblem reduced_;
  Vector penalty_gradient_;  // of the penalty
  Vector curvature_;
  Vector free_;
  bool has_many_plain_ = false;
  int turn_ = 0;
};

}  // namespace

std::unique_ptr<SubproblemSolver> make_subspace_solver(Misfit& misfit, Regulariser& regulariser) {
  return std::make_unique<SubspaceSolver>(misfit, regulariser);
}

}  // namespace backheat
