#include "solve/linear/linear_solver.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "parallel/petsc_objects.hpp"

namespace backheat {
namespace {

using Preconditioner = LinearPolicy::Preconditioner;

struct Tuning {
  // Multigrid that has not converged by then never will; its cautious form gets longer.
  PetscInt most_iterations = 250;
  PetscInt most_cautious_iterations = 2000;
  PetscInt restart = 30;
  PetscInt cautious_restart = 100;
  // With a current factor only the matrix-free part is left to iterate on.
  PetscInt most_factor_iterations = 1000;
  // An old factor gets what a new one would cost, and these.
  PetscInt spare_iterations = 10;
  // What new values on multigrid's finest level cost, in Krylov iterations.
  double refresh_cost = 4.0;
  // Columns side by side cost about as much as so many alone.
  std::size_t fewest_together = 3;
  // Rounding leaves less than this share of the right side after a direct solve.
  double direct_residual = 1e-6;
};
constexpr Tuning tuning;

[[noreturn]] void fail() {
  throw NotConverged(
      "the linear solver did not converge; look for very flat or distorted cells, or try "
      "`-- -pc_type lu`");
}

}  // namespace

LinearSolver::LinearSolver(const DofMap& dofs, Pattern& pattern, std::vector<bool> fixed,
                           const Workload& workload, Statistics& statistics)
    : mesh_(dofs.mesh()),
      dofs_(dofs),
      fixed_(std::move(fixed)),
      workload_(workload),
      policy_(choose_linear_solver(mesh_, workload)),
      statistics_(statistics),
      matrix_(dofs, pattern, fixed_, workload.is_alone),
      whole_operator_(
          mesh_.comm.raw(), static_cast<PetscInt>(dofs.owned_size()),
          static_cast<PetscInt>(dofs.owned_size()),
          [this](Vec x, Vec y) { multiply(x, y, transposed_); },
          [this](Vec x, Vec y) { multiply(x, y, !transposed_); }),
      pc_operations_{
          [this](Vec b, Vec x, bool transpose) { precondition(b, x, transpose != transposed_); },
          [this] { return describe_preconditioner(); }} {
  if (policy_.preconditioner == Preconditioner::factor) {
    factors_.push_back({0, std::make_unique<Factor>(matrix_.raw(), policy_.plan)});
    factor_ = factors_.front().factor.get();
  }
  create_krylov();
}

void LinearSolver::create_krylov() {
  check(MatCreateVecs(matrix_.raw(), left_.out(), right_.out()));
  check(KSPCreate(mesh_.comm.raw(), krylov_.out()));
  check(KSPSetOperators(krylov_, matrix_.raw(), matrix_.raw()));
  check(KSPSetSkipPCSetFromOptions(krylov_, PETSC_TRUE));
  configure_krylov();
}

void LinearSolver::configure_krylov() {
  set_krylov_type(false);
  constexpr double no_absolute_tolerance = 1e-290;
  constexpr double divergence = 1e8;
  check(KSPSetTolerances(krylov_, PETSC_DEFAULT, no_absolute_tolerance, divergence,
                         cautious_ ? tuning.most_cautious_iterations : tuning.most_iterations));
  PC pc = nullptr;
  check(KSPGetPC(krylov_, &pc));
  cycle_.reset();
  coarsener_.reset();
  if (factor_) {
    set_registered_pc(pc, factor_pc_type, pc_operations_);
  } else if (policy_.preconditioner == Preconditioner::v_cycle && !cautious_) {
    coarsener_.emplace(mesh_, dofs_.nodes(), fixed_);
    set_registered_pc(pc, v_cycle_pc_type, pc_operations_);
  } else if (policy_.preconditioner == Preconditioner::user) {
    check(PCSetFromOptions(pc));
  } else {
    multigrid::configure_library_cycle(pc, mesh_, cautious_);
  }
  check(KSPSetFromOptions(krylov_));
  never_iterates_ = has_type(krylov(), KSPPREONLY);
  is_current_ = false;
  waste_ = HUGE_VAL;
}

void LinearSolver::set_krylov_type(bool is_direct) {
  is_direct_ = is_direct;
  check(KSPSetType(krylov_, is_direct                           ? KSPPREONLY
                            : workload_.symmetric && !cautious_ ? KSPCG
                                                                : KSPGMRES));
  check(KSPGMRESSetRestart(krylov_, cautious_ ? tuning.cautious_restart : tuning.restart));
}

void LinearSolver::set_matrix(const LocalMatrix& matrix, std::uint64_t version, bool recurs) {
  if (std::exchange(version_, version) == version) return;
  const Timed timed(statistics_.assembly_seconds);
  matrix_.assign(matrix);
  recurs_ = recurs;
  const auto kept = std::ranges::find(factors_, version, &Kept::version);
  is_current_ = kept != factors_.end();
  if (is_current_) {
    factors_.splice(factors_.begin(), factors_, kept);
    factor_ = kept->factor.get();
  } else if (recurs && factor_ != nullptr && versions_seen_.size() < policy_.most_factors) {
    // The first few are likely to come back. A long series of different ones is not.
    versions_seen_.insert(version);
    expect_many();
  }
}

void LinearSolver::expect_many() {
  if (cycle_) {
    waste_at_refresh_ = -HUGE_VAL;
  } else {
    waste_ = HUGE_VAL;
  }
}

bool LinearSolver::is_exact() const {
  return factor_ && is_current_ && !matrix_free_part_ && !policy_.user_krylov;
}

std::string LinearSolver::description() const {
  if (policy_.preconditioner == Preconditioner::user) return "as the PETSc options say";
  return factor_ ? "sparse factor" : "multigrid";
}

std::string LinearSolver::describe_preconditioner() const {
  return fmt::format("{}, made for {} matrix",
                     factor_ ? "a sparse factor" : "a V-cycle of Gauss-Seidel on algebraic levels",
                     is_current_ ? "this" : "an earlier");
}

double LinearSolver::memory_estimate(double entries) const {
  if (factor_ == nullptr) return 20.0 * entries + 300.0 * static_cast<double>(dofs_.total_size());
  const int copies = std::clamp(policy_.plan.copies, 1, mesh_.comm.size());
  return (workload_.symmetric ? 10.0 : 20.0) * policy_.factor_entries * copies +
         24.0 * entries * copies;
}

void LinearSolver::multiply(Vec x, Vec y, bool transpose) {
  check(transpose ? MatMultTranspose(matrix_.raw(), x, y) : MatMult(matrix_.raw(), x, y));
  if (!matrix_free_part_) return;
  Vector local = copy_of(x);
  for (std::size_t node = 0; node < local.size(); ++node) local[node] *= fixed_[node] ? 0.0 : 1.0;
  local.resize(dofs_.local_size());
  dofs_.update(local);
  Vector share(local.size());
  matrix_free_part_(local, share, transpose);
  dofs_.reverse_scatter(share);
  Vector sum = copy_of(y);
  for (std::size_t node = 0; node < sum.size(); ++node) sum[node] += fixed_[node] ? 0 : share[node];
  assign(y, sum);
}

void LinearSolver::precondition(Vec b, Vec x, bool transpose) {
  if (factor_) {
    Matrix column(copy_of(b));
    factor_->solve(column, transpose);
    return assign(x, column.values());
  }
  const double* load = nullptr;
  double* result = nullptr;
  check(VecGetArrayRead(b, &load));
  check(VecGetArrayWrite(x, &result));
  cycle_->apply(load, result);
  check(VecRestoreArrayWrite(x, &result));
  check(VecRestoreArrayRead(b, &load));
}

void LinearSolver::set_up() {
  if (factor_) {
    if (recurs_ && factors_.front().version != 0 && factors_.size() < policy_.most_factors) {
      factors_.push_back({0, std::make_unique<Factor>(matrix_.raw(), policy_.plan)});
    }
    factors_.splice(factors_.begin(), factors_, std::prev(factors_.end()));
    factors_.front().version = 0;
    factor_ = factors_.front().factor.get();
    factor_->update();
    factors_.front().version = version_;
  } else if (coarsener_) {
    cycle_.reset();
    cycle_.emplace(matrix_.raw(), coarsener_->levels_below(matrix_.raw()));
    cycle_version_ = version_;
  } else {
    // A library's preconditioner is made from the sparse part alone.
    Mat whole = nullptr;
    check(KSPGetOperators(krylov_, &whole, nullptr));
    check(KSPSetOperators(krylov_, matrix_.raw(), matrix_.raw()));
    check(KSPSetReusePreconditioner(krylov_, PETSC_FALSE));
    check(KSPSetUp(krylov_));
    check(KSPSetOperators(krylov_, whole, matrix_.raw()));
  }
  ++statistics_.set_ups;
  is_current_ = true;
  waste_ = waste_at_refresh_ = 0.0;
}

// Like renting until the rent has reached the price: never worse than twice the best choice.
void LinearSolver::renew_if_it_pays(double tolerance, std::size_t columns) {
  const double expected =
      factor_ ? -std::log10(tolerance) * stale_per_decade_ * static_cast<double>(columns) : 0.0;
  if (!is_current_ && (never_iterates_ || waste_ + expected > policy_.set_up_cost)) set_up();
  if (cycle_ && cycle_version_ != version_ && waste_ - waste_at_refresh_ > tuning.refresh_cost) {
    cycle_->refresh(matrix_.raw());
    cycle_version_ = version_;
    waste_at_refresh_ = waste_;
  }
}

bool LinearSolver::recover() {
  if (is_current_) {
    const bool is_users = policy_.user_krylov || policy_.preconditioner == Preconditioner::user;
    if (factor_ || cautious_ || is_users) return false;
    cautious_ = true;
    configure_krylov();
  }
  set_up();
  return true;
}

void LinearSolver::prepare_krylov(double tolerance, bool is_direct) {
  if (is_direct != is_direct_) set_krylov_type(is_direct);
  check(KSPSetReusePreconditioner(krylov_, PETSC_TRUE));
  PetscInt patience = PETSC_DEFAULT;
  if (factor_ && !policy_.user_krylov) {
    patience = is_current_ ? tuning.most_factor_iterations
                           : tuning.spare_iterations + static_cast<PetscInt>(policy_.set_up_cost);
  }
  check(KSPSetTolerances(krylov_, policy_.user_tolerance ? double{PETSC_DEFAULT} : tolerance,
                         PETSC_DEFAULT, PETSC_DEFAULT, patience));
}

bool LinearSolver::count_krylov_solve(double tolerance) {
  if (is_direct_) return true;
  KSPConvergedReason reason{};
  PetscInt count = 0;
  check(KSPGetConvergedReason(krylov_, &reason));
  check(KSPGetIterationNumber(krylov_, &count));
  statistics_.linear_iterations += count;
  if (reason < 0) return false;
  if (count > 0) count_cost(static_cast<double>(count) + (factor_ ? 1.0 : 0.0), tolerance, 1.0);
  return true;
}

// KSPPREONLY calls any result converged, and no outer iteration corrects a tangent or an adjoint.
void LinearSolver::require_solved(double tolerance) {
  Handle<Vec> residual;
  check(VecDuplicate(right_, residual.out()));
  multiply(left_, residual, transposed_);
  check(VecAXPY(residual, -1.0, right_));
  if (norm_of(residual) <= std::max(tolerance, tuning.direct_residual) * norm_of(right_)) return;
  throw NotConverged(
      "-ksp_type preonly does not solve these systems, as the preconditioner is not their "
      "inverse; leave it out");
}

bool LinearSolver::iterate(std::span<double> column, double tolerance) {
  const bool is_plain = !matrix_free_part_ && !(transposed_ && !workload_.symmetric);
  check(KSPSetOperators(krylov_, is_plain ? matrix_.raw() : whole_operator(), matrix_.raw()));
  prepare_krylov(tolerance, false);
  assign(right_, column);
  try {
    check(KSPSolve(krylov_, right_, left_));
  } catch (const NotConverged&) {
    // A failure in a callback leaves PETSc's objects halfway through a solve.
    create_krylov();
    throw;
  }
  if (!count_krylov_solve(tolerance)) return false;
  if (never_iterates_) require_solved(tolerance);
  std::ranges::copy(copy_of(left_), column.begin());
  return true;
}

bool LinearSolver::iterate_together(Matrix& block, std::size_t first, std::size_t count,
                                    double tolerance) {
  if (!block_cg_) block_cg_.emplace(matrix_.raw());
  const std::optional<int> iterations = block_cg_->solve(*cycle_, block, first, count, tolerance);
  if (!iterations) return false;
  statistics_.linear_iterations += *iterations * static_cast<std::int64_t>(count);
  if (*iterations > 0)
    count_cost(*iterations, tolerance, static_cast<double>(tuning.fewest_together));
  return true;
}

void LinearSolver::count_cost(double iterations, double tolerance, double solves) {
  const double decades = std::max(1.0, -std::log10(tolerance));
  if (is_current_) {
    per_decade_ = iterations / decades;
  } else {
    stale_per_decade_ = iterations / decades;
    const double fresh = factor_ && !matrix_free_part_ ? 1.0 : 1.0 + per_decade_ * decades;
    waste_ += solves * std::max(0.0, iterations - fresh);
  }
}

void LinearSolver::solve(Matrix& block, double tolerance, bool transpose) {
  const Timed timed(statistics_.linear_seconds);
  statistics_.linear_solves += static_cast<std::int64_t>(block.columns());
  transposed_ = transpose;
  renew_if_it_pays(tolerance, block.columns());
  for (std::size_t j = 0; j < block.columns();) {
    if (is_exact()) {
      Matrix others = block.some_columns(j, block.columns() - j);
      factor_->solve(others, transpose);
      std::ranges::copy(others.values(), block.column(j).data());
      return;
    }
    const std::size_t rest = std::min<std::size_t>(lanes, block.columns() - j);
    const bool is_together =
        rest >= tuning.fewest_together && cycles_blocks() && !matrix_free_part_;
    if (is_together ? iterate_together(block, j, rest, tolerance)
                    : iterate(block.column(j), tolerance)) {
      j += is_together ? rest : 1;
    } else if (!recover()) {
      fail();
    }
  }
}

// What `solve` does around a KSPSolve, as hooks for the ones that SNES makes.
struct LinearSolver::NonlinearSolve {
  LinearSolver& solver;
  const std::function<double()>& forcing;
  double tolerance = 0.0;
  std::optional<Timed> timed;  // present from a system's first attempt to its last
  bool has_failed = false;     // on the last system

