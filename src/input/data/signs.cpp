#include "input/data/signs.hpp"

#include <algorithm>

#include "input/data/cell.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

constexpr std::string_view blanks = " \t";

bool is_blank(char c) { return blanks.find(c) != std::string_view::npos; }

/// Not a title such as "Run - 3".
bool starts_with_data(std::string_view line) {
  line = trim(line);
  const std::string_view first = line.substr(0, line.find_first_of(blanks));
  return first == "+" || first == "-" || Cell(first).has_data();
}

}  // namespace

LoneSigns close_up_signs(std::string& text) {
  LoneSigns found;
  int number = 1;
  for (std::size_t start = 0; start < text.size(); ++number) {
    const std::string_view line =
        std::string_view(text).substr(start, text.find('\n', start) - start);
    std::optional<bool> is_row;
    for (std::size_t at = 0; at + 2 < line.size(); ++at) {
      const bool is_sign = line[at] == '+' || line[at] == '-';
      if (!is_sign || line[at + 1] != ' ' || (at > 0 && !is_blank(line[at - 1]))) continue;
      const std::size_t digit = line.find_first_not_of(' ', at + 1);
      if (digit == std::string_view::npos || !is_digit(line[digit])) continue;
      if (!is_row) is_row = starts_with_data(line);
      if (!*is_row) break;
      int& first = line[at] == '+' ? found.plus_at : found.minus_at;
      if (first == 0) first = number;
      std::swap(text[start + at], text[start + digit - 1]);
      at = digit;
    }
    start += line.size() + 1;
  }
  return found;
}

}  // namespace backheat
