#pragma once

#include <vector>

#include "output/reading_tables.hpp"
#include "solve/finite_element_model.hpp"

namespace backheat {

/// Tabulates what the controllers do, and judges each loop of the first experiment. Collective.
class ControlRecord {
 public:
  void observe(const Snapshot& snapshot, const RowLabel& label, Results& results);
  void archive(Archive& archive, Results& results);

 private:
  /// The errors, set point less reading, of one loop so far.
  struct Trace {
    std::vector<double> errors;
    double first_reading = 0.0;
    double last_setpoint = 0.0;
    double energy = 0.0;
  };

  void judge(const Snapshot& snapshot, Results& results) const;

  std::vector<double> times_;
  std::vector<Trace> traces_;
};

}  // namespace backheat
