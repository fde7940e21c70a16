#pragma once

#include <optional>

#include "output/tables/readings.hpp"
#include "output/tables/unknowns.hpp"
#include "output/tabulator.hpp"
#include "solve/finite_element_model.hpp"

namespace backheat {

/// Turns the snapshots of a finite-element run into results, and writes its fields as it goes.
/// Every call is collective.
class Recorder {
 public:
  /// Without a folder no fields are written.
  Recorder(const Case& setup, const FiniteElementModel& simulation,
           std::optional<std::filesystem::path> folder, Results& results, Log& log);

  void observe(const Snapshot& snapshot, const Answer& answer);
  /// Saves what a transient has recorded so far, or takes that and its fields up again.
  void archive(Archive& archive);
  /// Adds the figures that need the whole run.
  void finish();

  double seconds() const { return seconds_; }

 private:
  bool fields_are_due(const Snapshot& snapshot);
  void add_readings(const Snapshot& snapshot, const RowLabel& label, bool with_profiles);
  void write_fields(const Snapshot& snapshot, const Answer& answer, bool is_due);
  void release_fields();

  const Case& setup_;
  const FiniteElementModel& simulation_;
  const Mesh& mesh_;
  bool shows_time_;  // in a transient, and in a sweep of steady designs
  Results& results_;
  Log& log_;
  std::optional<std::filesystem::path> folder_;
  std::optional<FieldWriter> writer_;  // from the first snapshot on
  std::vector<std::pair<const TableKind*, std::unique_ptr<Tabulator>>> tabulators_;
  double next_fields_time_ = 0.0;
  std::optional<FieldSet> held_;  // of a steady case, until its last experiment has been added
  bool is_for_file_ = false;
  bool is_for_snapshots_ = false;
  double seconds_ = 0.0;
};

}  // namespace backheat
