#include "solve/nonlinear/newton.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "parallel/options.hpp"

namespace backheat {
namespace {

// Errors relative to the change. They leave the energy balance closed to about 1e-9.
constexpr double steady_tolerance = 1e-10;
constexpr double step_tolerance = 1e-8;
// A step keeps an old Jacobian for as long as each iteration gains this much.
constexpr double lagged_contraction = 0.01;
constexpr double lagged_move = 2e-4;  // of the highest temperature

Newton& self(void* context) { return *static_cast<Newton*>(context); }

double norm_of(Vec vector, NormType type = NORM_2) {
  double norm = 0.0;
  check(VecNorm(vector, type, &norm));
  return norm;
}

double dot_of(Vec a, Vec b) {
  double result = 0.0;
  check(VecDot(a, b, &result));
  return result;
}

}  // namespace

Newton::Newton(StageEquations& equations, Linearised& linearised, LinearSolver& solver)
    : equations_(equations),
      linearised_(linearised),
      solver_(solver),
      mesh_(equations.problem().mesh),
      is_linear_(!equations.problem().traits.nonlinear && !equations.problem().traits.nonlocal),
      has_user_tolerance_(has_option("-snes_rtol") || has_option("-snes_atol")) {
  create_solver();
}

void Newton::create_solver() {
  MPI_Comm comm = mesh_.comm.raw();
  check(VecCreateMPI(comm, mesh_.owned_count, PETSC_DETERMINE, x_.out()));
  check(VecDuplicate(x_, f_.out()));
  check(MatCreateConstantDiagonal(comm, mesh_.owned_count, mesh_.owned_count, PETSC_DETERMINE,
                                  PETSC_DETERMINE, 1.0, placeholder_.out()));
  check(SNESCreate(comm, snes_.out()));
  check(SNESSetFunction(
      snes_, f_,
      [](SNES, Vec x, Vec f, void* context) {
        return petsc_callback([&] { self(context).evaluate(x, f); });
      },
      this));
  check(SNESSetJacobian(
      snes_, placeholder_, placeholder_,
      [](SNES, Vec, Mat, Mat, void* context) {
        return petsc_callback([&] { self(context).linearise(); });
      },
      this));
  check(SNESSetTolerances(snes_, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 100, -1));
  check(SNESSetConvergenceTest(
      snes_,
      [](SNES snes, PetscInt iteration, double size, double change, double norm,
         SNESConvergedReason* reason, void* context) {
        return petsc_callback([&] {
          *reason = self(context).judge(iteration, norm);
          if (!self(context).has_user_tolerance_) return;
          check(SNESConvergedDefault(snes, iteration, size, change, norm, reason, nullptr));
        });
      },
      this, nullptr));
  SNESLineSearch search = nullptr;
  check(SNESGetLineSearch(snes_, &search));
  check(SNESLineSearchSetType(search, SNESLINESEARCHSHELL));
  check(SNESLineSearchShellSetUserFunc(
      search,
      [](SNESLineSearch own, void* context) {
        return petsc_callback([&] { self(context).search_line(own); });
      },
      this));

  // SNES hands each system to the LinearSolver, which is what -ksp_ and -pc_ options address.
  KSP outer = nullptr;
  PC pc = nullptr;
  check(SNESGetKSP(snes_, &outer));
  check(KSPSetOptionsPrefix(outer, "newton_"));
  check(KSPSetType(outer, KSPPREONLY));
  check(KSPGetPC(outer, &pc));
  check(PCSetType(pc, PCSHELL));
  check(PCShellSetContext(pc, this));
  check(PCShellSetApply(pc, [](PC shell, Vec f, Vec y) {
    return petsc_callback([&] {
      Newton* newton = nullptr;
      check(PCShellGetContext(shell, &newton));
      newton->find_direction(f, y);
    });
  }));
  check(SNESSetFromOptions(snes_));
}

void Newton::evaluate(Vec x, Vec f) {
  const Ghosts& ghosts = equations_.problem().ghosts;
  Vector& temperature = solution_->temperature;
  std::ranges::copy(copy_of(x), temperature.begin());
  ghosts.update(temperature);
  solution_->memory = equations_.control(temperature);
  Fault fault;
  equations_.residual(temperature, residual_, &fault);
  ghosts.reverse_scatter(residual_);
  residual_current_ = true;
  Vector free(residual_.begin(), residual_.begin() + mesh_.owned_count);
  for (std::size_t node = 0; node < free.size(); ++node) {
    if (solver_.fixed()[node]) free[node] = 0.0;
  }
  assign(f, free);
  const std::string sentence = fault.describe(mesh_.comm);
  is_valid_ = sentence.empty();
  if (!is_valid_) fault_ = sentence;
}

void Newton::linearise() {
  const Stage& stage = equations_.stage();
  PetscInt iteration = 0;
  check(SNESGetIterationNumber(snes_, &iteration));
  // A steady state's last Jacobian serves once the temperature has all but stopped moving.
  const bool is_close = stage.kind == Stage::Kind::step
                            ? stage.rate == jacobian_rate_
                            : iteration > 1 && moved_ < lagged_move * hottest_;
  jacobian_is_lagged_ =
      equations_.problem().traits.nonlinear && is_close && contraction_ < lagged_contraction;
  // A conductivity that falls steeply, as on melting, can fold the equations so that Newton's
  // method circles. Picard's does not see the fold, so a long search takes turns with it.
  const bool is_circling = iteration >= 20 && iteration % 10 < 4;
  if (!jacobian_is_lagged_) {
    linearised_.update_matrix(solution_->temperature,
                              cold_ || is_circling ? Linearisation::picard : Linearisation::exact);
    jacobian_rate_ = stage.rate;
    moved_ = 0.0;
  }
  linearised_.update_couplings(solution_->temperature);
}

// A system is solved no better than the step can use: a nonlinear one leaves an error of about
// error^2 / change, and none need go far below the tolerance.
void Newton::find_direction(Vec f, Vec y) {
  double forcing = steady_tolerance;
  if (error_ > 0.0) forcing = 0.3 * tolerance_ / error_;
  if (!is_linear_) {
    forcing = std::max(forcing, cold_ ? 1.0 : 0.3 * error_ / std::max(hottest_, 1e-300));
    if (jacobian_is_lagged_) forcing = std::max(forcing, 0.5 * std::min(contraction_, 1e-3));
  }
  Matrix direction(copy_of(f));
  solver_.solve(direction, std::clamp(forcing, 1e-12, 1e-2));
  assign(y, direction.values());
  ++equations_.statistics().newton_iterations;
}

// The step is x - s y. It is taken whole if that halves the residual. Otherwise s goes to where
// the residual is about normal to the step: the minimum along it of the energy, which exists for
// storage and radiation however steep they are, so that Newton's method cannot cycle there.
void Newton::search_line(SNESLineSearch search) {
  Vec x = nullptr;
  Vec f = nullptr;
  Vec y = nullptr;
  Vec trial = nullptr;
  check(SNESLineSearchGetVecs(search, &x, &f, &y, &trial, nullptr));
  const double first_norm = norm_of(f);
  const double first_slope = dot_of(f, y);  // positive if the step goes downhill
  const bool is_negligible = norm_of(y, NORM_INFINITY) <= 1e3 * tolerance_;
  double low = 0.0;
  double high = 1.0;
  double s = 1.0;
  bool accepted = false;
  for (int attempt = 0; attempt < 30 && !accepted; ++attempt) {
    check(VecWAXPY(trial, -s, y, x));
    evaluate(trial, f);
    const double norm = norm_of(f);
    const double slope = dot_of(f, y) / first_slope;
    const bool usable = is_valid_ && std::isfinite(norm);
    const bool is_short = usable && first_slope > 0.0 && slope > -0.1 && norm < 1e3 * first_norm;
    accepted = usable && (is_linear_ || is_negligible || norm <= 0.5 * first_norm ||
                          (is_short && (attempt == 0 || attempt > 6 || slope < 0.5)) ||
                          (first_slope <= 0.0 && norm < first_norm));
    if (accepted) break;
    (is_short ? low : high) = s;
    s = 0.5 * (low + high);
  }
  short_steps_ = s < 1e-3 ? short_steps_ + 1 : 0;
  if (!accepted || short_steps_ > 4) {
    evaluate(x, f);
    check(SNESLineSearchSetReason(search, SNES_LINESEARCH_FAILED_DOMAIN));
  } else {
    check(VecCopy(trial, x));
    if (s == 1.0) fault_.clear();
  }
  check(SNESLineSearchSetLambda(search, s));
  check(SNESLineSearchComputeNorms(search));
}

void Newton::measure_change() {
  const Stage& stage = equations_.stage();
  const bool is_step = stage.kind == Stage::Kind::step;
  std::array<double, 3> largest{};  // change in the stage, change from the reference, temperature
  for (std::int32_t node = 0; node < mesh_.owned_count; ++node) {
    const double t = solution_->temperature[node];
    if (is_step) largest[0] = std::max(largest[0], std::abs(t - stage.start->temperature[node]));
    largest[1] = std::max(largest[1], std::abs(t - reference_));
    largest[2] = std::max(largest[2], std::abs(t));
  }
  mesh_.comm.max_each(largest);
  change_ = largest[is_step ? 0 : 1];
  hottest_ = largest[2];
  tolerance_ =
      (is_step ? step_tolerance * largest[0] + 1e-12 * largest[1] : steady_tolerance * largest[1]) +
      1e-15 * hottest_;
}

SNESConvergedReason Newton::judge(PetscInt iteration, double norm) {
  if (!std::isfinite(norm)) return SNES_DIVERGED_FNORM_NAN;
  if (norm == 0.0) return SNES_CONVERGED_FNORM_ABS;
  measure_change();
  const double previous_norm = std::exchange(last_norm_, norm);
  if (iteration == 0) {
    error_ = cold_ ? 0.0 : first_step_;
    return SNES_CONVERGED_ITERATING;
  }
  Vec step = nullptr;
  check(SNESGetSolutionUpdate(snes_, &step));
  const double size = norm_of(step, NORM_INFINITY);
  if (iteration == 1) first_step_ = size;
  moved_ += size;
  const double ratio = norm / previous_norm;
  // After a cold start the first residual is mostly the jump at the fixed nodes, which is easy to
  // remove and says little about the error.
  error_ = size * std::min(1.0, std::exchange(cold_, false) && !is_linear_ ? 0.1 : ratio);
  const bool is_rounding = ratio > 0.3 && !jacobian_is_lagged_ && size <= 1e3 * tolerance_;
  if (size > 1e3 * tolerance_ || jacobian_is_lagged_) contraction_ = ratio;
  if (error_ <= tolerance_ || is_rounding) return SNES_CONVERGED_SNORM_RELATIVE;
  return SNES_CONVERGED_ITERATING;
}

// A linear step with an exact factor needs one solve, and no test.
void Newton::solve_directly() {
  evaluate(x_, f_);
  if (!is_valid_) throw NotConverged(fault_);
  Matrix step(copy_of(f_));
  solver_.solve(step, 0.0);
  add_scaled(solution_->temperature, -1.0, step.values());
  equations_.problem().ghosts.update(solution_->temperature);
  residual_current_ = false;
}

void Newton::start(Solution& solution, double reference) {
  solution_ = &solution;
  reference_ = reference;
  short_steps_ = 0;
  fault_.clear();
  equations_.problem().physics.dirichlet.assign(equations_.state(equations_.stage().time, {}),
                                                solution.temperature);
  assign(x_, solution.temperature);
}

Vector Newton::begin_linear(Solution& solution, double reference) {
  start(solution, reference);
  evaluate(x_, f_);
  last_norm_ = norm_of(f_);
  return copy_of(f_);
}

bool Newton::finish_linear(std::span<const double> solved) {
  assign(x_, difference(copy_of(x_), solved));
  evaluate(x_, f_);
  measure_change();
  ++equations_.statistics().newton_iterations;
  // The error that is left, which a further iteration would be the first to correct.
  first_step_ = largest_magnitude(mesh_.comm, solved) * norm_of(f_) / std::max(last_norm_, 1e-300);
  return is_valid_ && first_step_ <= tolerance_;
}

void Newton::solve(Solution& solution, double reference, bool cold) {
  const Stage& stage = equations_.stage();
  start(solution, reference);
  cold_ = cold;
  if (is_linear_ && stage.kind == Stage::Kind::step && equations_.jacobian_is_final()) {
    linearised_.update_matrix(solution.temperature, Linearisation::exact);
    if (solver_.is_exact()) return solve_directly();
  }
  try {
    check(SNESSolve(snes_, nullptr, x_));
  } catch (const NotConverged&) {
    // A failure in a callback leaves PETSc's objects halfway through a solve, and a search goes on.
    create_solver();
    contraction_ = 1.0;
    throw;
  }
  SNESConvergedReason reason{};
  check(SNESGetConvergedReason(snes_, &reason));
  if (reason > 0 && is_valid_) return;
  contraction_ = 1.0;
  if (!fault_.empty()) throw NotConverged(fault_);
  throw NotConverged(
      fmt::format("Newton's method did not converge ({}); temperatures had reached "
                  "{:.4g} K",
                  SNESConvergedReasons[reason], hottest_));
}

const Vector& Newton::reaction(const Solution& solution) {
  if (!residual_current_ || equations_.stage().kind == Stage::Kind::initial) {
    equations_.residual(solution.temperature, residual_);
    equations_.problem().ghosts.reverse_scatter(residual_);
    residual_current_ = true;
  }
  return residual_;
}

}  // namespace backheat
