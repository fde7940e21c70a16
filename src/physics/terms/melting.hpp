#pragma once

#include <optional>

#include "physics/builder.hpp"
#include "physics/terms/storage.hpp"

namespace backheat {

/// The properties of a material that melts: over a range of temperature, or above a planar front
/// whose depth is given. The liquid fraction is a smooth step in either, so that Newton's method
/// and the adjoint see a differentiable enthalpy.
class MeltingLaws {
 public:
  /// Collective.
  MeltingLaws(Builder& builder, const MaterialSection& section, const Region& region);

  Property liquid_fraction() const;
  /// One component of the conductivity. The liquid is isotropic.
  Property conductivity(const Coefficient& solid, bool diagonal) const;
  /// Per volume. It holds the latent heat of a range.
  Property capacity() const;
  Storage::MovingBreakpoints breakpoints() const;
  /// Adds the terms that take up the latent heat of a front.
  void add_front() const;

 private:
  Law::Shape shape() const;

  Builder& builder_;
  const MaterialSection& section_;
  const Region& region_;
  std::optional<double> front_width_;
  // The melting temperature and range, or the depth of the front and that of a point.
  Coefficient first_;
  Coefficient second_;
};

}  // namespace backheat
