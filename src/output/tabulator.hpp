#pragma once

#include "output/tables/readings.hpp"
#include "solve/finite_element_model.hpp"

namespace backheat {

/// Fills a table from the snapshots of a finite-element run. Every call is collective.
class Tabulator {
 public:
  virtual ~Tabulator() = default;

  /// Adds the snapshot's row to its table, with `begin_row` and `add_to_row`.
  virtual void observe(const Snapshot& snapshot, const RowLabel& label, Results& results,
                       Log& log) = 0;
  /// Saves or loads what it keeps besides its table.
  virtual void archive(Archive& /*archive*/, Results& /*results*/) {}
  /// Warns of what takes the whole run to see.
  virtual void finish(const FiniteElementModel& /*model*/, Log& /*log*/) {}
};

}  // namespace backheat
