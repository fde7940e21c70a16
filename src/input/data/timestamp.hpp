#pragma once

#include <array>
#include <optional>
#include <string_view>

namespace backheat {

/// A date, a clock time or both, as written.
struct Timestamp {
  /// ordered: year, month, day. unordered: as they came, such as 04.08.21.
  enum class Date { none, ordered, unordered };
  /// two_fields: 11:51, which is hours and minutes here, but may be minutes and seconds.
  enum class Clock { none, full, two_fields };

  Date date = Date::none;
  Clock clock = Clock::none;
  std::array<int, 3> fields{};
  double seconds = 0.0;     ///< since midnight
  std::optional<int> zone;  ///< seconds east of UTC

  /// Days since 1970, with unordered fields in `order`, such as "DMY". Nothing if there is no such
  /// date.
  std::optional<int> day(std::string_view order) const;
};

/// ISO 8601, 9/14/22 1:05:03 PM, 14-Sep-2022, Sep 14, 2022, 11:51:38,19 and the like.
std::optional<Timestamp> parse_timestamp(std::string_view text);

}  // namespace backheat
