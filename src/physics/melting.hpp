#pragma once

#include <optional>

#include "physics/builder.hpp"
#include "physics/storage.hpp"

namespace backheat {

/// The properties of a material that melts over a range of temperature. The liquid fraction rises
/// as 3 s^2 - 2 s^3 across the range, so the heat capacity is continuous and Newton's method and
/// the adjoint see a differentiable enthalpy.
class MeltingLaws {
 public:
  MeltingLaws(Builder& builder, const MaterialSection& section, const Region& region);

  Property liquid_fraction() const;
  /// One component of the conductivity. The liquid is isotropic.
  Property conductivity(const Coefficient& solid, bool diagonal) const;
  /// Per volume, with the latent heat.
  Property capacity() const;
  Storage::MovingCorners corners() const;

 private:
  Builder& builder_;
  const MaterialSection& section_;
  const Region& region_;
  Coefficient temperature_;
  Coefficient range_;
};

}  // namespace backheat
