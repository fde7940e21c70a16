#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>

#include "mesh/capacity.hpp"
#include "mesh/raw_mesh.hpp"

// The errors of this folder do not name the file; their callers do.
namespace backheat::meshing {

enum class FileKind { msh, unv, geo, step, brep, prepared };

/// By its extension.
std::optional<FileKind> kind_of(const std::filesystem::path& file);
/// Fails unless the file exists and is of a known kind.
FileKind checked_kind(const std::filesystem::path& file);

inline bool is_cad(FileKind kind) { return kind == FileKind::step || kind == FileKind::brep; }

struct ImportOptions {
  std::filesystem::path file;
  std::map<std::string, double> parameters;
  std::optional<double> size;  ///< metres
  double unit = 1.0;
  std::optional<int> order;
  int refine = 0;
  /// Gives curved geometry quadratic elements whatever the order, for later refinement.
  bool keep_curves = false;
  /// Straightens the cells that are tangled by nodes which we had Gmsh move on to curves.
  bool untangle = true;
  /// Its surfaces (or curves) are thin walls in space (or in a plane), so that it has no cells.
  bool only_walls = false;
  Capacity capacity{1, infinity};
};

/// Reads or meshes a whole file with Gmsh, in the file's units. Gmsh also refines it and raises its
/// order where the new nodes must follow curved geometry. Not collective.
RawMesh import_with_gmsh(const ImportOptions& options);

}  // namespace backheat::meshing
