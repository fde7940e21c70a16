#include "solve/nonlinear/newton.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "parallel/options.hpp"
#include "parallel/petsc_objects.hpp"

namespace backheat {
namespace {

struct Tuning {
  PetscInt most_iterations = 100;
  // Errors relative to the change. They leave the energy balance closed to about 1e-9.
  double steady_tolerance = 1e-10;
  double step_tolerance = 1e-8;
  // What rounding leaves, as shares of the rise so far and of the highest temperature.
  double rise_rounding = 1e-12;
  double rounding = 1e-15;
  // A step within this factor of the tolerance needs no search. If it leaves more than the share
  // `stalled` of the residual, the rest is rounding.
  double negligible = 1e3;
  double stalled = 0.3;
  // After a cold start the first residual is mostly the jump at the fixed nodes, which is easy to
  // remove and says little about the error. That is taken as this share of the first step.
  double cold_contraction = 0.1;

  // An old Jacobian is kept for as long as each iteration leaves less than this share; in a steady
  // state, only while the temperature has moved by less than that share of the highest.
  double lagged_contraction = 0.01;
  double lagged_move = 2e-4;
  // A conductivity that falls steeply, as on melting, can fold the equations so that Newton's
  // method circles. Picard's does not see the fold, so a long search takes turns with it.
  PetscInt circling_after = 20;
  PetscInt turn = 10;
  PetscInt picard_in_turn = 4;

  // The first radius of -snes_type newtontr, in K at each node.
  double trust_radius = 60.0;

