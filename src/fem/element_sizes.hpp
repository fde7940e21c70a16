#pragma once

#include <type_traits>

#include "fem/simd.hpp"

namespace backheat {

/// Calls body(nodes, points), with constants for the commonest elements so that their loops unroll.
template <class Body>
BACKHEAT_INLINE void with_sizes(int nodes, int points, const Body& body) {
  using One = std::integral_constant<int, 1>;
  using Quad = std::integral_constant<int, 4>;
  using Eight = std::integral_constant<int, 8>;
  if (nodes == 4 && points == 1) return body(Quad(), One());
  if (nodes == 4 && points == 4) return body(Quad(), Quad());
  if (nodes == 8 && points == 8) return body(Eight(), Eight());
  if (nodes == 10 && points == 4) return body(std::integral_constant<int, 10>(), Quad());
  body(nodes, points);
}

}  // namespace backheat