  void before() {
    if (!timed) {
      timed.emplace(solver.statistics_.linear_seconds);
      ++solver.statistics_.linear_solves;
      tolerance = forcing();
      solver.renew_if_it_pays(tolerance, 1);
    }
    Mat jacobian = nullptr;
    check(KSPGetOperators(solver.krylov_, &jacobian, nullptr));
    solver.prepare_krylov(tolerance, solver.is_exact() && jacobian == solver.sparse_matrix());
    // Newer versions of PETSc call this hook after their own set-up, which a new type undoes.
    check(KSPSetUp(solver.krylov_));
    check(KSPSetUpOnBlocks(solver.krylov_));
  }

  void after(Vec b, Vec x) {
    has_failed = !solver.count_krylov_solve(tolerance);
    if (has_failed && solver.recover()) check(KSPSolve(solver.krylov_, b, x));
    timed.reset();
  }
};

void LinearSolver::solve_nonlinear(SNES snes, Vec x, const std::function<double()>& forcing) {
  NonlinearSolve hooks{*this, forcing};
  transposed_ = false;
  check(SNESSetKSP(snes, krylov_));
  check(KSPSetPreSolve(
      krylov_,
      [](KSP, Vec, Vec, void* own) {
        return petsc_callback([&] { static_cast<NonlinearSolve*>(own)->before(); });
      },
      &hooks));
  check(KSPSetPostSolve(
      krylov_,
      [](KSP, Vec b, Vec y, void* own) {
        return petsc_callback([&] { static_cast<NonlinearSolve*>(own)->after(b, y); });
      },
      &hooks));
  try {
    check(SNESSolve(snes, nullptr, x));
  } catch (const NotConverged&) {
    create_krylov();
    throw;
  }
  check(KSPSetPreSolve(krylov_, nullptr, nullptr));
  check(KSPSetPostSolve(krylov_, nullptr, nullptr));
  if (hooks.has_failed) fail();
}

}  // namespace backheat
