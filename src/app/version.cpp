#include <fmt/format.h>
#include <petscsys.h>

#include <array>

#include "app/commands.hpp"
#include "input/text.hpp"

namespace backheat {

std::string version_text() {
  std::array<char, MPI_MAX_LIBRARY_VERSION_STRING> words{};
  int length = 0;
  MPI_Get_library_version(words.data(), &length);
  const std::string mpi = words.data();
  PetscInt major = 0;
  PetscInt minor = 0;
  PetscInt patch = 0;
  PetscGetVersionNumber(&major, &minor, &patch, nullptr);
  return fmt::format(
      "backheat {}\n"
      "Running with\n  PETSc {}.{}.{}, {}-bit indices\n  {}\n"
      "Built with\n  {}",
      BACKHEAT_VERSION, major, minor, patch, 8 * sizeof(PetscInt),
      mpi.substr(0, mpi.find_first_of(",\n")), replace_all(BACKHEAT_BUILT_WITH, "|", "\n  "));
}

}  // namespace backheat
