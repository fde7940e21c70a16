// The step is sought among a few gradients of the linearised problem, each multiplied by the
// model's approximate inverse Hessian: conjugate gradients, but with the directions kept, so that
// the weight can move as they are found. They are nearly conjugate as they come, so nothing is
// orthogonalised, and when there are too many they are folded into the step that they have reached.
#include <algorithm>
#include <cmath>

#include "inverse/methods/subproblem_parts.hpp"
#include "model/approximate_hessian.hpp"

namespace backheat {
namespace {

struct Tuning {
  // Each direction is as large as the field, so few are kept, and fewer survive a folding.
  std::size_t most_kept = 20;
  std::size_t newest_kept = 4;
  int most_directions = 300;
  // The first few directions bring nearly all the gain, so the rest is left sooner than is asked.
  // One that gains little may be a pause, so a share of the gain before it counts too.
  double impatience = 5.0;
  double last_gain_share = 0.1;
  // A direction need not be exact, and the step that they make is checked by a true prediction.
  // It is left so for the error bars, which do not need more.
  double accuracy = 1e-2;
  // Directions suit a weight within this factor of the one that they were found at.
  double settled_ratio = 2.0;
  double fastest_rise = 3.0;
  // Effective degrees of freedom: the least at which directions are sought, the most of a first
  // step, and the factor by which each step may add to them.
  double probed_dof = 10.0;
  double first_dof = 50.0;
  double dof_growth = 2.0;
  // A field that mimics a single value cancels it to a percent or so, which needs finer products.
  // It is improved until two iterations remove less than a share of what is left.
  // Above a reduced chi^2 it is not sought, since a step along it would outrun the linearisation.
  double mimic_chi2 = 3.0;
  double mimic_accuracy = 3e-3;
  double least_mimic_gain = 0.1;
  int most_mimic_iterations = 30;
};
constexpr Tuning tuning;

class PreconditionedSolver final : public SubproblemSolver {
 public:
  PreconditionedSolver(Misfit& misfit, Regulariser& regulariser, ApproximateHessian& hessian)
      : misfit_(misfit), regulariser_(regulariser), hessian_(hessian), comm_(misfit.comm()) {
    misfit_.model().set_accuracy(tuning.accuracy);
  }

  Step find(const StepRequest& request) override {
    double weight = request.weight;
    Vector gradient = start(weight);
    Step step{.weight = {weight}};
    const double least_weight = misfit_.model().is_linear() ? 0.0 : least_after(weight);
    // The way in which the answer moves with the weight, without which none could be chosen.
    step.directions += add(hessian_.solve(weight, masked(penalty_gradient_))) ? 1 : 0;
    if (comm_.any(!request.last_change.empty()))
      step.directions += add(request.last_change) ? 1 : 0;
    if (probing(weight) < weight) step.directions += add(regulariser_.covered()) ? 1 : 0;
    for (double last_gain = HUGE_VAL; step.directions < tuning.most_directions;) {
      const double before = best_gain(weight, request);
      if (!add(hessian_.solve(probing(weight), gradient))) break;
      ++step.directions;
      const double gain = best_gain(weight, request) - before;
      step.weight = request.choose(reduced_, false);
      if (step.weight.weight < least_weight) {
        step.weight = {least_weight, WeightChoice::Reason::floor, std::move(step.weight.curve)};
      }
      amounts_ = best_amounts(reduced_, step.weight.weight, request.damping);
      step.gain = gain_of(reduced_, amounts_, step.weight.weight);
      step.chi2 = reduced_.chi2_after(amounts_);
      const double enough =
          tuning.impatience *
          std::max(request.least_gain, request.least_share * std::min(step.gain, step.chi2));
      const bool has_moved = step.weight.weight > tuning.settled_ratio * weight ||
                             tuning.settled_ratio * step.weight.weight < weight;
      if (!has_moved && gain + tuning.last_gain_share * last_gain < enough) break;
      last_gain = gain;
      // With few directions a rule may find no fit worth having, and ask for the greatest weight.
      weight = std::min(step.weight.weight, tuning.fastest_rise * weight);
      amounts_ = best_amounts(reduced_, weight, request.damping);
      if (basis_.size() >= plain_count_ + tuning.most_kept) fold();
      gradient = gradient_after_step(weight);
    }
    amounts_ = best_amounts(reduced_, step.weight.weight, request.damping);
    step.change = combined(basis_, penalty_gradient_);
    basis_.clear();
    images_.clear();
    return step;
  }

  // The model's own on the fields, and exact among the other variables.
  InverseHessian inverse_hessian(double weight) override {
    return [this, weight](const Vector& gradient) {
      Vector result = hessian_.solve(weight, gradient);
      if (plain_.columns() == 0) return result;
      add_scaled(
          result, 1.0,
          product(plain_, product(plain_inverse_, transposed_product(comm_, plain_, gradient))));
      return result;
    };
  }

