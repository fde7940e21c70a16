// Takes the place of import.cpp in a build without Gmsh.
#include "input/missing_library.hpp"
#include "mesh/import/import.hpp"
#include "parallel/error.hpp"

namespace backheat::meshing {

RawMesh import_with_gmsh(const ImportOptions& /*options*/) {
  throw InputError(missing_library(
      "reading this kind of mesh", "Gmsh",
      "Name the .h5 file that `backheat prepare` makes of it in a build that has Gmsh"));
}

}  // namespace backheat::meshing
