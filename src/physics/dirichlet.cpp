#include "physics/dirichlet.hpp"

namespace backheat {

DirichletCondition::DirichletCondition(const Mesh& mesh, const Ghosts& ghosts,
                                       std::vector<Piece> pieces)
    : ghosts_(&ghosts), pieces_(std::move(pieces)) {
  if (pieces_.empty()) return;
  counts_.assign(mesh.points.size(), 0.0);
  for (const Piece& piece : pieces_) {
    traits_.varies |= piece.coefficient.depends_on(Variable::time);
    traits_.has_values |= piece.coefficient.has_values();
    batches_.emplace_back(mesh, piece.block, Batch::Options{.degree = 1, .lumped = true});
    for (const std::int32_t node : mesh.blocks[piece.block].nodes) counts_[node] += 1.0;
  }
  ghosts.sum(counts_);
  for (std::size_t node = 0; node < counts_.size(); ++node) {
    if (counts_[node] > 0.0) nodes_.push_back(static_cast<std::int32_t>(node));
  }
}

template <class Visit>
void DirichletCondition::for_each_batch(double time, const Visit& visit) const {
  for (std::size_t k = 0; k < pieces_.size(); ++k) {
    Batch& batch = batches_[k];
    for (batch.rewind(); batch.next();) {
      visit(pieces_[k].coefficient, batch, points_of(batch, time, nullptr));
    }
  }
}

void DirichletCondition::assign(const State& state, std::span<double> temperature) const {
  if (pieces_.empty()) return;
  Vector sums(counts_.size());
  Vector values;
  for_each_batch(state.time, [&](const Coefficient& given, const Batch& batch, const Points& at) {
    values.resize(batch.size());
    given.evaluate(at, state, values);
    for (int lane = 0; lane < batch.count(); ++lane) {
      for (int a = 0; a < batch.node_count(); ++a) {
        sums[batch.nodes_of(lane)[a]] += values[a * lanes + lane];
      }
    }
  });
  ghosts_->sum(sums);
  for (const std::int32_t node : nodes_) temperature[node] = sums[node] / counts_[node];
}

void DirichletCondition::add_sensitivity(const State& state, Triplets& sensitivity) const {
  if (!traits_.has_values) return;
  for_each_batch(state.time, [&](const Coefficient& given, const Batch& batch, const Points& at) {
    given.for_each_knot(at, state, [&](std::size_t knot, std::span<double> derivative) {
      for (int lane = 0; lane < batch.count(); ++lane) {
        for (int a = 0; a < batch.node_count(); ++a) {
          const std::int32_t node = batch.nodes_of(lane)[a];
          sensitivity.merge(node, given.index(at, lane, knot),
                            derivative[a * lanes + lane] / counts_[node]);
        }
      }
    });
  });
}

}  // namespace backheat
