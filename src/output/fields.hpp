#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "mesh/mesh.hpp"

namespace backheat {

/// This rank's values of a field, `components` (1 or 3) for each node or element.
struct Field {
  std::string name;
  std::string unit;
  int components = 1;
  std::vector<double> values;
};

/// Fields on part of the mesh: a value per local element of `blocks`, block after block.
struct Patch {
  std::string name;
  std::vector<int> blocks;
  std::vector<Field> fields;
};

/// Everything that is drawn at one time.
struct Snapshot {
  std::optional<double> time;
  std::vector<Field> nodal;    ///< a value per local node, ghosts included
  Patch body;                  ///< the cells
  std::vector<Patch> patches;  ///< estimated fields, each on its own surface or volume
};

/// Writes fields.xdmf and the HDF5 files that it indexes. Every call is collective. After each
/// `write` the folder holds a whole series that ParaView can open, whatever happens later.
class FieldWriter {
 public:
  FieldWriter(const Mesh& mesh, const std::filesystem::path& folder);
  FieldWriter(const FieldWriter&) = delete;
  FieldWriter& operator=(const FieldWriter&) = delete;
  ~FieldWriter();

  /// Every snapshot of a series has the same patches and blocks.
  void write(const Snapshot& snapshot);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace backheat
