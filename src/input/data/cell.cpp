#include "input/data/cell.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <utility>

#include "input/data/heading.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

bool is_mark(std::string_view text) {
  constexpr auto words = std::to_array<std::string_view>(
      {"",         "nan",       "na",       "n/a",     "n.a.",    "null",   "none",
       "nil",      "inf",       "infinity", "∞",       "–",       "—",      "open",
       "open tc",  "opentc",    "o/c",      "ol",      "over",    "under",  "overflow",
       "overload", "overrange", "ovld",     "ovf",     "burnout", "err",    "error",
       "fault",    "invalid",   "missing",  "nodata",  "no data", "1.#inf", "1.#ind",
       "1.#qnan",  "#n/a",      "#nv",      "#value!", "#div/0!", "#num!",  "#ref!"});
  if (text.size() > 16) return false;
  if (text.find_first_not_of("-+*?#.") == std::string_view::npos) return text != "#";
  if (text[0] == '+' || text[0] == '-') text.remove_prefix(1);
  return std::ranges::find(words, lower_case(text)) != words.end();
}

/// Takes one mark between thousands, if exactly three digits follow it.
bool took_group_mark(std::string_view& text, char decimal) {
  for (const std::string_view mark :
       {decimal == '.' ? "," : ".", " ", "'", "’", "\u00a0", "\u202f"}) {
    if (!text.starts_with(mark)) continue;
    std::string_view after = text.substr(mark.size());
    if (take_digits(after).size() != 3) return false;
    text.remove_prefix(mark.size());
    return true;
  }
  return false;
}

/// The whole text as a number with this decimal mark, or a gap.
double number_with(char decimal, std::string_view text) {
  std::string plain;
  if (text.starts_with("−")) {
    plain = "-";
    text.remove_prefix(std::string_view("−").size());
  } else if (text.starts_with('-') || text.starts_with('+')) {
    plain = text[0];
    text.remove_prefix(1);
  }
  // Some loggers pad between the sign and the digits.
  if (!plain.empty()) text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  const std::string_view lead = take_digits(text);
  plain += lead;
  if (!lead.empty() && lead.size() <= 3 && lead[0] != '0') {
    while (took_group_mark(text, decimal)) plain += take_digits(text);
  }
  if (text.starts_with(decimal)) {
    text.remove_prefix(1);
    const std::string_view decimals = take_digits(text);
    if (decimals.empty() && decimal == ',') return gap;
    plain.append(".").append(decimals);
  }
  if (!text.empty()) {
    // Fortran writes the exponent with a D.
    if (text.find_first_of("eEdD") != 0) return gap;
    plain.append("e").append(text.substr(1));
  }
  std::string_view rest = plain;
  const auto number = take_number(rest);
  return number && rest.empty() ? *number : gap;
}

bool read_number(std::string_view text, Cell& cell) {
  cell.with_point = number_with('.', text);
  cell.with_comma = number_with(',', text);
  return !std::isnan(cell.with_point) || !std::isnan(cell.with_comma);
}

// 21.5 °C
bool read_number_and_unit(std::string_view text, Cell& cell) {
  const std::size_t end = text.find_first_not_of("0123456789+-.,eE ");
  if (end == std::string_view::npos || !read_number(trim(text.substr(0, end)), cell)) return false;
  cell.unit = instrument_unit(trim(text.substr(end)));
  return !cell.unit.empty();
}

}  // namespace

Cell::Cell(std::string_view text) {
  if (text.empty()) {
    kind = Kind::empty;
  } else if (read_number(text, *this)) {
    kind = Kind::number;
  } else if (is_mark(text)) {
    kind = Kind::mark;
  } else if (const auto stamp = parse_timestamp(text)) {
    kind = Kind::timestamp;
    timestamp = *stamp;
  } else {
    kind = read_number_and_unit(text, *this) ? Kind::number : Kind::text;
  }
}

std::string leave_out_marks(std::span<double> values, const DataFormat& format) {
  const std::vector<double> usual{-99999, -9999.9, -9999,   -999.99, -999.9, -999,  -888.88,
                                  -32768, -32767,  -3276.8, -3276.7, -127,   999.9, 999.99,
                                  3276.7, 9999,    9999.9,  32767,   65535,  99999, 99999.9};
  const std::vector<double>& marks = format.missing ? *format.missing : usual;
  // As floats, so that the marks match in a TIFF too.
  const auto is_listed = [&](double value) {
    return std::ranges::any_of(
        marks, [value](double mark) { return std::abs(value - mark) <= 6e-8 * std::abs(mark); });
  };
  const auto overflows = [](double value) { return std::abs(value) >= 1e30; };
  double low = std::numeric_limits<double>::infinity();
  double high = -low;
  for (const double value : values) {
    if (std::isnan(value) || overflows(value) || is_listed(value)) continue;
    low = std::min(low, value);
    high = std::max(high, value);
  }
  // A usual mark is a reading like any other if it lies near the rest.
  const auto stands_out = [&](double value) {
    const double reach = std::max(high - low, 0.1 * std::abs(value));
    return format.missing || low > high || value < low - reach || value > high + reach;
  };
  std::size_t count = 0;
  double example = 0.0;
  for (double& value : values) {
    if (!overflows(value) && !(is_listed(value) && stands_out(value))) continue;
    example = std::exchange(value, gap);
    ++count;
  }
  if (count == 0) return "";
  return fmt::format(
      "{} values such as {:g} mark a gap or an overflow, and were left out. `missing` lists the "
      "marks.",
      count, example);
}

}  // namespace backheat
