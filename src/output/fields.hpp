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
struct FieldSet {
  std::optional<double> time;
  std::vector<Field> nodal;    ///< a value per local node, ghosts included
  Patch body;                  ///< the cells
  std::vector<Patch> patches;  ///< estimated fields, each on its own surface or volume
};

/// Writes fields.xdmf and the HDF5 files that it indexes. Every call is collective. After each
/// `write` the folder holds a whole series that ParaView can open, whatever happens later.
class FieldWriter {
 public:
  /// Drops the fields that `folder` holds. With `keep_until`, it goes on instead with the series
  /// that an interrupted run left there, on any number of ranks, and keeps its steps up to and
  /// including that time. `mesh` must outlive the writer.
  FieldWriter(const Mesh& mesh, const std::filesystem::path& folder,
              std::optional<double> keep_until = std::nullopt);
  FieldWriter(const FieldWriter&) = delete;
  FieldWriter& operator=(const FieldWriter&) = delete;
  ~FieldWriter();

  /// Every snapshot has the same patches and blocks. One with a time follows those before it; one
  /// without replaces the one before.
  void write(const FieldSet& snapshot);

  /// The time of the series' last step, whether written or kept, if it has any.
  std::optional<double> last_time() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace backheat
