#pragma once

#include <filesystem>
#include <string>

#include "parallel/communicator.hpp"

namespace backheat {

struct Case;

/// Whether the extension is that of a mesh, a Gmsh script or a CAD file.
bool is_mesh_file(const std::filesystem::path& file);

/// What a mesh file holds, in its own units, as text or JSON. Not collective, but MPI must be
/// running. Throws InputError.
std::string describe_mesh(const std::filesystem::path& file, bool json);

/// Writes the case's mesh, before `refine`, `order` and interfaces, as an HDF5 file of which each
/// rank of a later run reads only its own part. Collective.
void prepare_mesh(const Case& setup, Communicator comm, const std::filesystem::path& file);

}  // namespace backheat
