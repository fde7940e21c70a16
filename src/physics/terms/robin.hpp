#pragma once

#include <optional>
#include <utility>
#include <vector>

#include "physics/property.hpp"
#include "physics/term.hpp"

namespace backheat {

/// r_a = the integral of f phi_a over a block, where f is the heat lost per volume or area.
/// Sources, fluxes, convection and radiation to an ambient are this term, each with its law.
class RobinTerm final : public Term {
 public:
  /// `lumped` takes f at the nodes if it depends on the temperature, so that they cannot
  /// undershoot.
  RobinTerm(const Mesh& mesh, int block, std::string account, Property loss, bool lumped);

  bool is_load() const override { return loss_.law().shape == Law::Shape::constant; }
  double add_residual(const State& state, double scale, std::span<double> r) const override;
  void add_matrix(const State& state, double scale, LocalMatrix& matrix) const override;
  void add_sensitivity(const State& state, double scale, Triplets& sensitivity) const override;
  double outflow(const State& state, int block, double scale, std::size_t row,
                 ReadingDerivatives* derivatives) const override;

 private:
  template <class Visit>
  void for_each_batch(const State& state, const Visit& visit) const;
  void find_shares(std::size_t nodes) const;
  double add_uniform_load(const State& state, double scale, std::span<double> r) const;

  Property loss_;
  mutable Batch batch_;
  mutable Vector temperature_;
  mutable std::optional<std::vector<std::pair<std::size_t, double>>> shares_;
};

}  // namespace backheat
