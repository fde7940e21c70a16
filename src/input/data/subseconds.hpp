#pragma once

#include "input/data/sheet.hpp"

namespace backheat {

/// A column of the milliseconds or microseconds that a clock of whole seconds leaves out.
struct Subseconds {
  /// In seconds. An empty field counts as zero.
  double at(const Sheet& sheet, std::size_t row) const;

  std::size_t column = 0;
  double unit = 0.0;  ///< s
};

/// Whether the column is headed "ms" or the like, and stays below a second.
bool is_named_as_subseconds(const SheetColumn& column);

/// The column that completes `seconds`, which are those of the column `clock` and may wrap round.
/// It must be headed as such, or as a time beside the clock, and never fall within a second.
std::optional<Subseconds> find_subseconds(const Sheet& sheet, std::size_t clock,
                                          const std::vector<double>& seconds);

}  // namespace backheat
