#include "inverse/methods/tao/tao_problem.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "inverse/methods/subproblem_parts.hpp"
#include "parallel/options.hpp"
#include "parallel/petsc_objects.hpp"

namespace backheat {
namespace {

struct Tuning {
  // A point without a solution is reported as so much worse than the start, and TAO retreats.
  double failure = 1e3;
  // Newton's systems are solved loosely, as each product costs two solves of the model.
  double krylov_tolerance = 0.1;
  PetscInt most_krylov_iterations = 15;
};
constexpr Tuning tuning;

TaoProblem& self(void* context) { return *static_cast<TaoProblem*>(context); }

bool has_tolerance_option() {
  constexpr std::array names{"-tao_gatol", "-tao_grtol", "-tao_gttol", "-tao_fmin", "-tao_steptol"};
  return std::ranges::any_of(names, [](const char* name) { return has_option(name); });
}

}  // namespace

double natural_unit(const Optimiser& optimiser) {
  const double count = optimiser.misfit.data_count();
  if (optimiser.misfit.model().data().has_noise) return count;
  return std::max(optimiser.estimate.history.front().chi2_reduced * count, 1e-300);
}

TaoProblem::TaoProblem(Optimiser& optimiser, double unit)
    : optimiser_(optimiser),
      misfit_(optimiser.misfit),
      regulariser_(optimiser.regulariser),
      unit_(unit),
      roots_(regulariser_.masses()),
      hessian_(
          misfit_.comm().raw(), roots_.size(), roots_.size(),
          [this](Vec in, Vec out) { multiply_hessian(in, out); },
          [this](Vec in, Vec out) { multiply_hessian(in, out); }),
      inverse_hessian_(
          misfit_.comm().raw(), roots_.size(), roots_.size(),
          [this](Vec in, Vec out) { precondition(in, out); },
          [this](Vec in, Vec out) { precondition(in, out); }),
      has_user_tolerance_(has_tolerance_option()) {
  for (double& root : roots_) root = std::sqrt(root);
  for (Handle<Vec>* vector : {&z_, &lower_, &upper_}) {
    check(VecCreateMPI(misfit_.comm().raw(), static_cast<PetscInt>(roots_.size()), PETSC_DETERMINE,
                       vector->out()));
  }
  assign(lower_, to_tao(misfit_.variables().lower()));
  assign(upper_, to_tao(misfit_.variables().upper()));
  check(MatSetOption(hessian_.raw(), MAT_SYMMETRIC, PETSC_TRUE));
}

Vector TaoProblem::to_tao(Vector x) const {
  for (std::size_t i = 0; i < x.size(); ++i) {
    x[i] = std::clamp(x[i] * roots_[i], double{PETSC_NINFINITY}, double{PETSC_INFINITY});
  }
  return x;
}

// Rounding must move neither a variable that TAO has left alone, nor one on a bound.
Vector TaoProblem::from_tao(Vec z) const {
  Vector x = copy_of(z);
  const Variables& variables = misfit_.variables();
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double lower = variables.lower()[i];
    const double upper = variables.upper()[i];
    x[i] = x[i] == start_z_[i]         ? start_[i]
           : x[i] <= lower * roots_[i] ? lower
           : x[i] >= upper * roots_[i] ? upper
                                       : std::clamp(x[i] / roots_[i], lower, upper);
  }
  return x;
}

Vector TaoProblem::unscaled(Vec z) const {
  Vector x = copy_of(z);
  for (std::size_t i = 0; i < x.size(); ++i) x[i] /= roots_[i];
  return x;
}

void TaoProblem::assign_derivative(Vec out, Vector half) const {
  for (std::size_t i = 0; i < half.size(); ++i) half[i] *= 2.0 / (roots_[i] * unit_);
  assign(out, half);
}

bool TaoProblem::move_to(const Vector& x) {
  if (!misfit_.comm().any(x != misfit_.point())) return has_solution_;
  gradient_.reset();
  has_solution_ = optimiser_.try_visit(x);
  if (has_solution_) regulariser_.linearise(x);
  return has_solution_;
}

double TaoProblem::evaluate(Vec z, Vec gradient) {
  if (!move_to(from_tao(z))) {
    return tuning.failure * (objectives_.empty() ? 1.0 : objectives_.front() / unit_);
  }
  if (gradient != nullptr) {
    if (!gradient_) gradient_ = misfit_.gradient();
    Vector half = *gradient_;
    add_scaled(half, optimiser_.estimate.weight, regulariser_.half_gradient(misfit_.point()));
    assign_derivative(gradient, std::move(half));
  }
  return optimiser_.objective() / unit_;
}

