#pragma once

#include <memory>
#include <span>
#include <string>

namespace backheat {

class Tabulator;
struct Case;

/// A table of the results. Each is defined in a file of tables/, as
///
///   extern const TableKind currents_table{.name = "currents", .make_tabulator = make};
///
/// The build collects those lines. The table is then written if it has columns, kept in
/// checkpoints, and never put in place of a user's own file.
struct TableKind {
  std::string name;  ///< its file is NAME.csv
  /// Of a table that grows as a finite-element run goes on. It may return null for a case.
  std::unique_ptr<Tabulator> (*make_tabulator)(const Case&) = nullptr;
  /// Whether uncertain inputs give it a twin of standard deviations, NAME-std.csv.
  bool has_deviations = false;
  /// Whether a case could write it. Null if any could.
  bool (*is_possible)(const Case&) = nullptr;

  std::string name_of_deviations() const { return name + "-std"; }
};

std::span<const TableKind* const> table_kinds();

// Those that other files read or fill.
extern const TableKind sensors_table;    ///< what the scalar sensors read
extern const TableKind fit_table;        ///< their data beside the model
extern const TableKind schedule_table;   ///< the estimated histories that do not vary in space
extern const TableKind actuators_table;  ///< what the controllers do
extern const TableKind currents_table;
extern const TableKind design_table;  ///< of method "step-by-step"

}  // namespace backheat
