#pragma once

#include <vector>

#include "physics/property.hpp"
#include "physics/term.hpp"

namespace backheat {

/// Quadrature over the place where two faces meet.
struct ContactPatch {
  std::size_t element = 0;  ///< the near face, in the term's block
  int far_block = -1;       ///< of the other face, where the meshes do not match
  std::size_t near_count = 0;
  std::vector<std::int32_t> nodes;  ///< the near face's, then the far one's
  Vector weights;
  std::array<Vector, 3> positions;
  Vector basis;  ///< [point][node]
};

/// r_a = the integral of g [T] [phi_a] over an interface, where [.] is the jump across it and the
/// conductance g may depend on the mean temperature of the two sides.
class Contact final : public Term {
 public:
  Contact(int block, std::vector<ContactPatch> patches, Property conductance);

  double add_residual(const State& state, double scale, std::span<double> r) const override;
  void add_matrix(const State& state, double scale, LocalMatrix& matrix) const override;
  void add_sensitivity(const State& state, double scale, Triplets& sensitivity) const override;
  std::vector<Cliques> cliques() const override;
  /// The heat that crosses from the near side to the far one; for a far block, the reverse.
  double outflow(const State& state, int block, double scale, std::size_t row,
                 ReadingDerivatives* derivatives) const override;

 private:
  /// Fills mean_ and jump_.
  Points points_on(const ContactPatch& patch, const State& state) const;
  /// The derivative of g [T] at a point in the temperature of a node.
  double slope(const ContactPatch& patch, const double* g, std::size_t point,
               std::size_t node) const;

  std::vector<ContactPatch> patches_;
  Property conductance_;
  mutable Vector mean_;
  mutable Vector jump_;
};

}  // namespace backheat
