#pragma once

#include <optional>
#include <vector>

#include "fem/tetrahedra.hpp"
#include "physics/property.hpp"
#include "physics/term.hpp"

namespace backheat {

/// r_a = the integral of grad phi_a . K grad T over a block.
class Conduction final : public Term {
 public:
  /// `tensor` is one property, or six: xx, yy, zz, xy, xz, yz.
  Conduction(const Mesh& mesh, int block, std::vector<Property> tensor);

  double add_residual(const State& state, double scale, std::span<double> r) const override;
  void add_matrix(const State& state, double scale, LocalMatrix& matrix) const override;
  void add_sensitivity(const State& state, double scale, Triplets& sensitivity) const override;

  /// Appends the mean heat flux -K grad T of each local element, as x, y, z.
  void append_heat_flux(const State& state, Vector& flux) const;

 private:
  using Tensor = std::array<const double*, 6>;

  template <class Visit>
  void for_each_batch(const State& state, bool with_state, const Visit& visit) const;
  template <class Visit>
  void for_each_run(const State& state, const Visit& visit) const;
  Tensor evaluate(const Points& points, const State& state, bool with_slopes) const;
  /// flux_ = K grad T, for a K of which any component may be null.
  void multiply(const Tensor& k) const;

  std::vector<Property> tensor_;
  mutable Batch batch_;
  mutable std::optional<Tetrahedra> tetrahedra_;  // where it can stand in for the batch
  mutable Vector temperature_;
  mutable Vector gradient_;
  mutable Vector flux_;
};

}  // namespace backheat
