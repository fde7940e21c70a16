#pragma once

#include <cstddef>
#include <optional>
#include <vector>

#include "parallel/communicator.hpp"
#include "physics/radiation/facet.hpp"

namespace backheat::radiation {

/// The geometry of an enclosure. Every rank has all of it, in the same order.
struct Cavity {
  std::vector<Facet> faces;
  std::vector<Facet> obstacles;  ///< opaque, but not part of the exchange
  std::vector<Mirror> mirrors;
  bool is_open = false;
};

/// Which sides of a face radiate into the cavity.
enum class Sides { front, back, both, undecided };

/// One radiating side of a face.
struct Side {
  std::size_t face = 0;
  bool is_back = false;
};

/// Lists the radiating sides. Undecided faces that share edges form sheets, and a side of a sheet
/// radiates if it sees another surface of the cavity and, unless that is open, is shut in.
/// Failing that, the side that is shut in more does. Collective.
std::vector<Side> find_sides(Communicator comm, const Cavity& cavity,
                             const std::vector<Sides>& given);

std::vector<Facet> facets_of(const Cavity& cavity, const std::vector<Side>& sides);

/// The radiation that reaches no radiating side.
struct Leak {
  double share = 0.0;  ///< of all that uniform, black sides would emit
  Point place{};       ///< where a typical lost ray lands, or leaves the cavity's bounds
  std::optional<std::size_t> obstacle;  ///< that this ray lands on
};

/// Collective.
Leak find_leak(Communicator comm, const Cavity& cavity, const std::vector<Side>& sides);

}  // namespace backheat::radiation
