#include "solve/linear/linear_solver.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/options.hpp"

namespace backheat {
namespace {

// The entries of a Cholesky factor under nested dissection, roughly.
double factor_entries(const Mesh& mesh) {
  const auto n = static_cast<double>(mesh.total_nodes);
  if (mesh.dimension == 1) return 3.0 * n;
  return mesh.dimension == 2 ? 4.0 * n * std::log2(n) : 10.0 * std::pow(n, 4.0 / 3.0);
}

// Up to here each of a few ranks can hold a whole factor.
constexpr double copied_factor_entries = 6e7;

// In Krylov iterations: new levels for multigrid, and new values on the finest of them.
constexpr double multigrid_cost = 40.0;
constexpr double refresh_cost = 4.0;
// Columns side by side cost about as much as so many alone.
constexpr std::size_t fewest_together = 3;

}  // namespace

bool prefers_factor(const Mesh& mesh, const Workload& workload) {
  double limit = mesh.dimension == 3 ? 6e5 : 2e6;
  if (workload.repeated) limit = 1.7e8;
  if (workload.repeated && mesh.dimension == 3 && mesh.order == 1) {
    // MUMPS gathers right sides on one rank and walks its tree in turn, so more ranks gain little.
    if (workload.symmetric && mesh.comm.size() > 2) limit = copied_factor_entries;
    // One column at a time, a large factor is slower to read than linear cells are to cycle.
    if (!workload.in_blocks) limit = 1e7;
  }
  return mesh.dimension == 1 || factor_entries(mesh) < limit;
}

LinearSolver::LinearSolver(const Mesh& mesh, const Ghosts& ghosts, Pattern& pattern,
                           std::vector<bool> fixed, const Workload& workload,
                           Statistics& statistics)
    : mesh_(mesh),
      ghosts_(ghosts),
      fixed_(std::move(fixed)),
      workload_(workload),
      statistics_(statistics),
      matrix_(mesh, ghosts, pattern, fixed_, workload.is_alone),
      user_krylov_(has_option_starting("-ksp_")),
      user_preconditioner_(has_option("-pc_type")),
      set_up_cost_(multigrid_cost) {
  if (prefers_factor(mesh, workload) && !has_option_starting("-pc_")) {
    const double entries = factor_entries(mesh);
    const double sparse_limit = mesh.dimension == 3 ? 3e5 : workload.symmetric ? 2e6 : 8e6;
    plan_ = {.symmetric = workload.symmetric,
             .copies = entries > copied_factor_entries ? 0
                       : workload.repeated             ? 2
                                                       : 1,
             .is_sparse = mesh.dimension == 1 || entries < sparse_limit};
    most_factors_ =
        static_cast<std::size_t>(std::clamp(copied_factor_entries / entries, 1.0, 12.0));
    factors_.push_back({0, std::make_unique<Factor>(matrix_.raw(), plan_)});
    factor_ = factors_.front().factor.get();
    set_up_cost_ = 0.1 * std::pow(entries, 0.37);
  }
  check(MatCreateShell(mesh.comm.raw(), mesh.owned_count, mesh.owned_count, PETSC_DETERMINE,
                       PETSC_DETERMINE, this, whole_operator_.out()));
  const auto multiply = +[](Mat shell, Vec x, Vec y) {
    return petsc_callback([&] {
      LinearSolver* self = nullptr;
      check(MatShellGetContext(shell, &self));
      self->multiply(x, y);
    });
  };
  check(MatShellSetOperation(whole_operator_, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  create_krylov(false);
}

void LinearSolver::create_krylov(bool cautious) {
  cautious_ = cautious;
  check(MatCreateVecs(matrix_.raw(), left_.out(), right_.out()));
  check(KSPCreate(mesh_.comm.raw(), krylov_.out()));
  check(KSPSetOperators(krylov_, matrix_.raw(), matrix_.raw()));
  check(KSPSetType(krylov_, workload_.symmetric && !cautious ? KSPCG : KSPGMRES));
  check(KSPGMRESSetRestart(krylov_, cautious ? 100 : 30));
  check(KSPSetTolerances(krylov_, PETSC_DEFAULT, 1e-290, 1e8, cautious ? 2000 : 250));
  PC pc = nullptr;
  check(KSPGetPC(krylov_, &pc));
  cycle_.reset();
  coarsener_.reset();
  if (!factor_ && !cautious && !has_option_starting("-pc_")) {
    coarsener_.emplace(mesh_, ghosts_, fixed_);
  }
  if (factor_ || coarsener_) {
    check(PCSetType(pc, PCSHELL));
    check(PCShellSetContext(pc, this));
    check(PCShellSetName(pc, description().c_str()));
    check(PCShellSetApply(pc, [](PC shell, Vec x, Vec y) {
      return petsc_callback([&] {
        LinearSolver* self = nullptr;
        check(PCShellGetContext(shell, &self));
        self->precondition(x, y);
      });
    }));
  } else if (!user_preconditioner_) {
    multigrid::configure_library_cycle(pc, mesh_, cautious);
  }
  if (user_preconditioner_) check(PCSetFromOptions(pc));
  check(KSPSetSkipPCSetFromOptions(krylov_, PETSC_TRUE));
  check(KSPSetFromOptions(krylov_));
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
  } else if (recurs && factor_ != nullptr && versions_seen_.size() < most_factors_) {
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
  return factor_ && is_current_ && !matrix_free_part_ && !user_krylov_;
}

std::string LinearSolver::description() const {
  if (user_preconditioner_) return "as the PETSc options say";
  return factor_ ? "sparse factor" : "multigrid";
}

double LinearSolver::memory_estimate(double entries) const {
  if (factor_ == nullptr) return 20.0 * entries + 300.0 * static_cast<double>(mesh_.total_nodes);
  const int copies = std::clamp(plan_.copies, 1, mesh_.comm.size());
  return (workload_.symmetric ? 10.0 : 20.0) * factor_entries(mesh_) * copies +
         24.0 * entries * copies;
}

void LinearSolver::multiply(Vec x, Vec y) {
  check(transposed_ ? MatMultTranspose(matrix_.raw(), x, y) : MatMult(matrix_.raw(), x, y));
  if (!matrix_free_part_) return;
  Vector local = copy_of(x);
  local.resize(mesh_.points.size());
  ghosts_.update(local);
  Vector share(local.size());
  matrix_free_part_(local, share, transposed_);
  ghosts_.reverse_scatter(share);
  Vector sum = copy_of(y);
  for (std::size_t node = 0; node < sum.size(); ++node) sum[node] += fixed_[node] ? 0 : share[node];
  assign(y, sum);
}

void LinearSolver::precondition(Vec b, Vec x) {
  if (factor_) {
    Matrix column(copy_of(b));
    factor_->solve(column, transposed_);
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
    if (recurs_ && factors_.front().version != 0 && factors_.size() < most_factors_) {
      factors_.push_back({0, std::make_unique<Factor>(matrix_.raw(), plan_)});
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
    check(KSPSetOperators(krylov_, matrix_.raw(), matrix_.raw()));
    check(KSPSetReusePreconditioner(krylov_, PETSC_FALSE));
    check(KSPSetUp(krylov_));
  }
  check(KSPSetReusePreconditioner(krylov_, PETSC_TRUE));
  ++statistics_.set_ups;
  is_current_ = true;
  waste_ = waste_at_refresh_ = 0.0;
}

bool LinearSolver::iterate(std::span<double> column, double tolerance) {
  const bool is_plain = !matrix_free_part_ && !(transposed_ && !workload_.symmetric);
  check(KSPSetOperators(krylov_, is_plain ? matrix_.raw() : whole_operator_, matrix_.raw()));
  if (!user_krylov_ || !has_option("-ksp_rtol")) {
    check(KSPSetTolerances(krylov_, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  }
  if (factor_ && !user_krylov_) {
    const PetscInt patience = is_current_ ? 1000 : 10 + static_cast<PetscInt>(set_up_cost_);
    check(KSPSetTolerances(krylov_, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, patience));
  }
  assign(right_, column);
  try {
    check(KSPSolve(krylov_, right_, left_));
  } catch (const NotConverged&) {
    // A failure in a callback leaves PETSc's objects halfway through a solve.
    create_krylov(cautious_);
    is_current_ = false;
    waste_ = HUGE_VAL;
    throw;
  }
  KSPConvergedReason reason{};
  PetscInt count = 0;
  check(KSPGetConvergedReason(krylov_, &reason));
  check(KSPGetIterationNumber(krylov_, &count));
  statistics_.linear_iterations += count;
  if (reason < 0) return false;
  std::ranges::copy(copy_of(left_), column.begin());
  if (count > 0) count_cost(static_cast<double>(count) + (factor_ ? 1.0 : 0.0), tolerance, 1.0);
  return true;
}

bool LinearSolver::iterate_together(Matrix& block, std::size_t first, std::size_t count,
                                    double tolerance) {
  if (!block_cg_) block_cg_.emplace(matrix_.raw());
  const std::optional<int> iterations = block_cg_->solve(*cycle_, block, first, count, tolerance);
  if (!iterations) return false;
  statistics_.linear_iterations += *iterations * static_cast<std::int64_t>(count);
  if (*iterations > 0) count_cost(*iterations, tolerance, static_cast<double>(fewest_together));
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
  // Like renting until the rent has reached the price: never worse than twice the best choice.
  const double expected =
      factor_ ? -std::log10(tolerance) * stale_per_decade_ * static_cast<double>(block.columns())
              : 0.0;
  if (!is_current_ && waste_ + expected > set_up_cost_) set_up();
  if (cycle_ && cycle_version_ != version_ && waste_ - waste_at_refresh_ > refresh_cost) {
    cycle_->refresh(matrix_.raw());
    cycle_version_ = version_;
    waste_at_refresh_ = waste_;
  }
  for (std::size_t j = 0; j < block.columns();) {
    if (is_exact()) {
      Matrix others = block.some_columns(j, block.columns() - j);
      factor_->solve(others, transpose);
      std::ranges::copy(others.values(), block.column(j).data());
      return;
    }
    const std::size_t rest = std::min<std::size_t>(lanes, block.columns() - j);
    const bool is_together = rest >= fewest_together && cycles_blocks() && !matrix_free_part_;
    if (is_together ? iterate_together(block, j, rest, tolerance)
                    : iterate(block.column(j), tolerance)) {
      j += is_together ? rest : 1;
      continue;
    }
    if (is_current_ && (factor_ || cautious_ || user_krylov_ || user_preconditioner_)) {
      throw NotConverged(
          "the linear solver did not converge; look for very flat or distorted cells, or try "
          "`-- -pc_type lu`");
    }
    if (is_current_) create_krylov(true);
    set_up();
  }
}

}  // namespace backheat