// At the point of the last residual.
double TaoProblem::evaluate_penalty(Vec gradient) {
  const double weight = has_solution_ ? optimiser_.estimate.weight : 0.0;
  Vector half = regulariser_.half_gradient(misfit_.point());
  scale(half, weight);
  assign_derivative(gradient, std::move(half));
  return weight * regulariser_.value(misfit_.point()) / unit_;
}

// TAO halves the sum of the squares.
void TaoProblem::evaluate_residual(Vec z, Vec residual) {
  const double value = evaluate(z, nullptr);
  if (!has_solution_) return check(VecSet(residual, std::sqrt(2.0 * value / misfit_.data_count())));
  assign(residual, misfit_.residual());
  check(VecScale(residual, std::sqrt(2.0 / unit_)));
}

void TaoProblem::update_hessian(Vec z) {
  linearised_at_ = from_tao(z);
  if (!move_to(linearised_at_)) throw NotConverged("TAO reached a point that has no solution");
  curvature_.assign(roots_.size(), 0.0);
  if (run_.has_curvature_of_logarithms) {
    curvature_ =
        curvature_of_logarithms(misfit_.variables(), regulariser_.half_gradient(linearised_at_));
  }
  if (run_.renews_preconditioner && misfit_.comm().any(linearised_at_ != start_))
    preconditioner_ = run_.make_preconditioner();
  // This undoes any shift that TAO has added.
  for (Mat matrix : {hessian_.raw(), inverse_hessian_.raw()}) {
    check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  }
}

Vector TaoProblem::penalty_product(const Vector& direction) {
  Vector half = regulariser_.apply(Matrix(direction)).values();
  for (std::size_t i = 0; i < half.size(); ++i) {
    half[i] = optimiser_.estimate.weight * (half[i] + curvature_[i] * direction[i]);
  }
  return half;
}

// A trust region goes on with the same Hessian after it has visited a point and refused it.
void TaoProblem::multiply_hessian(Vec in, Vec out) {
  if (!move_to(linearised_at_)) throw NotConverged("TAO's iterate no longer has a solution");
  const Vector direction = unscaled(in);
  Vector half = misfit_.apply_transpose(misfit_.apply(Matrix(direction))).values();
  add_scaled(half, 1.0, penalty_product(direction));
  assign_derivative(out, std::move(half));
}

void TaoProblem::multiply_jacobian(Vec in, Vec out, bool transpose) {
  if (!move_to(linearised_at_)) return check(VecSet(out, 0.0));
  if (transpose) {
    assign_derivative(out, misfit_.apply_transpose(Matrix(copy_of(in))).values());
    check(VecScale(out, std::sqrt(0.5 * unit_)));
  } else {
    assign(out, misfit_.apply(Matrix(unscaled(in))).values());
    check(VecScale(out, std::sqrt(2.0 / unit_)));
  }
}

void TaoProblem::precondition(Vec in, Vec out) {
  Vector gradient = copy_of(in);
  for (std::size_t i = 0; i < gradient.size(); ++i) gradient[i] *= 0.5 * unit_ * roots_[i];
  assign(out, to_tao(preconditioner_(gradient)));
}

bool TaoProblem::meets_user_tolerance(Tao tao) const {
  if (!has_user_tolerance_) return false;
  TaoConvergedReason reason{};
  check(TaoDefaultConvergenceTest(tao, nullptr));
  check(TaoGetConvergedReason(tao, &reason));
  if (reason < 0) check(TaoSetConvergedReason(tao, TAO_CONTINUE_ITERATING));
  return reason > 0;
}

void TaoProblem::judge(Tao tao) {
  TaoConvergedReason reason{};
  double value = 0.0;
  Vec z = nullptr;
  check(TaoGetSolutionStatus(tao, nullptr, &value, nullptr, nullptr, nullptr, &reason));
  check(TaoGetSolution(tao, &z));
  value *= unit_;
  if (!objectives_.empty() && value < std::ranges::min(objectives_) && move_to(from_tao(z))) {
    best_ = misfit_.point();
    optimiser_.record();
  }
  objectives_.push_back(value);
  if (reason != TAO_CONTINUE_ITERATING || meets_user_tolerance(tao)) return;
  if (run_.is_done(objectives_)) {
    check(TaoSetConvergedReason(tao, TAO_CONVERGED_USER));
  } else if (optimiser_.is_exhausted()) {
    check(TaoSetConvergedReason(tao, TAO_DIVERGED_MAXITS));
  }
}

