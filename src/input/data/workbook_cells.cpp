#include "input/data/workbook_cells.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <cmath>

#include "input/text.hpp"

namespace backheat {
namespace {

constexpr long long day_milliseconds = 86'400'000;
/// The last day that a spreadsheet can show, at the end of 9999.
constexpr double last_day = 2'958'465;

/// 20.5 is written as 205e-1.
std::string without_decimal_mark(double number) {
  std::string text = fmt::format("{}", number);
  const std::size_t point = text.find('.');
  if (point == std::string::npos) return text;
  const std::size_t end = std::min(text.find('e'), text.size());
  const int exponent = end < text.size() ? std::stoi(text.substr(end + 1)) : 0;
  return fmt::format("{}{}e{}", text.substr(0, point), text.substr(point + 1, end - point - 1),
                     exponent - static_cast<int>(end - point - 1));
}

std::string date_of(long long day, bool counts_from_1904) {
  using namespace std::chrono;
  // Counting from 30 December makes up for the 29 February 1900 that spreadsheets believe in.
  const sys_days zero =
      counts_from_1904 ? sys_days(January / 1 / 1904) : sys_days(December / 30 / 1899);
  const year_month_day date(zero + days(day));
  return fmt::format("{:04}-{:02}-{:02}", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()));
}

}  // namespace

NumberStyle style_of_format(std::size_t number) {
  if (number == 46) return NumberStyle::duration;
  if ((number >= 18 && number <= 21) || (number >= 32 && number <= 35) || number == 45 ||
      number == 47)
    return NumberStyle::clock;
  // From 27, these are the dates of East Asia.
  const bool is_date = (number >= 14 && number <= 22) || (number >= 27 && number <= 36) ||
                       (number >= 50 && number <= 58);
  return is_date ? NumberStyle::date : NumberStyle::plain;
}

NumberStyle style_of_format(std::string_view code) {
  const std::string lower = lower_case(code);
  std::string letters;
  for (std::size_t i = 0; i < lower.size() && lower[i] != ';'; ++i) {
    const char c = lower[i];
    if (c == '\\' || c == '_' || c == '*') {
      ++i;
    } else if (c == '"' || c == '[') {
      const std::size_t end = std::min(lower.find(c == '[' ? ']' : '"', i + 1), lower.size());
      // [h] counts hours beyond a day, while [Red] is a colour.
      if (c == '[' && end > i + 1 && lower.find_first_not_of("hms", i + 1) == end)
        return NumberStyle::duration;
      i = end;
    } else {
      letters += c;
    }
  }
  // A unit after digits, as in 0.0 s, is no date.
  if (letters.find_first_of("0#") < letters.find_first_of("ydhms")) return NumberStyle::plain;
  if (letters.find_first_of("yd") != std::string::npos) return NumberStyle::date;
  return letters.find_first_of("hs") != std::string::npos ? NumberStyle::clock : NumberStyle::plain;
}

std::string number_field(double number, NumberStyle style, bool counts_from_1904) {
  if (style == NumberStyle::plain || number < 0 || number > last_day)
    return without_decimal_mark(number);
  // A spreadsheet resolves milliseconds, and its days carry rounding errors below that.
  const long long all = std::llround(number * day_milliseconds);
  if (style == NumberStyle::duration) return fmt::format("{}e-3 s", all);
  const long long day = all / day_milliseconds;
  const long long rest = all % day_milliseconds;
  std::string clock = fmt::format("{:02}:{:02}:{:02}.{:03}", rest / 3'600'000, rest / 60'000 % 60,
                                  rest / 1000 % 60, rest % 1000);
  if (day == 0) return clock;
  const std::string date = date_of(day, counts_from_1904);
  return style == NumberStyle::date && rest == 0 ? date : date + "T" + clock;
}

std::string text_field(std::string_view text) {
  std::string field = replace_all(replace_all(text, "_x000D_", " "), "_x000A_", " ");
  std::ranges::replace_if(
      field, [](unsigned char c) { return c < ' '; }, ' ');
  if (field.find('"') == std::string::npos) return field;
  return '"' + replace_all(field, "\"", "\"\"") + '"';
}

}  // namespace backheat
