#pragma once

#include <string>
#include <vector>

#include "case/case.hpp"
#include "mesh/mesh.hpp"
#include "support/files.hpp"

namespace backheat::test {

/// A case of only a mesh. Its file is written to a folder of its own.
struct MeshCase : Case {
  MeshCase(const std::string& name, const std::string& text) {
    mesh.file = scratch.write(name, text);
  }
  explicit MeshCase(const std::filesystem::path& path) { mesh.file = path; }

  Mesh load() const { return load_mesh(*this, Communicator::world()); }
  /// The message of the InputError that loading gives; empty if there is none.
  std::string refusal() const;
  void add_interface(const std::string& name, const std::vector<Selector>& on);

  Scratch scratch;
};

Selector named(const std::string& name);
Selector numbered(int number);
Selector plane(int axis, double position);

std::vector<int> blocks_named(const Mesh& mesh, const std::string& name, Wanted wanted);
double measure_of(const Mesh& mesh, const std::vector<int>& blocks);
double measure_of(const Mesh& mesh, Block::Role role);

/// Checks the numbering, the ghosts, and that the faces close round the cells, pointing out.
void check_sound(const Mesh& mesh);
/// Checks that each element has the same id, block, nodes and place as on one rank.
void check_as_on_one_rank(const Case& setup, const Mesh& mesh);

/// Two unit cubes, "left" and "right", that share the face "middle" at x = 1, with the face "end"
/// at x = 2. `kind` is 0 for tetrahedra, 1 for hexahedra, 2 for prisms and 3 for hexahedra on the
/// left and pyramids and tetrahedra on the right.
extern const char* const two_cubes;
/// A disc of radius 1 at the origin, "disc", with its edge "rim".
extern const char* const disc;

}  // namespace backheat::test