  // A system is solved to this share of what the step can use, within these limits. An old
  // Jacobian is not expected to leave less than `lagged_forcing`.
  double forcing_margin = 0.3;
  double tightest_forcing = 1e-12;
  double loosest_forcing = 1e-2;
  double lagged_forcing = 5e-4;
};
constexpr Tuning tuning;

#if PETSC_VERSION_LT(3, 25, 0)
constexpr SNESConvergedReason not_finite = SNES_DIVERGED_FNORM_NAN;
#else
constexpr SNESConvergedReason not_finite = SNES_DIVERGED_FUNCTION_NANORINF;
#endif

Newton& self(void* context) { return *static_cast<Newton*>(context); }

}  // namespace

Newton::Newton(StageEquations& equations, Linearised& linearised, LinearSolver& solver)
    : equations_(equations),
      linearised_(linearised),
      solver_(solver),
      dofs_(equations.problem().dofs),
      comm_(dofs_.mesh().comm),
      is_linear_(!equations.problem().traits.nonlinear && !equations.problem().traits.nonlocal),
      options_(SnesOptions::read()),
      line_search_({.is_in_range = [this] { return is_valid_; },
                    .is_safe =
                        [this](Vec step) {
                          return is_linear_ ||
                                 norm_of(step, NORM_INFINITY) <= tuning.negligible * tolerance_;
                        },
                    .on_whole_step = [this] { fault_.clear(); }}) {
  create_solver();
}

void Newton::create_solver() {
  MPI_Comm comm = comm_.raw();
  check(VecCreateMPI(comm, static_cast<PetscInt>(dofs_.owned_size()), PETSC_DETERMINE, x_.out()));
  check(VecDuplicate(x_, f_.out()));
  check(SNESCreate(comm, snes_.out()));
  check(SNESSetKSP(snes_, solver_.krylov()));
  check(SNESSetFunction(
      snes_, f_,
      [](SNES snes, Vec x, Vec f, void* context) {
        return petsc_callback([&] {
          Newton& newton = self(context);
          newton.evaluate(x, f);
          // PETSc's line searches back away from such a point. A first guess may still be one.
          const SnesOptions& options = newton.options_;
          if (newton.is_valid_ || !options.is_newton_line_search || options.has_own_line_search)
            return;
          PetscInt evaluations = 0;
          check(SNESGetNumberFunctionEvals(snes, &evaluations));
          if (evaluations > 0) check(SNESSetFunctionDomainError(snes));
        });
      },
      this));
  check(SNESSetJacobian(
      snes_,
      equations_.problem().traits.nonlocal ? solver_.whole_operator() : solver_.sparse_matrix(),
      solver_.sparse_matrix(),
      [](SNES, Vec x, Mat jacobian, Mat, void* context) {
        return petsc_callback([&] { self(context).linearise(x, jacobian); });
      },
      this));
  check(SNESSetTolerances(snes_, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT,
                          tuning.most_iterations, -1));
  check(SNESSetConvergenceTest(
      snes_,
      [](SNES snes, PetscInt iteration, double size, double change, double norm,
         SNESConvergedReason* reason, void* context) {
        return petsc_callback([&] {
          *reason = self(context).judge(iteration, norm);
          if (!self(context).options_.has_tolerance) return;
          check(SNESConvergedDefault(snes, iteration, size, change, norm, reason, nullptr));
        });
      },
      this, nullptr));
  if (options_.has_own_line_search) line_search_.install(snes_);
  check(SNESSetFromOptions(snes_));
#if PETSC_VERSION_GE(3, 22, 0)
  // The radius of a trust region is absolute here, and by default under a kelvin for all nodes.
  if (has_type(static_cast<SNES>(snes_), SNESNEWTONTR) && !has_option_starting("-snes_tr_delta")) {
    const double radius = tuning.trust_radius * std::sqrt(static_cast<double>(dofs_.total_size()));
    check(SNESNewtonTRSetTolerances(snes_, PETSC_CURRENT, 1e3 * radius, radius));
  }
#endif
}

void Newton::move_to(std::span<const double> x) {
  Vector& temperature = solution_->temperature;
  const std::vector<bool>& fixed = solver_.fixed();
  for (std::size_t node = 0; node < x.size(); ++node) {
    if (!fixed[node]) temperature[node] = x[node];
  }
  dofs_.update(temperature);
}

void Newton::evaluate(Vec x, Vec f) {
  Vector owned = copy_of(x);
  move_to(owned);
  Fault fault = dirichlet_fault_;
  solution_->memory = equations_.residual(solution_->temperature, residual_, &fault);
  dofs_.reverse_scatter(residual_);
  residual_current_ = true;
  const std::vector<bool>& fixed = solver_.fixed();
  for (std::size_t node = 0; node < owned.size(); ++node) {
    const double departure = owned[node] - solution_->temperature[node];
    owned[node] = fixed[node] ? 0.0 : residual_[node];
    if (!fixed[node] || departure == 0.0) continue;
    const auto row = static_cast<PetscInt>(dofs_.global(node));
    check(MatGetValue(solver_.sparse_matrix(), row, row, &owned[node]));
    owned[node] *= departure;
  }
  assign(f, owned);
  const std::string sentence = fault.describe(comm_);
  is_valid_ = sentence.empty();
  if (!is_valid_) fault_ = sentence;
}

void Newton::linearise(Vec x, Mat jacobian) {
  if (is_one_step_) return;
  const Stage& stage = equations_.stage();
  Linearisation linearisation = Linearisation::exact;
  if (options_.is_inexact) {
    PetscInt iteration = 0;
    check(SNESGetIterationNumber(snes_, &iteration));
    const bool is_close = stage.kind == Stage::Kind::step
                              ? stage.rate == jacobian_rate_
                              : iteration > 1 && moved_ < tuning.lagged_move * hottest_;
    jacobian_is_lagged_ = equations_.problem().traits.nonlinear && is_close && !continuation_ &&
                          contraction_ < tuning.lagged_contraction;
    const bool is_circling =
        iteration >= tuning.circling_after && iteration % tuning.turn < tuning.picard_in_turn;
    if (cold_ || is_circling) linearisation = Linearisation::picard;
  } else {
    // The last evaluation may have been of a point that was refused.
    move_to(copy_of(x));
    solution_->memory = equations_.control(solution_->temperature);
  }
  if (!jacobian_is_lagged_) {
    linearised_.update_matrix(solution_->temperature, linearisation,
                              continuation_ ? continuation_->shift() : 0.0);
    jacobian_rate_ = stage.rate;
    moved_ = 0.0;
  }
  linearised_.update_couplings(solution_->temperature);
  if (has_type(jacobian, MATMFFD)) {
    check(MatAssemblyBegin(jacobian, MAT_FINAL_ASSEMBLY));
    check(MatAssemblyEnd(jacobian, MAT_FINAL_ASSEMBLY));
  }
}

// A system is solved no better than the step can use: a nonlinear one leaves an error of about
// error^2 / change, and none need go far below the tolerance.
double Newton::forcing() {
  if (is_one_step_) return tuning.tightest_forcing;
  ++equations_.statistics().newton_iterations;
  PetscBool is_adaptive = PETSC_FALSE;
  check(SNESKSPGetUseEW(snes_, &is_adaptive));
  if (is_adaptive == PETSC_TRUE) return eisenstat_walker_forcing();
  if (!options_.is_inexact) return tuning.steady_tolerance;
  double share =
      error_ > 0.0 ? tuning.forcing_margin * tolerance_ / error_ : tuning.steady_tolerance;
  if (!is_linear_) {
    share =
        std::max(share, cold_ ? 1.0 : tuning.forcing_margin * error_ / std::max(hottest_, 1e-300));
    if (jacobian_is_lagged_)
      share = std::max(share, std::min(0.5 * contraction_, tuning.lagged_forcing));
  }
  return std::clamp(share, tuning.tightest_forcing, tuning.loosest_forcing);
}

// Choice 2 of Eisenstat and Walker (1996), for -snes_ksp_ew. SNES applies it only to a KSP that it
// has made itself.
double Newton::eisenstat_walker_forcing() {
  PetscInt version = 0;
  PetscInt iteration = 0;
  double first = 0.0;
  double loosest = 0.0;
  double gamma = 0.0;
  double alpha = 0.0;
  double threshold = 0.0;
  check(SNESKSPGetParametersEW(snes_, &version, &first, &loosest, &gamma, &alpha, nullptr,
                               &threshold));
  if (version != 2) throw InputError("-snes_ksp_ew_version must be 2");
  check(SNESGetIterationNumber(snes_, &iteration));
  if (iteration == 0) return forcing_ = first;
  const double safeguard = gamma * std::pow(forcing_, alpha);
  forcing_ = std::max(gamma * std::pow(contraction_, alpha), safeguard > threshold ? safeguard : 0);
  return forcing_ = std::clamp(forcing_, tuning.tightest_forcing, loosest);
}

void Newton::measure_change() {
  const Stage& stage = equations_.stage();
  const bool is_step = stage.kind == Stage::Kind::step;
  std::array<double, 3> largest{};  // change in the stage, change from the reference, temperature
  for (std::size_t node = 0; node < dofs_.owned_size(); ++node) {
    const double t = solution_->temperature[node];
    if (is_step) largest[0] = std::max(largest[0], std::abs(t - stage.start->temperature[node]));
    largest[1] = std::max(largest[1], std::abs(t - reference_));
    largest[2] = std::max(largest[2], std::abs(t));
  }
  comm_.max_each(largest);
  hottest_ = largest[2];
  tolerance_ = (is_step ? tuning.step_tolerance * largest[0] + tuning.rise_rounding * largest[1]
                        : tuning.steady_tolerance * largest[1]) +
               tuning.rounding * hottest_;
}

// The largest change that it asked for, in K.
double Newton::last_step() {
  if (!options_.is_newton_line_search) {
    const Vector before = std::exchange(last_x_, copy_of(x_));
    return largest_magnitude(comm_, difference(last_x_, before));
  }
  Vec step = nullptr;
  check(SNESGetSolutionUpdate(snes_, &step));
  return norm_of(step, NORM_INFINITY);
}

SNESConvergedReason Newton::judge(PetscInt iteration, double norm) {
  if (!std::isfinite(norm)) return not_finite;
  if (is_one_step_) return iteration > 0 ? SNES_CONVERGED_ITS : SNES_CONVERGED_ITERATING;
  if (norm == 0.0) return SNES_CONVERGED_FNORM_ABS;
  measure_change();
  const double previous_norm = std::exchange(last_norm_, norm);
  const double size = iteration > 0 ? last_step() : 0.0;
  // A trust region also asks after a step that it has refused.
  if (iteration == 0 || (size == 0.0 && !options_.is_newton_line_search)) {
    error_ = cold_ ? 0.0 : first_step_;
    return SNES_CONVERGED_ITERATING;
  }
  if (iteration == 1) first_step_ = size;
  moved_ += size;
  const double ratio = norm / previous_norm;
  const bool was_cold = std::exchange(cold_, false);
  error_ = size * std::min(1.0, was_cold && !is_linear_ ? tuning.cold_contraction : ratio);
  const bool is_negligible = size <= tuning.negligible * tolerance_;
  if (!is_negligible || jacobian_is_lagged_) contraction_ = ratio;
  if (continuation_) {
    // A body with no load is at its answer, where the Jacobian stays singular.
    if (iteration == 1 && size <= 10.0 * tuning.rounding * hottest_)
      return SNES_CONVERGED_FNORM_ABS;
    const bool was_newtons = continuation_->is_over();
    continuation_->update(size, hottest_);
    if (!was_newtons) return SNES_CONVERGED_ITERATING;
  }
  const bool is_rounding = options_.is_newton_line_search && ratio > tuning.stalled &&
                           !jacobian_is_lagged_ && is_negligible;
  if (error_ <= tolerance_ || is_rounding) return SNES_CONVERGED_SNORM_RELATIVE;
  return SNES_CONVERGED_ITERATING;
}

void Newton::start(Solution& solution, double reference) {
  solution_ = &solution;
  reference_ = reference;
  is_one_step_ = false;
  continuation_.reset();
  fault_.clear();
  dirichlet_fault_ = {};
  State state = equations_.state(equations_.stage().time, {});
  state.fault = &dirichlet_fault_;
  equations_.problem().physics.dirichlet.assign(state, solution.temperature);
  assign(x_, solution.temperature);
}

PendingSolve<bool> Newton::linear_step(Solution& solution, double reference) {
  start(solution, reference);
  evaluate(x_, f_);
  last_norm_ = norm_of(f_);
  const auto finish = [this](const Matrix& solved) {
    assign(x_, difference(copy_of(x_), solved.values()));
    evaluate(x_, f_);
    measure_change();
    ++equations_.statistics().newton_iterations;
    // The error that is left, which a further iteration would be the first to correct.
    first_step_ =
        largest_magnitude(comm_, solved.values()) * norm_of(f_) / std::max(last_norm_, 1e-300);
    return is_valid_ && first_step_ <= tolerance_;
  };
  return {Matrix(copy_of(f_)), finish};
}

// A linear step with an exact factor needs one solve, and no test. SNES does the same sums, with a
// second residual, so it is called only for those who watch it.
void Newton::solve_directly() {
  is_one_step_ = true;
  if (options_.is_watched) return iterate();
  evaluate(x_, f_);
  if (!is_valid_) throw NotConverged(fault_);
  Matrix step(copy_of(f_));
  solver_.solve(step, 0.0);
  add_scaled(solution_->temperature, -1.0, step.values());
  dofs_.update(solution_->temperature);
  residual_current_ = false;
}

// Some of PETSc's types have no test of their own, so one more Newton step measures their error.
void Newton::verify(SNESConvergedReason reason) {
  evaluate(x_, f_);
  if (!is_valid_) throw NotConverged(fault_);
  measure_change();
  if (options_.has_tolerance && reason > 0 && reason != SNES_CONVERGED_ITS) return;
  const double norm = norm_of(f_);
  double error = norm;
  if (norm > 0.0 && std::isfinite(norm)) {
    linearised_.update_matrix(solution_->temperature, Linearisation::exact);
    linearised_.update_couplings(solution_->temperature);
    Matrix step(copy_of(f_));
    solver_.solve(step, tuning.loosest_forcing);
    error = largest_magnitude(comm_, step.values());
  }
  if (error <= tuning.negligible * tolerance_) return;
  SNESType type = nullptr;
  check(SNESGetType(snes_, &type));
  throw NotConverged(fmt::format(
      "SNES of type {} stopped ({}) about {:.2g} K from the solution{}; check the -snes_ options",
      type, SNESConvergedReasons[reason], error, is_linear_ ? "" : " of a nonlinear problem"));
}

void Newton::iterate() {
  if (!options_.is_newton_line_search) last_x_ = copy_of(x_);
  try {
    solver_.solve_nonlinear(snes_, x_, [this] { return forcing(); });
  } catch (const NotConverged&) {
    // A failure in a callback leaves PETSc's objects halfway through a solve, and a search goes on.
    create_solver();
    contraction_ = 1.0;
    throw;
  }
  SNESConvergedReason reason{};
  check(SNESGetConvergedReason(snes_, &reason));
  // SNES calls a failed line search converged if the step was small, as a shifted one may be.
  const bool is_shifted =
      continuation_ && !continuation_->is_over() && reason == SNES_CONVERGED_SNORM_RELATIVE;
  if (reason > 0 && is_valid_ && !is_shifted) {
    if (!options_.is_steered || (continuation_ && reason == SNES_CONVERGED_FNORM_ABS)) return;
    return verify(reason);
  }
  contraction_ = 1.0;
  // PETSc's own methods may give up on a residual that is only rounding.
  if (!options_.has_own_line_search && is_valid_ && fault_.empty()) return verify(reason);
  if (!fault_.empty()) throw NotConverged(fault_);
  throw NotConverged(
      fmt::format("Newton's method did not converge ({}); temperatures had reached "
                  "{:.4g} K",
                  SNESConvergedReasons[reason], hottest_));
}

// A sink whose coefficient vanishes leaves the Jacobian singular. Continuation takes over at once
// if that is so at the first guess, or else after a failure.
void Newton::solve_steady() {
  if (!sinks_are_flat(equations_, solution_->temperature)) {
    const Vector guess = solution_->temperature;
    const bool was_cold = cold_;
    try {
      return iterate();
    } catch (const NotConverged&) {
      solution_->temperature = guess;
      start(*solution_, reference_);
      cold_ = was_cold;
    }
  }
  continuation_.emplace();
  iterate();
}

void Newton::solve(Solution& solution, double reference, bool cold) {
  const Stage& stage = equations_.stage();
  start(solution, reference);
  cold_ = cold;
  if (is_linear_ && stage.kind == Stage::Kind::step && equations_.jacobian_is_final()) {
    linearised_.update_matrix(solution.temperature, Linearisation::exact);
    if (solver_.is_exact() && !options_.is_steered) return solve_directly();
  }
  if (stage.kind == Stage::Kind::steady && options_.is_newton_line_search &&
      has_variable_sink(equations_.problem().physics)) {
    return solve_steady();
  }
  iterate();
}

const Vector& Newton::reaction(const Solution& solution) {
  if (!residual_current_ || equations_.stage().kind == Stage::Kind::initial) {
    equations_.residual(solution.temperature, residual_);
    dofs_.reverse_scatter(residual_);
    residual_current_ = true;
  }
  return residual_;
}

}  // namespace backheat
