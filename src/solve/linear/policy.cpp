#include "solve/linear/policy.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/options.hpp"
#include "solve/linear/registered_pc.hpp"

namespace backheat {
namespace {

// Sizes are in entries of the factor.
struct Tuning {
  // For a few solves, multigrid is quicker above these.
  double few_solves_in_3d = 6e5;
  double few_solves_in_2d = 2e6;
  // For many, a factor wins for as long as it fits in a few gigabytes.
  double many_solves = 1.7e8;
  // One column at a time, a larger factor is slower to read than linear cells are to cycle.
  double many_single_solves = 1e7;
  // Up to here each of a few ranks can hold a whole factor.
  double copied = 6e7;
  // Below these a factor has few dense blocks, and PETSc's own LU is the quickest to solve with.
  double sparse_in_3d = 3e5;
  double sparse_symmetric = 2e6;
  double sparse_unsymmetric = 8e6;
  // A transient's adaptive steps have about so many lengths.
  double most_factors = 12.0;
  // What hypre's set-up costs, in Krylov iterations.
  double multigrid_cost = 40.0;
};
constexpr Tuning tuning;

// The entries of a Cholesky factor under nested dissection, roughly.
double factor_entries(const Mesh& mesh) {
  const auto n = static_cast<double>(mesh.total_nodes);
  if (mesh.dimension == 1) return 3.0 * n;
  return mesh.dimension == 2 ? 4.0 * n * std::log2(n) : 10.0 * std::pow(n, 4.0 / 3.0);
}

// What a factorisation costs, in Krylov iterations that the factor preconditions.
double factor_cost(double entries) { return 0.1 * std::pow(entries, 0.37); }

bool prefers_factor(const Mesh& mesh, const Workload& workload) {
  double limit = mesh.dimension == 3 ? tuning.few_solves_in_3d : tuning.few_solves_in_2d;
  if (workload.repeated) limit = tuning.many_solves;
  if (workload.repeated && mesh.dimension == 3 && mesh.order == 1) {
    // MUMPS gathers right sides on one rank and walks its tree in turn, so more ranks gain little.
    if (workload.symmetric && mesh.comm.size() > 2) limit = tuning.copied;
    if (!workload.in_blocks) limit = tuning.many_single_solves;
  }
  return mesh.dimension == 1 || factor_entries(mesh) < limit;
}

LinearPolicy::Preconditioner choose_preconditioner(const Mesh& mesh, const Workload& workload) {
  using enum LinearPolicy::Preconditioner;
  if (const auto type = option_text("-pc_type")) {
    return *type == factor_pc_type ? factor : *type == v_cycle_pc_type ? v_cycle : user;
  }
  if (has_steering_option("-pc_")) return library_multigrid;
  return prefers_factor(mesh, workload) ? factor : v_cycle;
}

}  // namespace

LinearPolicy choose_linear_solver(const Mesh& mesh, const Workload& workload) {
  const double entries = factor_entries(mesh);
  LinearPolicy policy{.preconditioner = choose_preconditioner(mesh, workload),
                      .factor_entries = entries,
                      .set_up_cost = tuning.multigrid_cost,
                      .user_krylov = has_steering_option("-ksp_"),
                      .user_tolerance = has_option("-ksp_rtol")};
  if (policy.preconditioner != LinearPolicy::Preconditioner::factor) return policy;
  const double sparse_limit = mesh.dimension == 3  ? tuning.sparse_in_3d
                              : workload.symmetric ? tuning.sparse_symmetric
                                                   : tuning.sparse_unsymmetric;
  policy.plan = {.symmetric = workload.symmetric,
                 .copies = entries > tuning.copied ? 0
                           : workload.repeated     ? 2
                                                   : 1,
                 .is_sparse = mesh.dimension == 1 || entries < sparse_limit};
  policy.most_factors =
      static_cast<std::size_t>(std::clamp(tuning.copied / entries, 1.0, tuning.most_factors));
  policy.set_up_cost = factor_cost(entries);
  return policy;
}

}  // namespace backheat
