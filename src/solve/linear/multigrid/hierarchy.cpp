#include "solve/linear/multigrid/hierarchy.hpp"

#include <algorithm>

#include "algebra/preconditioners.hpp"
#include "fem/geometry.hpp"

namespace backheat::multigrid {
namespace {

bool has_only_simplices(const Mesh& mesh) {
  return std::ranges::all_of(mesh.blocks, [](const Block& block) {
    return block.role != Block::Role::cell || block.reference().is_simplex;
  });
}

// Flat cells make false couplings, and so does an interface of little resistance. They reach half
// of the true ones, and must not count as strong.
constexpr double wary_threshold = 0.7;

double strong_threshold(const Mesh& mesh) {
  if (cell_aspect(mesh) > 8.0 || !mesh.ties.empty()) return wary_threshold;
  return has_only_simplices(mesh) ? 0.25 : 0.5;
}

// Whether some node is held more to its twin across an interface than to all else.
bool has_tight_interface(const Mesh& mesh, Mat matrix) {
  bool is_tight = false;
  for (const Block& block : mesh.blocks) {
    for (std::size_t k = 0; k < block.opposite.size() && !is_tight; ++k) {
      if (block.nodes[k] >= mesh.owned_count || block.nodes[k] == block.opposite[k]) continue;
      const std::array pair{static_cast<PetscInt>(mesh.global_nodes[block.nodes[k]]),
                            static_cast<PetscInt>(mesh.global_nodes[block.opposite[k]])};
      std::array<double, 2> entries{};
      check(MatGetValues(matrix, 1, pair.data(), 2, pair.data(), entries.data()));
      is_tight = -entries[1] > 0.8 * entries[0];
    }
  }
  return mesh.comm.any(is_tight);
}

// A high threshold coarsens along one or two directions at a time, which leaves large levels.
int aggressive_levels(const Mesh& mesh) {
  if (mesh.dimension < 3) return 0;
  return mesh.order == 1 && !has_only_simplices(mesh) ? 2 : 1;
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
  ghosts.reverse_scatter(coarse);
  const auto owned = std::span(coarse).first(mesh.owned_count);
  const std::int64_t count = std::ranges::count_if(owned, [](double mark) { return mark > 0.0; });
  std::int64_t next = mesh.comm.offset(count);
  for (double& mark : owned) mark = mark > 0.0 ? static_cast<double>(++next) : 0.0;
  ghosts.update(coarse);

  const PetscInt parents_at_most = has_only_simplices(mesh) ? 2 : 8;
  Handle<Mat> matrix;
  check(MatCreateAIJ(mesh.comm.raw(), mesh.owned_count, static_cast<PetscInt>(count),
                     PETSC_DETERMINE, PETSC_DETERMINE, parents_at_most, nullptr, parents_at_most,
                     nullptr, matrix.out()));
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

// The library chooses the levels, hands them over from the coarsest up, and is then let go.
void add_algebraic_levels(Mat matrix, double threshold, int aggressive,
                          std::vector<CoarseLevel>& levels) {
  Handle<PC> pc;
  check(PCCreate(PetscObjectComm(reinterpret_cast<PetscObject>(matrix)), pc.out()));
  check(PCSetOperators(pc, matrix, matrix));
  check(PCSetOptionsPrefix(pc, "levels_"));
  configure_algebraic_multigrid(pc, "levels_", threshold, aggressive);
  check(PCSetUp(pc));
  PetscInt count = 0;
  Mat* interpolations = nullptr;
  Mat* matrices = nullptr;
  check(PCGetInterpolations(pc, &count, &interpolations));
  check(PCGetCoarseOperators(pc, &count, &matrices));
  for (PetscInt k = count - 2; k >= 0; --k) {
    CoarseLevel& level = levels.emplace_back();
    *level.interpolation.out() = interpolations[k];
    *level.matrix.out() = matrices[k];
  }
  check(PetscFree(interpolations));
  check(PetscFree(matrices));
}

}  // namespace

Coarsener::Coarsener(const Mesh& mesh, const Ghosts& ghosts, const std::vector<bool>& fixed)
    : mesh_(mesh), ghosts_(ghosts), fixed_(fixed), threshold_(strong_threshold(mesh)) {}

std::vector<CoarseLevel> Coarsener::levels_below(Mat matrix) const {
  std::vector<CoarseLevel> levels;
  const double threshold = has_tight_interface(mesh_, matrix) ? wary_threshold : threshold_;
  const bool has_linear_level = mesh_.order == 2 && threshold < 0.3;
  if (has_linear_level) {
    CoarseLevel& linear = levels.emplace_back();
    linear.interpolation = vertex_interpolation(mesh_, ghosts_, fixed_);
    check(MatPtAP(matrix, linear.interpolation, MAT_INITIAL_MATRIX, 1.0, linear.matrix.out()));
    check(MatProductClear(linear.matrix));
    matrix = linear.matrix;
  }
  add_algebraic_levels(matrix, threshold, has_linear_level ? 0 : aggressive_levels(mesh_), levels);
  return levels;
}

void configure_library_cycle(PC pc, const Mesh& mesh, bool cautious) {
  configure_algebraic_multigrid(pc, "", cautious ? 0.85 : strong_threshold(mesh),
                                cautious ? 0 : aggressive_levels(mesh));
}

}  // namespace backheat::multigrid
