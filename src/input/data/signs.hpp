#pragma once

#include <string>

// Some loggers write "+ 90.0" and "- 3.2". Between blanks, such a sign is a field of its own, and a
// lone "-" may as well mark a gap.
namespace backheat {

/// The first line with a sign that stands apart from a number; 0 if there is none.
struct LoneSigns {
  int plus_at = 0;
  int minus_at = 0;
};

/// Moves each such sign up to its number, in the lines that hold only numbers and times.
LoneSigns close_up_signs(std::string& text);

}  // namespace backheat