 private:
  // Returns the gradient, once the variables that have no penalty are in the basis.
  Vector start(double weight) {
    const Variables& variables = misfit_.variables();
    const Vector& x = misfit_.point();
    penalty_gradient_ = regulariser_.half_gradient(x);
    Vector gradient = misfit_.gradient();
    add_scaled(gradient, weight, penalty_gradient_);
    free_ = free_variables(misfit_, gradient);
    reduced_ = {.chi2 = misfit_.chi2(),
                .penalty_value = dot(comm_, penalty_gradient_, difference(x, variables.guess())),
                .whole_effective_dof = [this](double at) {
                  return static_cast<double>(plain_.columns()) + hessian_.effective_dof(at);
                }};
    amounts_.clear();

    Handle<Vec> diagonal;
    check(MatCreateVecs(regulariser_.matrix(), diagonal.out(), nullptr));
    check(MatGetDiagonal(regulariser_.matrix(), diagonal));
    hessian_.update(variables.slopes(x), copy_of(diagonal),
                    regulariser_.apply(Matrix(Vector(x.size(), 1.0))).values());

    plain_ = plain_directions(regulariser_, free_, comm_).value();
    const bool seeks_mimics = plain_.columns() > 0 && misfit_.model().data().has_noise &&
                              misfit_.chi2() < tuning.mimic_chi2 * misfit_.data_count();
    if (seeks_mimics) misfit_.model().set_accuracy(tuning.mimic_accuracy);
    for (std::size_t j = 0; j < plain_.columns(); ++j) add(plain_.some_columns(j, 1).values());
    plain_inverse_ = inverse_of_hessian(reduced_, weight);
    mimics_.resize(seeks_mimics ? basis_.size() : 0);
    for (std::size_t j = 0; j < mimics_.size(); ++j) {
      improve_mimic(mimics_[j], images_[j], weight);
      add(mimics_[j]);
    }
    plain_count_ = basis_.size();
    if (plain_count_ > 0) {
      amounts_ = best_amounts(reduced_, weight, 0.0);
      return gradient_after_step(weight);
    }
    return masked(std::move(gradient));
  }

  // A single value that the fields can mimic, such as a camera's offset, makes a valley so level
  // that no gradient shows it. Its direction is the w of least |J w - image|^2 + weight w^T P w,
  // found by conjugate gradients from the w of the step before.
  void improve_mimic(Vector& mimic, const Vector& image, double weight) {
    mimic.resize(free_.size());
    Vector left = difference(image, misfit_.apply(Matrix(mimic)).values());
    Vector bent = regulariser_.apply(Matrix(mimic)).values();
    Vector direction(free_.size());
    double last_size = HUGE_VAL;
    double last_gain = HUGE_VAL;
    for (int k = 0; k < tuning.most_mimic_iterations; ++k) {
      Vector downhill = misfit_.apply_transpose(Matrix(left)).values();
      add_scaled(downhill, -weight, bent);
      const Vector smoothed = masked(hessian_.solve(weight, masked(downhill)));
      const double size = dot(comm_, smoothed, downhill);
      scale(direction, size / std::exchange(last_size, size));
      add_scaled(direction, 1.0, smoothed);
      const Vector seen = misfit_.apply(Matrix(direction)).values();
      const Vector bend = regulariser_.apply(Matrix(direction)).values();
      const double slope = dot(comm_, direction, downhill);
      const double length = slope / (dot(comm_, seen, seen) + weight * dot(comm_, direction, bend));
      if (!std::isnormal(length)) return;
      add_scaled(mimic, length, direction);
      add_scaled(left, -length, seen);
      add_scaled(bent, length, bend);
      const double rest = dot(comm_, left, left) + weight * dot(comm_, mimic, bent);
      const double gain = length * slope;
      if (gain + std::exchange(last_gain, gain) < tuning.least_mimic_gain * rest) return;
    }
  }

  double best_gain(double weight, const StepRequest& request) const {
    if (basis_.empty()) return 0.0;
    return gain_of(reduced_, best_amounts(reduced_, weight, request.damping), weight);
  }

  // Under a weight that allows little but a constant, directions would show no gain in a lower one.
  double probing(double weight) const {
    for (int decade = 0; decade < 12 && hessian_.effective_dof(weight) < tuning.probed_dof;
         ++decade) {
      weight *= 0.1;
    }
    return weight;
  }

  // Detail that is sought before the broad shape is right overshoots, and is slow to come back. So
  // each step may decide only so many more directions than the last.
  double least_after(double weight) const {
    const double most_effective_dof =
        std::max(tuning.first_dof, tuning.dof_growth * hessian_.effective_dof(weight));
    for (int tenth = 0; tenth < 150 && hessian_.effective_dof(weight) < most_effective_dof;
         ++tenth) {
      weight *= 0.8;
    }
    return weight;
  }

