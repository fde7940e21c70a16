#pragma once

#include <cmath>
#include <cstdint>
#include <numbers>

namespace backheat {

/// SplitMix64's finaliser.
inline std::uint64_t scramble(std::uint64_t x) {
  x += 0x9e3779b97f4a7c15U;
  x = (x ^ (x >> 30U)) * 0xbf58476d1ce4e5b9U;
  x = (x ^ (x >> 27U)) * 0x94d049bb133111ebU;
  return x ^ (x >> 31U);
}

/// A standard normal number that depends on its arguments alone. With an identity that does not
/// depend on the partition, a random vector is the same on any number of ranks.
inline double normal_draw(std::uint64_t seed, std::uint64_t identity) {
  const std::uint64_t first = scramble(scramble(seed) ^ identity);
  const auto uniform = [](std::uint64_t bits) {
    return (static_cast<double>(bits >> 11U) + 0.5) * 0x1p-53;
  };
  return std::sqrt(-2.0 * std::log(uniform(first))) *
         std::cos(2.0 * std::numbers::pi * uniform(scramble(first)));
}

}  // namespace backheat