void TaoProblem::set_callbacks(Tao tao) {
  check(TaoSetObjective(
      tao,
      [](Tao, Vec z, double* value, void* context) {
        return petsc_callback([&] { *value = self(context).evaluate(z, nullptr); });
      },
      this));
  check(TaoSetObjectiveAndGradient(
      tao, nullptr,
      [](Tao, Vec z, double* value, Vec gradient, void* context) {
        return petsc_callback([&] { *value = self(context).evaluate(z, gradient); });
      },
      this));
  check(TaoSetHessian(
      tao, hessian_.raw(), run_.make_preconditioner ? inverse_hessian_.raw() : hessian_.raw(),
      [](Tao, Vec z, Mat, Mat, void* context) {
        return petsc_callback([&] { self(context).update_hessian(z); });
      },
      this));
}

// The penalty is brgn's user regulariser, with the weight inside it.
void TaoProblem::set_least_squares(Tao tao) {
  MPI_Comm comm = misfit_.comm().raw();
  const std::size_t rows = misfit_.residual().size();
  check(VecCreateMPI(comm, static_cast<PetscInt>(rows), PETSC_DETERMINE, residual_.out()));
  jacobian_.emplace(
      comm, rows, roots_.size(), [this](Vec in, Vec out) { multiply_jacobian(in, out, false); },
      [this](Vec in, Vec out) { multiply_jacobian(in, out, true); });
  const auto penalise = [this](Vec in, Vec out) {
    assign_derivative(out, penalty_product(unscaled(in)));
  };
  penalty_hessian_.emplace(comm, roots_.size(), roots_.size(), penalise, penalise);
  check(TaoSetResidualRoutine(
      tao, residual_,
      [](Tao, Vec z, Vec residual, void* context) {
        return petsc_callback([&] { self(context).evaluate_residual(z, residual); });
      },
      this));
  check(TaoSetJacobianResidualRoutine(
      tao, jacobian_->raw(), jacobian_->raw(),
      [](Tao, Vec z, Mat, Mat, void* context) {
        return petsc_callback([&] { self(context).linearised_at_ = self(context).from_tao(z); });
      },
      this));
  check(TaoBRGNSetRegularizerWeight(tao, 1.0));
  check(TaoBRGNSetRegularizerObjectiveAndGradientRoutine(
      tao,
      [](Tao, Vec, double* value, Vec gradient, void* context) {
        return petsc_callback([&] { *value = self(context).evaluate_penalty(gradient); });
      },
      this));
  check(TaoBRGNSetRegularizerHessianRoutine(
      tao, penalty_hessian_->raw(),
      [](Tao, Vec z, Mat, void* context) {
        return petsc_callback([&] { self(context).update_hessian(z); });
      },
      this));
}

// The preconditioner is a matrix that PCMAT multiplies by, so that TAO can restrict it to the free
// variables as it does the Hessian. For BFGS it is the first inverse Hessian.
void TaoProblem::set_preconditioner(Tao tao) {
  KSP krylov = nullptr;
  check(TaoGetKSP(tao, &krylov));
  if (has_type(tao, TAOBQNLS)) {
    Mat bfgs = nullptr;
    Handle<PC> first;
    check(TaoGetLMVMMatrix(tao, &bfgs));
    check(PCCreate(misfit_.comm().raw(), first.out()));
    check(PCSetType(first, PCMAT));
    check(PCSetOperators(first, hessian_.raw(), inverse_hessian_.raw()));
    check(MatLMVMSetJ0PC(bfgs, first));
  } else if (krylov != nullptr) {
    PC pc = nullptr;
    check(KSPGetPC(krylov, &pc));
    check(PCSetType(pc, PCMAT));
    check(KSPSetTolerances(krylov, tuning.krylov_tolerance, PETSC_DEFAULT, PETSC_DEFAULT,
                           tuning.most_krylov_iterations));
    check(KSPSetNormType(krylov, KSP_NORM_NATURAL));
    check(KSPSetFromOptions(krylov));
  }
}

