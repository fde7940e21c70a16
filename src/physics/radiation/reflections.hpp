#pragma once

#include <optional>
#include <span>

#include "physics/radiation/view_factors.hpp"

namespace backheat::radiation {

/// Follows radiation through all its diffuse reflections. Sides that emit e (in W/m^2) receive the
/// powers W e, where W = S + S (R / A) S + ... is symmetric, and R holds the reflectivities.
/// Every rank has every vector, and every call is collective.
class Reflections {
 public:
  explicit Reflections(const ViewFactors& factors) : factors_(factors) {}

  Vector received(const Vector& emissivities, std::span<const double> emitted);

 private:
  Vector iterate(std::span<const double> emitted);
  void invert();

  const ViewFactors& factors_;
  Vector emissivities_;
  Vector roots_;  // of the reflectivities
  /// This rank's columns of W, formed once iterations on the same emissivities have cost as much.
  std::optional<Matrix> columns_;
  std::size_t products_ = 0;
};

}  // namespace backheat::radiation
