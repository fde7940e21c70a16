#pragma once

#include <filesystem>
#include <functional>

#include "mesh/raw_mesh.hpp"

// A prepared mesh is an HDF5 file with the attribute `backheat_mesh_format` and the data sets
// `header` (header_of), `points` (three coordinates for each node) and `elements` (the nodes of
// each element, set after set).
namespace backheat::meshing {

/// Writes a mesh that this rank holds in full. The file appears whole or not at all.
void write_prepared(const RawMesh& mesh, const std::filesystem::path& file);

/// Each rank reads an equal slab of the elements and of the nodes. `accept` sees the header first,
/// and may throw on all ranks. Collective.
RawMesh read_prepared(const std::filesystem::path& file, Communicator comm,
                      const std::function<void(const RawMesh&)>& accept);

}  // namespace backheat::meshing
