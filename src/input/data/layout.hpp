#pragma once

#include <span>
#include <string>
#include <vector>

#include "input/data/heading.hpp"
#include "input/data/records.hpp"

namespace backheat {

/// Which records of a data file are what.
struct Layout {
  std::vector<Record> rows;
  std::vector<Heading> headings;      ///< empty if there are none
  std::vector<std::string> preamble;  ///< titles and settings
  int interrupted_at = 0;             ///< the first line of text among the rows; 0 if none
  std::vector<std::string> warnings;
  /// The records of another table of two columns, with their headings, that may be a calibration.
  std::span<const Record> calibration;
  bool calibration_is_announced = false;  ///< a line above it says that it is one
};

/// Finds the largest table in the records. Fails if there is none.
Layout find_layout(std::span<const Record> records, char separator, const std::string& file);

}  // namespace backheat
