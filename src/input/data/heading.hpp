#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "input/units.hpp"

namespace backheat {

/// A column's heading, taken apart.
struct Heading {
  std::string text;  ///< as in the file
  std::string name;  ///< less a stated unit and any remark after it
  std::string stem;  ///< less any unit
  std::string unit;  ///< empty if there is none
  /// The unit is only the end of the name, as in T_C, and may mean something else.
  bool unit_is_suffix = false;
};

/// "T [degC]", "Temp (°F)", "Temp, °F (S/N 12)", "t / s", "T in K", "time_s", "q_W_m2".
Heading parse_heading(std::string_view text);

/// Whether a heading's stem is a word for time, such as "t", "Zeit" or "Elapsed time".
bool is_time_word(const std::string& stem);
/// By its unit, or else by its name.
bool is_named_as_time(const Heading& heading);
/// Takes the unit from a heading such as "T (min)" if there is a "T (max)" too.
void tell_minima_from_minutes(std::vector<Heading>& headings);

/// The text, in the right letter case, if it is the unit of something that instruments record.
/// Otherwise empty. Unlike is_unit, this does not take the headings t and T for tonnes and teslas.
std::string instrument_unit(std::string_view text);
/// The same for a cell of a row of units, which may be in brackets.
std::string unit_in_cell(std::string_view cell);

/// Takes a column to SI by the unit that the file gives, or the one `given` in the case under the
/// name `key`. Fails if they disagree, or if neither gives one and it cannot be assumed.
Conversion column_conversion(const Heading& heading, const Dimension& dimension,
                             const std::string& given, const std::string& key, const Origin& origin,
                             std::vector<std::string>& warnings);

}  // namespace backheat
