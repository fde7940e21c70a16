#include "solve/multigrid.hpp"

#include <petscksp.h>

#include <algorithm>

#include "algebra/preconditioners.hpp"
#include "fem/geometry.hpp"

namespace backheat {
namespace {

// Flat cells make positive couplings that must not count as strong: those of a trilinear cell
// reach half of the true ones.
double strong_threshold(const Mesh& mesh) {
  if (cell_aspect(mesh) > 8.0) return 0.7;
  const bool simplices = std::ranges::all_of(mesh.blocks, [](const Block& block) {
    return block.role != Block::Role::cell || block.reference().is_simplex;
  });
  return simplices ? 0.25 : 0.5;
}

// From the vertices to all nodes of a quadratic mesh. A fixed node takes only its own value.
Handle<Mat> vertex_interpolation(const Mesh& mesh, const Ghosts& ghosts,
                                 const std::vector<bool>& fixed) {
  // Numbers travel as doubles: 1 + the coarse number of a vertex, or 0.
  Vector coarse(mesh.points.size());
  for (const Block& block : mesh.blocks) {
    const ReferenceCell& cell = block.reference();
    for (std::size_t e = 0; e < block.size(); ++e) {
      for (const std::int32_t node : block.nodes_of(e).first(cell.vertex_count)) coarse[node] = 1.0;
    }
  }
  ghosts.collect(coarse);
  const auto owned = std::span(coarse).first(mesh.owned_count);
  const std::int64_t count = std::ranges::count_if(owned, [](double mark) { return mark > 0.0; });
  std::int64_t next = mesh.comm.offset(count);
  for (double& mark : owned) mark = mark > 0.0 ? static_cast<double>(++next) : 0.0;
  ghosts.update(coarse);

  Handle<Mat> matrix;
  check(MatCreateAIJ(mesh.comm.raw(), mesh.owned_count, static_cast<PetscInt>(count),
                     PETSC_DETERMINE, PETSC_DETERMINE, 8, nullptr, 8, nullptr, matrix.out()));
  std::vector<bool> done(mesh.points.size());
  for (const Block& block : mesh.blocks) {
    const ReferenceCell& cell = block.reference();
    for (std::size_t k = 0; k < block.nodes.size(); ++k) {
      const std::int32_t node = block.nodes[k];
      if (done[node]) continue;
      done[node] = true;
      const std::vector<int>& parents = cell.parents[k % cell.node_count];
      for (const int vertex : parents) {
        const std::int32_t parent = block.nodes[k - k % cell.node_count + vertex];
        if (parent != node && (fixed[node] || fixed[parent])) continue;
        check(MatSetValue(matrix, static_cast<PetscInt>(mesh.global_nodes[node]),
                          static_cast<PetscInt>(coarse[parent]) - 1,
                          1.0 / static_cast<double>(parents.size()), INSERT_VALUES));
      }
    }
  }
  check(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
  return matrix;
}

// Smooths the quadratic level, and hands the linear one to the algebraic method.
void configure_two_orders(PC pc, Mat interpolation, double threshold) {
  check(PCSetType(pc, PCMG));
  check(PCMGSetLevels(pc, 2, nullptr));
  check(PCMGSetGalerkin(pc, PC_MG_GALERKIN_PMAT));
  check(PCSetUseAmat(pc, PETSC_FALSE));
  check(PCMGSetInterpolation(pc, 1, interpolation));
  KSP smoother = nullptr;
  KSP coarse = nullptr;
  PC inner = nullptr;
  check(PCMGGetSmoother(pc, 1, &smoother));
  check(KSPSetType(smoother, KSPRICHARDSON));
  check(KSPSetTolerances(smoother, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, 1));
  check(KSPGetPC(smoother, &inner));
  check(PCSetType(inner, PCSOR));
  check(PCMGGetCoarseSolve(pc, &coarse));
  check(KSPGetPC(coarse, &inner));
  configure_algebraic_multigrid(inner, "mg_coarse_", threshold, false);
  check(PCSetFromOptions(pc));
}

}  // namespace

void configure_multigrid(PC pc, const Mesh& mesh, const Ghosts& ghosts,
                         const std::vector<bool>& fixed, bool cautious) {
  const double threshold = strong_threshold(mesh);
  if (cautious) {
    configure_algebraic_multigrid(pc, "", 0.85, false);
  } else if (mesh.order == 2 && threshold < 0.3) {
    configure_two_orders(pc, vertex_interpolation(mesh, ghosts, fixed), threshold);
  } else {
    configure_algebraic_multigrid(pc, "", threshold, mesh.dimension == 3);
  }
}

}  // namespace backheat
