#include "input/data/records.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "input/data/cell.hpp"
#include "input/limits.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

constexpr auto npos = std::string_view::npos;
constexpr std::string_view separators = ",;\t| ";

/// The quote that closes the one at `open`; two in a row do not.
std::size_t closing_quote(std::string_view text, std::size_t open) {
  std::size_t at = text.find('"', open + 1);
  while (at != npos && text.substr(at, 2) == "\"\"") at = text.find('"', at + 2);
  return at;
}

/// The end of the record at the front of `text`. A quote that does not soon close a field is an
/// ordinary character, such as an inch mark.
std::size_t end_of_record(std::string_view text) {
  constexpr std::size_t longest_quoted_field = 500;
  std::size_t at = 0;
  for (; at < text.size() && text[at] != '\n'; ++at) {
    if (text[at] != '"' || (at > 0 && separators.find(text[at - 1]) == npos)) continue;
    const std::size_t close = closing_quote(text.substr(0, at + longest_quoted_field), at);
    if (close == npos) continue;
    const bool ends_field = close + 1 == text.size() || text[close + 1] == '\n' ||
                            separators.find(text[close + 1]) != npos;
    if (ends_field) at = close;
  }
  return at;
}

/// How many digits are read with this separator; none if it cuts a number or joins two.
std::size_t digits_read(std::string_view record, char separator,
                        std::vector<std::string_view>& fields) {
  split_fields(record, separator, fields);
  if (fields.size() < 2 && separator != ' ') return 0;
  std::size_t count = 0;
  for (const std::string_view field : fields) {
    const Cell cell(field);
    const auto digits = static_cast<std::size_t>(std::ranges::count_if(field, is_digit));
    if (cell.has_data()) {
      count += digits;
    } else if (digits > 0 && field.find_first_not_of("0123456789+-eE.,;|:/ \t\"") == npos &&
               field.find_first_of(separators) != npos) {
      return 0;
    }
  }
  return count;
}

// 21,5 is two columns, unless it is under one heading.
bool is_one_column_with_commas(std::span<const Record> records) {
  const auto is_number = [](const Record& record) {
    return Cell(trim(record.text)).kind == Cell::Kind::number;
  };
  const auto first = std::ranges::find_if(records, is_number);
  if (first == records.end() || !std::all_of(first, records.end(), is_number)) return false;
  if (first != records.begin()) return (first - 1)->text.find(',') == npos;
  return std::ranges::any_of(records,
                             [](const Record& record) { return record.text.find(',') == npos; });
}

}  // namespace

std::vector<Record> split_records(std::string_view text, const std::string& file) {
  std::vector<Record> records;
  for (int line = 1; !text.empty(); ++line) {
    const std::string_view record = text.substr(0, end_of_record(text));
    if (record.size() > limits::line_bytes) {
      Origin{file, line}.fail(
          fmt::format("this line is longer than the limit of {} MB.", limits::line_bytes >> 20));
    }
    if (!trim(record).empty()) records.push_back({record, line});
    if (records.size() > limits::data_lines) {
      Origin{file}.fail(
          fmt::format("this has more lines than the limit of {}.", limits::data_lines));
    }
    line += static_cast<int>(std::ranges::count(record, '\n'));
    text.remove_prefix(std::min(record.size() + 1, text.size()));
  }
  return records;
}

void split_fields(std::string_view record, char separator, std::vector<std::string_view>& fields) {
  fields.clear();
  const bool blanks = separator == ' ';
  if (blanks) record = trim(record);
  const auto ends_field = [=](char c) { return c == separator || (blanks && c == '\t'); };
  for (bool may_be_quoted = true;;) {
    while (!record.empty() && (record[0] == ' ' || (blanks && record[0] == '\t')))
      record.remove_prefix(1);
    std::size_t close = 0;
    if (may_be_quoted && record.starts_with('"')) {
      close = closing_quote(record, 0);
      may_be_quoted = close != npos;
      if (!may_be_quoted) close = 0;
    }
    const auto* end = std::find_if(record.begin() + close, record.end(), ends_field);
    std::string_view field = trim({record.begin(), end});
    if (close > 0 && close + 1 == field.size()) field = trim(field.substr(1, close - 1));
    fields.push_back(field);
    if (end == record.end()) return;
    record = {end + 1, record.end()};
  }
}

char detect_separator(std::span<const Record> records) {
  // Blanks and commas also occur inside fields, so they must do better than the others to win.
  constexpr std::array<std::pair<char, double>, 5> candidates{
      {{'\t', 4.0}, {';', 4.0}, {'|', 4.0}, {',', 1.25}, {' ', 1.0}}};
  constexpr std::size_t samples = 50;
  const std::size_t stride = records.size() / samples + 1;
  std::vector<std::string_view> fields;
  char best = ',';
  double best_score = 0.0;
  for (const auto& [separator, weight] : candidates) {
    double score = 0.0;
    for (std::size_t end = records.size(); end > 0; end -= std::min(stride, end)) {
      score += weight * static_cast<double>(digits_read(records[end - 1].text, separator, fields));
    }
    if (score > best_score) {
      best = separator;
      best_score = score;
    }
  }
  return best == ',' && is_one_column_with_commas(records) ? ';' : best;
}

}  // namespace backheat
