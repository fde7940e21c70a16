#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "parallel/error.hpp"

namespace backheat {

/// A line of a data file, or several if a quoted field holds a line break.
struct Record {
  std::string_view text;
  int line = 0;
};

/// The records that are not blank. Fails beyond the limits on lines.
std::vector<Record> split_records(std::string_view text, const std::string& file);

/// Fills `fields`, trimmed and without their quotes. A space as the separator stands for any run of
/// blanks.
void split_fields(std::string_view record, char separator, std::vector<std::string_view>& fields);

/// The separator under which the records read best as numbers and times.
char detect_separator(std::span<const Record> records);

}  // namespace backheat