  Vector masked(Vector values) const {
    for (std::size_t i = 0; i < values.size(); ++i) values[i] *= free_[i];
    return values;
  }

  Vector combined(const std::vector<Vector>& columns, const Vector& like) const {
    Vector sum(like.size());
    for (std::size_t j = 0; j < columns.size(); ++j) add_scaled(sum, amounts_[j], columns[j]);
    return sum;
  }

  Vector gradient_after_step(double weight) {
    Vector residual = combined(images_, misfit_.residual());
    add_scaled(residual, 1.0, misfit_.residual());
    Vector gradient = misfit_.apply_transpose(Matrix(std::move(residual))).values();
    add_scaled(gradient, weight, penalty_gradient_);
    add_scaled(gradient, weight,
               regulariser_.apply(Matrix(combined(basis_, penalty_gradient_))).values());
    return masked(std::move(gradient));
  }

  // False if the direction is nothing.
  bool add(Vector direction) {
    direction = masked(std::move(direction));
    const double length = std::sqrt(dot(comm_, direction, direction));
    if (!std::isnormal(length)) return false;
    scale(direction, 1.0 / length);
    Vector image = misfit_.apply(Matrix(direction)).values();
    append(std::move(direction), std::move(image));
    return true;
  }

  void append(Vector direction, Vector image) {
    const Matrix bent = regulariser_.apply(Matrix(direction));
    reduced_.slope.push_back(dot(comm_, image, misfit_.residual()));
    reduced_.penalty_slope.push_back(dot(comm_, direction, penalty_gradient_));
    basis_.push_back(std::move(direction));
    images_.push_back(std::move(image));
    amounts_.push_back(0.0);
    const auto against = [&](const std::vector<Vector>& columns, const Vector& last) {
      Matrix border(columns.size(), 1);
      for (std::size_t j = 0; j < columns.size(); ++j) border(j, 0) = dot(columns[j], last);
      comm_.sum_each(border.values());
      return border;
    };
    add_border(reduced_.curvature, against(images_, images_.back()));
    add_border(reduced_.penalty, against(basis_, bent.values()));
  }

  // Keeps the plain variables, the step so far and the newest directions.
  void fold() {
    std::vector<Vector> basis = std::exchange(basis_, {});
    std::vector<Vector> images = std::exchange(images_, {});
    Vector step = combined(basis, penalty_gradient_);
    Vector image = combined(images, misfit_.residual());
    reduced_ = {.chi2 = reduced_.chi2,
                .penalty_value = reduced_.penalty_value,
                .whole_effective_dof = reduced_.whole_effective_dof};
    amounts_.clear();
    for (std::size_t j = 0; j < basis.size(); ++j) {
      if (j >= plain_count_ && j + tuning.newest_kept < basis.size()) continue;
      append(std::move(basis[j]), std::move(images[j]));
    }
    append(std::move(step), std::move(image));
    amounts_.back() = 1.0;
  }

  Misfit& misfit_;
  Regulariser& regulariser_;
  ApproximateHessian& hessian_;
  Communicator comm_;
  std::vector<Vector> basis_;
  std::vector<Vector> images_;   // J times each
  std::size_t plain_count_ = 0;  // with their mimics
  std::vector<Vector> mimics_;
  Matrix plain_;          // the directions of the variables without a penalty
  Matrix plain_inverse_;  // of the Hessian among them
  Vector amounts_;        // of each, in the step so far
  ReducedProblem reduced_;
  Vector penalty_gradient_;  // of the penalty
  Vector free_;
};

}  // namespace

std::unique_ptr<SubproblemSolver> make_iterative_solver(Misfit& misfit, Regulariser& regulariser) {
  // The Hessian knows the fields, and each other variable needs a direction of its own.
  std::int64_t others = 0;
  bool is_penalty_on_fields = true;
  for (const UnknownPart& part : misfit.variables().unknowns().parts()) {
    if (!part.distributed && !part.is_uncertain_input()) others += part.total_count;
    if (part.owned_count == 0) continue;
    is_penalty_on_fields &= part.distributed == (regulariser.covered()[part.owned_offset] > 0.0);
  }
  const bool suits = !misfit.comm().any(!is_penalty_on_fields) && others <= most_plain_variables;
  ApproximateHessian* hessian = suits ? misfit.model().approximate_hessian() : nullptr;
  if (hessian == nullptr) return make_subspace_solver(misfit, regulariser);
  return std::make_unique<PreconditionedSolver>(misfit, regulariser, *hessian);
}

}  // namespace backheat
