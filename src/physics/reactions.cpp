#include "physics/reactions.hpp"

#include <algorithm>
#include <optional>

namespace backheat {

Triplets reaction_shares(const Mesh& mesh, const Ghosts& ghosts, const DirichletCondition& fixed,
                         const std::vector<std::vector<int>>& block_sets) {
  // The lumped area of the fixed faces, or of those in a set, at each node.
  const auto areas_of = [&](const std::vector<int>* set) {
    std::optional<Vector> areas;
    for (const DirichletCondition::Piece& piece : fixed.pieces()) {
      if (set != nullptr && std::ranges::count(*set, piece.block) == 0) continue;
      if (!areas) areas.emplace(mesh.points.size());
      const Batch::Options options{.degree = mass_degree(mesh, piece.block), .lumped = true};
      for (Batch batch(mesh, piece.block, options); batch.next();) {
        for (int lane = 0; lane < batch.count(); ++lane) {
          for (int a = 0; a < batch.node_count(); ++a) {
            // A face on the axis has no area.
            (*areas)[batch.nodes_of(lane)[a]] += batch.weights()[a * lanes + lane] + 1e-280;
          }
        }
      }
    }
    if (areas) ghosts.sum(*areas);
    return areas.value_or(Vector());
  };
  const Vector all = areas_of(nullptr);
  Triplets shares;
  for (std::size_t row = 0; row < block_sets.size(); ++row) {
    const Vector own = areas_of(&block_sets[row]);
    if (own.empty()) continue;
    for (const std::int32_t node : fixed.nodes()) shares.add(row, node, own[node] / all[node]);
  }
  return shares;
}

}  // namespace backheat
