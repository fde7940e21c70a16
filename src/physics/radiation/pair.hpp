#pragma once

#include <cstdint>

#include "physics/radiation/facet.hpp"
#include "physics/radiation/scene.hpp"

namespace backheat::radiation {

/// How the rays between two facets are cast.
struct Shadowing {
  const Scene* scene = nullptr;  ///< null if nothing can be in the way
  double rays = 0.0;             ///< for a view factor of one
  std::uint64_t seed = 0;
};

/// The area of either facet times its view factor to the other. Heights below `flat` count as zero.
double exchange_area(const Facet& a, const Facet& b, double flat, const Shadowing& shadowing = {});

}  // namespace backheat::radiation
