#pragma once

#include "input/data/sheet.hpp"

namespace backheat {

/// The time of each row of a log.
struct Timeline {
  std::vector<double> seconds;  ///< never falling; NaN where a row has none
  std::vector<std::size_t> columns;
  std::vector<std::string> warnings;
};

/// The column that holds the time by its heading or its dates, or the two of a date and a clock;
/// empty if there is none.
std::vector<std::size_t> find_time_columns(const Sheet& sheet);

/// `column` and `unit` may be empty. Numbers count from their own zero and clock times from the
/// first row, unless the format says otherwise. Throws InputError if the times are ambiguous or
/// fall.
Timeline read_timeline(const Sheet& sheet, const std::string& column, const std::string& unit,
                       const DataFormat& format, const Origin& origin);

}  // namespace backheat
