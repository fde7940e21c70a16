#pragma once

#include <optional>

#include "output/control_record.hpp"
#include "output/reading_tables.hpp"
#include "output/unknown_tables.hpp"
#include "solve/finite_element_model.hpp"

namespace backheat {

/// Turns the snapshots of a finite-element run into results, and writes its fields as it goes.
/// Every call is collective.
class Recorder {
 public:
  /// `shows_time` is set for a transient, and for a sweep of steady designs.
  Recorder(const Case& setup, const FiniteElementModel& simulation, const ResultFolder& folder,
           bool shows_time, Results& results, Log& log);

  void observe(const Snapshot& snapshot, const Answer& answer);
  /// Saves what a transient has recorded so far, or takes that and its fields up again.
  void archive(Archive& archive);
  /// Adds the figures that need the whole run.
  void finish();

  double seconds() const { return seconds_; }

 private:
  bool fields_are_due(const Snapshot& snapshot);
  void add_readings(const Snapshot& snapshot, const RowLabel& label, bool with_profiles);
  void add_currents(const Snapshot& snapshot, const RowLabel& label);
  void write_fields(const Snapshot& snapshot, const Answer& answer, bool is_due);
  void release_fields();

  const Case& setup_;
  const FiniteElementModel& simulation_;
  const Mesh& mesh_;
  bool shows_time_;
  Results& results_;
  Log& log_;
  std::filesystem::path folder_;
  std::optional<FieldWriter> writer_;  // from the first snapshot on
  ControlRecord control_;
  double next_fields_time_ = 0.0;
  std::optional<FieldSet> held_;  // of a steady case, until its last experiment has been added
  Vector peak_currents_;          // by strip
  bool is_for_file_ = false;
  bool is_for_snapshots_ = false;
  double seconds_ = 0.0;
};

}  // namespace backheat
