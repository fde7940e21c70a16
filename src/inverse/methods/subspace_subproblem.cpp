// The step is sought in a subspace that grows by the gradient of the linearised problem, filtered
// at several length scales. The best mix of those filters is the preconditioner that the problem
// needs, and the reduced problem finds it unaided; it also gives the step for every weight at once.
#include <algorithm>
#include <cmath>

#include "inverse/methods/subproblem_parts.hpp"

namespace backheat {
namespace {

struct Tuning {
  // Of the iterative solves behind J. A step is checked by a true prediction, and the error bars
  // that follow need no more.
  double accuracy = 1e-6;
  // The basis and its image take at most about 400 MB on a rank, within these counts of directions.
  double entries_per_rank = 5e7;
  double least_capacity = 40.0;
  double greatest_capacity = 400.0;
  // A basis that is fuller than this has too little room for another step.
  double full_share = 0.75;
  // A direction is new if orthogonalising leaves this share of it.
  double least_novelty = 1e-7;
  // Above this cost of a further column, the filters take turns.
  double dear_column = 0.5;
  // The largest eigenvalue of a preconditioned Hessian is needed only roughly.
  int power_iterations = 3;
};
constexpr Tuning tuning;

class SubspaceSolver final : public SubproblemSolver {
 public:
  SubspaceSolver(Misfit& misfit, Regulariser& regulariser)
      : misfit_(misfit), regulariser_(regulariser), comm_(misfit.comm()) {
    misfit_.model().set_accuracy(tuning.accuracy);
    const double rows = static_cast<double>(misfit.variables().total_size()) + misfit.data_count();
    capacity_ =
        static_cast<std::size_t>(std::clamp(tuning.entries_per_rank * comm_.size() / rows,
                                            tuning.least_capacity, tuning.greatest_capacity));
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

  // Two levels: exact in the subspace, and a smoothing filter on the rest, scaled by a few power
  // iterations so that it overshoots in no direction.
  InverseHessian inverse_hessian(double weight) override {
    Vector probe = misfit_.variables().unknowns().random(1, 1).values();
    double largest = 0.0;
    for (int k = 0; k < tuning.power_iterations; ++k) {
      for (std::size_t i = 0; i < probe.size(); ++i) probe[i] *= free_[i];
      const Matrix direction(filtered_rest(probe));
      const double length = dot(comm_, direction.values(), probe);
      if (!(length > 0.0)) break;
      probe = misfit_.apply_transpose(misfit_.apply(direction)).values();
      add_scaled(probe, weight, penalised(direction).values());
      largest = std::max(largest, dot(comm_, direction.values(), probe) / length);
      scale(probe, 1.0 / (largest * std::sqrt(length)));
    }
    return [this, inverse = inverse_of_hessian(reduced_, weight),
            share = largest > 0.0 ? 1.0 / largest : 1.0](const Vector& gradient) {
      Vector result = filtered_rest(gradient);
      scale(result, share);
      if (basis_.columns() == 0) return result;
      add_scaled(result, 1.0,
                 product(basis_, product(inverse, transposed_product(comm_, basis_, gradient))));
      return result;
    };
  }

 private:
  Vector without_basis(Vector values) const {
    if (basis_.columns() == 0) return values;
    add_scaled(values, -1.0, product(basis_, transposed_product(comm_, basis_, values)));
    return values;
  }

  // The middle filter, on what is orthogonal to the basis.
  Vector filtered_rest(const Vector& gradient) {
    const Vector rest = without_basis(gradient);
    Vector result(rest.size());
    if (regulariser_.is_active())
      result = regulariser_.solve_shifted(filter_shift(filter_count() / 2), Matrix(rest)).values();
    for (std::size_t i = 0; i < rest.size(); ++i) {
      result[i] += (1.0 - regulariser_.covered()[i]) * rest[i] / regulariser_.masses()[i];
    }
    return without_basis(std::move(result));
  }

  // The filters are (P + shift M)^-1, with shifts spread evenly over the logarithm of P's spectrum.
  int filter_count() const {
    const double range = regulariser_.largest_ratio();
    return range > 100.0 ? 5 : range > 2.0 ? 3 : 1;
  }

  double filter_shift(int k) const {
    if (k == 0) return 1.0;
    return 10.0 * std::pow(0.1 * regulariser_.largest_ratio(), k / (filter_count() - 1.0));
  }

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
    const bool is_full =
        static_cast<double>(basis_.columns()) > tuning.full_share * static_cast<double>(capacity_);
    if (comm_.any(free != free_) || is_full) forget();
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
      const int count = filter_count();
      const bool takes_turns = misfit_.model().column_cost() > tuning.dear_column;
      for (int k = 0; k < count; ++k) {
        if (takes_turns && k != 0 && k != 1 + turn_ % std::max(1, count - 1)) continue;
        directions.append(regulariser_.solve_shifted(filter_shift(k), masked));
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
      if (!(length > tuning.least_novelty * lengths[j])) continue;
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
