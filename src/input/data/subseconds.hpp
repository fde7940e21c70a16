#pragma once

#include "input/data/sheet.hpp"

namespace backheat {

/// Whether the column is headed "ms", "Time [us]" or the like, and stays below a second.
bool is_named_as_subseconds(const SheetColumn& column);

/// The milliseconds or microseconds that a clock of whole seconds leaves out.
struct Subseconds {
  std::size_t column = 0;
  std::vector<double> seconds;  ///< of each row; zero for an empty field
};

/// The column that completes `seconds`, which are those of the column `clock` and may wrap round.
/// Its heading says so; or else it makes the steps of the clock even, which `warnings` is told.
std::optional<Subseconds> find_subseconds(const Sheet& sheet, std::size_t clock,
                                          const std::vector<double>& seconds,
                                          std::vector<std::string>& warnings);

}  // namespace backheat
