#pragma once

#include <span>
#include <vector>

#include "algebra/triplets.hpp"
#include "fem/ghosts.hpp"
#include "physics/coefficient.hpp"
#include "physics/term.hpp"

namespace backheat {

/// Temperatures that are given at nodes: fixed ones, or the initial field. Where elements differ,
/// as at a corner or in an unknown field, a node takes their mean.
class DirichletCondition {
 public:
  struct Piece {
    int block;
    Coefficient coefficient;
    std::string account;
  };

  /// One that gives no node.
  DirichletCondition() = default;
  /// Collective.
  DirichletCondition(const Mesh& mesh, const Ghosts& ghosts, std::vector<Piece> pieces);

  const std::vector<Piece>& pieces() const { return pieces_; }
  /// The local nodes that it gives, ghosts included.
  const std::vector<std::int32_t>& nodes() const { return nodes_; }
  const Traits& traits() const { return traits_; }

  /// Sets its nodes in a local array. Collective.
  void assign(const State& state, std::span<double> temperature) const;
  /// This rank's share of the derivative of those temperatures in the local values.
  void add_sensitivity(const State& state, Triplets& sensitivity) const;

 private:
  template <class Visit>
  void for_each_batch(double time, const Visit& visit) const;

  const Ghosts* ghosts_ = nullptr;
  std::vector<Piece> pieces_;
  mutable std::vector<Batch> batches_;
  std::vector<std::int32_t> nodes_;
  Vector counts_;  // of the elements at each node
  Traits traits_;
};

}  // namespace backheat