Handle<Tao> TaoProblem::create_tao(const char* type) {
  start_ = misfit_.point();
  start_z_ = to_tao(start_);
  assign(z_, start_z_);
  Handle<Tao> tao;
  check(TaoCreate(misfit_.comm().raw(), tao.out()));
  check(TaoSetType(tao, type));
  check(TaoSetSolution(tao, z_));
  check(TaoSetVariableBounds(tao, lower_, upper_));
  check(TaoSetTolerances(tao, 0.0, 0.0, 0.0));
  // A case may ask for no iterations, which current PETSc refuses. The optimiser stops by itself.
  check(TaoSetMaximumIterations(tao, std::max(optimiser_.most_iterations, 1)));
  check(TaoSetInitialTrustRegionRadius(tao, run_.radius));
  if (has_type(static_cast<Tao>(tao), TAOBRGN)) {
    set_least_squares(tao);
  } else {
    set_callbacks(tao);
  }
  check(TaoSetFromOptions(tao));
  if (has_option("-tao_max_it")) {
    PetscInt most_iterations = 0;
    check(TaoGetMaximumIterations(tao, &most_iterations));
    optimiser_.most_iterations = static_cast<int>(most_iterations);
  }
  return tao;
}

TaoConvergedReason TaoProblem::minimise(const char* type, const Run& run) {
  run_ = run;
  best_ = misfit_.point();
  objectives_.clear();
  gradient_.reset();
  regulariser_.linearise(best_);
  if (run.make_preconditioner) preconditioner_ = run.make_preconditioner();
  // These have no functions to set them.
  DefaultOptions options;
  options.set("-tao_bqnls_mat_lmvm_hist_size", "30");
  options.set("-tao_bqnls_mat_lmvm_scale_type", "scalar");
  options.set("-tao_bnk_init_type", "constant");
  options.set("-tao_brgn_subsolver_tao_bnk_init_type", "direction");
  if (run.make_preconditioner) {
    // A variable is then held only on its bound, as it is in the preconditioner.
    options.set("-tao_bnk_as_tol", "0");
    options.set("-tao_brgn_subsolver_tao_bnk_as_tol", "0");
  }
  options.set("-tao_brgn_regularization_type", "user");
  const Handle<Tao> tao = create_tao(type);
  Tao inner = tao;
  if (has_type(inner, TAOBRGN)) {
    check(TaoSetUp(tao));
    check(TaoBRGNGetSubsolver(tao, &inner));
    check(TaoSetInitialTrustRegionRadius(inner, run.radius));
    Mat hessian = nullptr;
    PetscErrorCode (*update)(Tao, Vec, Mat, Mat, void*) = nullptr;
    void* context = nullptr;
    check(TaoGetHessian(inner, &hessian, nullptr, &update, &context));
    check(TaoSetHessian(inner, hessian, inverse_hessian_.raw(), update, context));
  }
  check(TaoSetUp(inner));
  if (run.make_preconditioner) set_preconditioner(inner);
  check(TaoSetConvergenceTest(
      inner,
      [](Tao own, void* context) { return petsc_callback([&] { self(context).judge(own); }); },
      this));
  check(TaoSolve(tao));
  preconditioner_ = {};
  if (!move_to(best_)) throw NotConverged("TAO's best iterate no longer has a solution");
  TaoConvergedReason reason{};
  check(TaoGetConvergedReason(inner, &reason));
  return reason;
}

void TaoProblem::test_derivatives(Tao tao) {
  const bool tests_hessian = has_option("-tao_test_hessian");
  if (!tests_hessian && !has_option("-tao_test_gradient")) return;
  const double work = misfit_.work();
  regulariser_.linearise(start_);
  Handle<Vec> gradient;
  check(VecDuplicate(z_, gradient.out()));
  check(TaoComputeGradient(tao, z_, gradient));
  if (tests_hessian) check(TaoComputeHessian(tao, z_, hessian_.raw(), hessian_.raw()));
  misfit_.visit(start_);
  misfit_.set_work(work);
}

void TaoProblem::show_point(Tao tao) {
  Vec z = nullptr;
  check(TaoGetSolution(tao, &z));
  assign(z, to_tao(misfit_.point()));
}

void TaoProblem::set_reason(Tao tao) const {
  TaoConvergedReason reason{};
  check(TaoGetConvergedReason(tao, &reason));
  if (reason != TAO_CONTINUE_ITERATING) return;
  const Estimate& estimate = optimiser_.estimate;
  check(TaoSetConvergedReason(tao, estimate.converged ? TAO_CONVERGED_USER
                                   : estimate.iterations() >= optimiser_.most_iterations
                                       ? TAO_DIVERGED_MAXITS
                                       : TAO_DIVERGED_LS_FAILURE));
}

}  // namespace backheat
