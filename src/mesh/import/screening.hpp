#pragma once

#include "mesh/import/import.hpp"

// What is learnt from a file's text before Gmsh sees it.
namespace backheat::meshing {

/// A group of a universal file. Gmsh 4.8 skips those that Salome writes.
struct ListedGroup {
  std::string name;
  int number = 0;
  std::vector<std::size_t> elements;  ///< their tags
};

struct Screening {
  std::vector<ListedGroup> groups;
  bool is_msh2 = false;
  double stated_unit = 0.0;  ///< of a STEP file, in metres
};

/// Fails if a file is not what its extension says, is cut short, or claims absurd counts.
Screening screen_file(const std::filesystem::path& file, FileKind kind);

/// Fails unless each parameter is a constant that the script lets its caller set.
void check_parameters(const std::filesystem::path& script,
                      const std::map<std::string, double>& parameters);

}  // namespace backheat::meshing
