#pragma once

#include <limits>
#include <span>
#include <string>
#include <string_view>

#include "input/data/format.hpp"
#include "input/data/timestamp.hpp"

namespace backheat {

/// Stands for a reading that is missing.
inline constexpr double gap = std::numeric_limits<double>::quiet_NaN();

/// One field of a data file.
struct Cell {
  /// A mark is a word for a missing reading, such as NaN or OPEN.
  enum class Kind { empty, mark, number, timestamp, text };

  explicit Cell(std::string_view text);
  bool has_data() const { return kind == Kind::number || kind == Kind::timestamp; }

  Kind kind = Kind::text;
  /// The number if the decimal mark is a point, and if it is a comma. One may be a gap. 1,234 is
  /// both 1234 and 1.234.
  double with_point = gap;
  double with_comma = gap;
  std::string unit;  ///< that follows the number
  Timestamp timestamp;
};

/// Turns overflow values, and numbers such as -9999 that stand for no reading, into gaps. Returns a
/// clause on what was left out, or nothing.
std::string leave_out_marks(std::span<double> values, const DataFormat& format);

}  // namespace backheat
