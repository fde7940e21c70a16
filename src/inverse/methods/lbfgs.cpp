// Bounded L-BFGS by TAO, for one weight after another. It needs only gradients. -tao_ options
// apply, and the Gauss-Newton Hessian is there for a -tao_type that wants one, such as bntr.
#include <fmt/core.h>
#include <petsctao.h>

#include <algorithm>
#include <cmath>

#include "inverse/methods/optimiser.hpp"
#include "parallel/options.hpp"

namespace backheat {
namespace {

// TAO works on z = sqrt(M) x, in which its Euclidean inner product is that of L2.
class TaoOptimiser {
 public:
  explicit TaoOptimiser(Optimiser& optimiser) : optimiser_(optimiser), misfit_(optimiser.misfit) {
    for (const double mass : optimiser.regulariser.masses()) roots_.push_back(std::sqrt(mass));
    const auto size = static_cast<PetscInt>(roots_.size());
    MPI_Comm comm = misfit_.comm().raw();
    for (Handle<Vec>* vector : {&z_, &lower_, &upper_}) {
      check(VecCreateMPI(comm, size, PETSC_DETERMINE, vector->out()));
    }
    assign(lower_, to_tao(misfit_.variables().lower()));
    assign(upper_, to_tao(misfit_.variables().upper()));
    check(MatCreateShell(comm, size, size, PETSC_DETERMINE, PETSC_DETERMINE, this, hessian_.out()));
    const auto multiply = +[](Mat shell, Vec in, Vec out) {
      return petsc_callback([&] {
        TaoOptimiser* self = nullptr;
        check(MatShellGetContext(shell, &self));
        self->multiply(in, out);
      });
    };
    check(MatShellSetOperation(hessian_, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
    check(MatSetOption(hessian_, MAT_SYMMETRIC, PETSC_TRUE));
  }

  /// Minimises at the estimate's weight, until ten iterations gain less than a share of the
  /// objective. False if it has ended the search as not converged.
  bool minimise(double share) {
    share_ = share;
    best_ = misfit_.point();
    objectives_.clear();
    unit_ = std::max(objective(), 1e-300);
    assign(z_, to_tao(best_));
    Handle<Tao> tao;
    check(TaoCreate(misfit_.comm().raw(), tao.out()));
    check(TaoSetType(tao, TAOBQNLS));
    check(TaoSetSolution(tao, z_));
    check(TaoSetVariableBounds(tao, lower_, upper_));
    check(TaoSetObjectiveAndGradient(
        tao, nullptr,
        [](Tao, Vec z, double* value, Vec gradient, void* self) {
          return petsc_callback(
              [&] { *value = static_cast<TaoOptimiser*>(self)->evaluate(z, gradient); });
        },
        this));
    check(TaoSetHessian(
        tao, hessian_, hessian_,
        [](Tao, Vec z, Mat, Mat, void* context) {
          auto* self = static_cast<TaoOptimiser*>(context);
          return petsc_callback([&] { self->misfit_.visit(self->from_tao(z)); });
        },
        this));
    check(TaoSetConvergenceTest(
        tao,
        [](Tao own, void* self) {
          return petsc_callback([&] { static_cast<TaoOptimiser*>(self)->judge(own); });
        },
        this));
    DefaultOptions options;
    options.set("-tao_bqnls_mat_lmvm_hist_size", "30");
    options.set("-tao_bqnls_mat_lmvm_scale_type", "scalar");
    check(TaoSetFromOptions(tao));
    check(TaoSolve(tao));
    misfit_.visit(best_);
    TaoConvergedReason reason{};
    check(TaoGetConvergedReason(tao, &reason));
    // Rounding ends a line search at the minimum too.
    if (reason < 0 && optimiser_.estimate.stop.empty() &&
        gain_downhill() > 0.01 * objective() + 1e-12 * unit_ + 1e3 * misfit_.rounding()) {
      optimiser_.finish(
          false, fmt::format("TAO stopped short of the minimum ({})", TaoConvergedReasons[reason]));
    }
    return optimiser_.estimate.stop.empty();
  }

 private:
  Vector to_tao(Vector x) const {
    for (std::size_t i = 0; i < x.size(); ++i) {
      x[i] = std::clamp(x[i] * roots_[i], double{PETSC_NINFINITY}, double{PETSC_INFINITY});
    }
    return x;
  }

  Vector from_tao(Vec z) const {
    Vector x = copy_of(z);
    const Variables& variables = misfit_.variables();
    for (std::size_t i = 0; i < x.size(); ++i) {
      x[i] = std::clamp(x[i] / roots_[i], variables.lower()[i], variables.upper()[i]);
    }
    return x;
  }

  double objective() const {
    return misfit_.chi2() +
           optimiser_.estimate.weight * optimiser_.regulariser.value(misfit_.point());
  }

  Vector half_gradient() {
    optimiser_.regulariser.linearise(misfit_.point());
    Vector half = misfit_.gradient();
    add_scaled(half, optimiser_.estimate.weight,
               optimiser_.regulariser.half_gradient(misfit_.point()));
    return half;
  }

  Vector half_curvature(const Matrix& direction) {
    Matrix half = misfit_.apply_transpose(misfit_.apply(direction));
    add_scaled(half, optimiser_.estimate.weight, optimiser_.regulariser.apply(direction));
    return half.values();
  }

  // What the linearised problem would gain along the gradient of the values that no bound holds.
  double gain_downhill() {
    const Variables& variables = misfit_.variables();
    Vector slope = half_gradient();
    for (std::size_t i = 0; i < slope.size(); ++i) {
      const double bound = (slope[i] > 0.0 ? variables.lower() : variables.upper())[i];
      if (std::abs(misfit_.point()[i] - bound) < 1e-9) slope[i] = 0.0;
    }
    const double square = dot(misfit_.comm(), slope, slope);
    return square * square / dot(misfit_.comm(), slope, half_curvature(Matrix(slope)));
  }

  void assign_scaled(Vec out, Vector half) const {
    for (std::size_t i = 0; i < half.size(); ++i) half[i] *= 2.0 / (roots_[i] * unit_);
    assign(out, half);
  }

  double evaluate(Vec z, Vec gradient) {
    // A point without a solution is reported as a poor one, from which the line search retreats.
    if (!optimiser_.try_visit(from_tao(z))) return 1e3;
    assign_scaled(gradient, half_gradient());
    return objective() / unit_;
  }

  void multiply(Vec in, Vec out) {
    Matrix direction(copy_of(in));
    for (std::size_t i = 0; i < roots_.size(); ++i) direction(i, 0) /= roots_[i];
    assign_scaled(out, half_curvature(direction));
  }

  void judge(Tao tao) {
    PetscInt iteration = 0;
    double value = 0.0;
    double norm = 0.0;
    check(TaoGetSolutionStatus(tao, &iteration, &value, &norm, nullptr, nullptr, nullptr));
    if (iteration > 0 && value < objectives_.back()) {
      best_ = from_tao(z_);
      misfit_.visit(best_);
      optimiser_.record();
    }
    objectives_.push_back(value);
    const std::size_t n = objectives_.size();
    const bool is_flat = n > 10 && objectives_[n - 11] - value <= share_ * value;
    if (is_flat || value <= 1e-18 || norm <= 1e-9 * std::sqrt(value)) {
      check(TaoSetConvergedReason(tao, TAO_CONVERGED_USER));
    } else if (optimiser_.is_exhausted()) {
      check(TaoSetConvergedReason(tao, TAO_DIVERGED_MAXITS));
    }
  }

  Optimiser& optimiser_;
  Misfit& misfit_;
  Vector roots_;
  Handle<Vec> z_;
  Handle<Vec> lower_;
  Handle<Vec> upper_;
  Handle<Mat> hessian_;
  double unit_ = 1.0;  // the objective at the start, by which TAO's is divided
  double share_ = 0.0;
  Vector best_;
  std::vector<double> objectives_;
};

}  // namespace

void lbfgs(Optimiser& optimiser) {
  Misfit& misfit = optimiser.misfit;
  double& weight = optimiser.estimate.weight;
  TaoOptimiser tao(optimiser);
  if (!optimiser.regulariser.is_active() || optimiser.settings.weight) {
    weight = optimiser.regulariser.is_active() ? *optimiser.settings.weight : 0.0;
    if (tao.minimise(optimiser.settings.tolerance.value_or(1e-8)))
      optimiser.finish(true, "it found the minimum");
    return;
  }
  // The weight falls until the fit reaches the noise or stops improving. The slope of the last
  // two fits says how far to go.
  const double goal = chi2_goal(optimiser);
  if (weight == 0.0) weight = 1e-3 * dominant_weight(misfit, optimiser.regulariser);
  double factor = 0.1;
  int idle_rounds = 0;
  for (double before = HUGE_VAL;;) {
    const int iterations = optimiser.estimate.iterations();
    if (!tao.minimise(optimiser.settings.tolerance.value_or(1e-3))) return;
    idle_rounds = optimiser.estimate.iterations() == iterations ? idle_rounds + 1 : 0;
    const double chi2 = misfit.chi2();
    if (chi2 <= 1.005 * goal) return optimiser.finish(true, "the fit reached the noise level");
    if (idle_rounds == 12) return optimiser.finish(true, "no lower weight improves the fit");
    const double slope = std::log(before / chi2) / -std::log(factor);
    const bool has_begun =
        chi2 < 0.5 * optimiser.estimate.history.front().chi2_reduced * misfit.data_count();
    if (slope < 0.02 * (1.0 - goal / chi2) &&
        (has_begun || optimiser.estimate.iterations() > 200)) {
      return optimiser.finish(true, "a closer fit would only follow noise or errors of the model");
    }
    factor = std::isfinite(slope) && slope > 0.0
                 ? std::clamp(std::pow(goal / chi2, 1.5 / slope), 0.1, 0.7)
                 : 0.1;
    weight *= factor;
    before = chi2;
  }
}

}  // namespace backheat
