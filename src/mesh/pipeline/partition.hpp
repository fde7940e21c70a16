#pragma once

#include <cstdint>

#include "mesh/raw_mesh.hpp"

namespace backheat::meshing {

/// Gives each rank an equal share of the cells, by recursive coordinate bisection. Every cut is
/// across the longest side of what it divides, so a thin stack keeps its columns. Collective.
void partition(RawMesh& mesh, Communicator comm);

/// Whether a rank has clearly more than its share of the cells. Collective.
bool is_unbalanced(const RawMesh& mesh, Communicator comm);

/// A point's place, of 63 bits, on the Morton curve through the cube round a box.
std::uint64_t morton_key(const Point& point, const Box& box);

/// Puts this rank's nodes and elements in Morton order, and drops nodes that none of them uses.
void order_locally(RawMesh& mesh);

}  // namespace backheat::meshing
