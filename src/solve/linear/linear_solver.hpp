#pragma once

#include <petscsnes.h>

#include <functional>
#include <list>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <string>

#include "fem/global_matrix.hpp"
#include "parallel/shell_matrix.hpp"
#include "solve/linear/multigrid/block_cg.hpp"
#include "solve/linear/policy.hpp"
#include "solve/linear/registered_pc.hpp"
#include "solve/statistics.hpp"

namespace backheat {

/// Solves with a Jacobian on the free nodes: a KSP with a sparse factor or multigrid. Either is
/// kept when the matrix changes, as a preconditioner, until a new one would pay. Collective.
class LinearSolver {
 public:
  /// Adds the rest of the operator, or of its transpose, to this rank's share `y`.
  using MatrixFreePart = std::function<void(std::span<const double> x, std::span<double> y, bool)>;

  LinearSolver(const DofMap& dofs, Pattern& pattern, std::vector<bool> fixed,
               const Workload& workload, Statistics& statistics);
  LinearSolver(const LinearSolver&) = delete;
  LinearSolver& operator=(const LinearSolver&) = delete;

  /// Where equations that are alone assemble their matrix, so that it needs no copy; else null.
  /// Each matrix that is put there must be set before the next solve.
  LocalMatrix* workspace() { return matrix_.workspace(); }
  /// Matrices with one version are equal. The factor of a matrix that `recurs` is kept for when it
  /// is set again, as the few step sizes of a linear transient are.
  void set_matrix(const LocalMatrix& matrix, std::uint64_t version, bool recurs);
  /// The part of the operator that is not in the matrix; empty if there is none.
  void set_matrix_free_part(MatrixFreePart matrix_free_part) {
    matrix_free_part_ = std::move(matrix_free_part);
  }
  /// Makes the next solve renew a factor, or multigrid's finest level, if the matrix has changed.
  void expect_many();

  /// Overwrites the owned rows of a block with the solution, to a relative `tolerance`. Its rows
  /// at fixed nodes must be zero. Throws NotConverged.
  void solve(Matrix& block, double tolerance, bool transpose = false);
  /// SNESSolve, with this solver's KSP for the systems. `forcing` gives the relative tolerance of
  /// each. Throws NotConverged if one could not be solved.
  void solve_nonlinear(SNES snes, Vec x, const std::function<double()>& forcing);

  KSP krylov() const { return krylov_; }
  Mat sparse_matrix() const { return matrix_.raw(); }
  /// The sparse matrix with the matrix-free part.
  Mat whole_operator() const { return whole_operator_.raw(); }

  const std::vector<bool>& fixed() const { return fixed_; }
  bool uses_factor() const { return factor_ != nullptr; }
  /// Whether multigrid takes several columns in the time of two.
  bool cycles_blocks() const { return coarsener_ && workload_.symmetric && !policy_.user_krylov; }
  /// Whether the next solve will be exact to rounding.
  bool is_exact() const;
  std::string description() const;
  /// Of the factor or of multigrid over all ranks, in bytes, for a matrix with so many entries.
  double memory_estimate(double entries) const;

 private:
  struct NonlinearSolve;

  void create_krylov();
  void configure_krylov();
  void set_krylov_type(bool is_direct);
  void prepare_krylov(double tolerance, bool is_direct);
  /// Counts the KSP's last solve. False if it failed.
  bool count_krylov_solve(double tolerance);
  void count_cost(double iterations, double tolerance, double solves);
  void renew_if_it_pays(double tolerance, std::size_t columns);
  /// Makes a new or a more cautious preconditioner after a failure. False if there is none left.
  bool recover();
  void set_up();
  bool iterate(std::span<double> column, double tolerance);
  bool iterate_together(Matrix& block, std::size_t first, std::size_t count, double tolerance);
  void require_solved(double tolerance);
  void multiply(Vec x, Vec y, bool transpose);
  void precondition(Vec b, Vec x, bool transpose);
  std::string describe_preconditioner() const;

  const Mesh& mesh_;
  const DofMap& dofs_;
  std::vector<bool> fixed_;
  Workload workload_;
  LinearPolicy policy_;
  Statistics& statistics_;
  GlobalMatrix matrix_;
  MatrixFreePart matrix_free_part_;
  ShellMatrix whole_operator_;
  struct Kept {
    std::uint64_t version = 0;
    std::unique_ptr<Factor> factor;
  };
  std::list<Kept> factors_;   // the most recently used first
  Factor* factor_ = nullptr;  // that one; null under multigrid
  std::uint64_t version_ = 0;
  bool recurs_ = false;
  std::set<std::uint64_t> versions_seen_;
  // Absent under a factor, and where the library's own cycle is used.
  std::optional<multigrid::Coarsener> coarsener_;
  std::optional<multigrid::Cycle> cycle_;
  std::optional<multigrid::BlockCg> block_cg_;
  std::uint64_t cycle_version_ = 0;  // of the matrix on its finest level
  double waste_at_refresh_ = 0.0;
  PcOperations pc_operations_;
  Handle<KSP> krylov_;
  Handle<Vec> right_;
  Handle<Vec> left_;

  bool is_direct_ = false;       // the KSP only applies an exact factor
  bool never_iterates_ = false;  // the user has asked for -ksp_type preonly
  bool cautious_ = false;
  bool transposed_ = false;
  bool is_current_ = false;  // the preconditioner is of the present matrix
  // Costs, counted in Krylov iterations so that they do not depend on the machine.
  double waste_ = HUGE_VAL;        // that a current preconditioner would have saved
  double per_decade_ = 0.0;        // with a current preconditioner
  double stale_per_decade_ = 0.5;  // in the last solve with an old one
};

}  // namespace backheat
