#include "input/data/sheet.hpp"

#include <fmt/format.h>
#include <fnmatch.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "input/data/layout.hpp"
#include "input/data/signs.hpp"
#include "input/encoding.hpp"
#include "input/limits.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

/// The first field of some kind.
struct Witness {
  int line = 0;
  std::string text;

  void see(const Record& record, std::string_view field) {
    if (line == 0) *this = {record.line, in_quotes(field)};
  }
  explicit operator bool() const { return line > 0; }
};

/// What a column's numbers say about the decimal mark.
struct MarkEvidence {
  Witness point;   ///< 0.5
  Witness comma;   ///< 0,5
  Witness either;  ///< 1,234 or 1.234
  bool either_has_comma = false;
  bool small_whole = false;  ///< 998, beside which 1,002 may well be a thousand and two
  std::vector<std::pair<std::size_t, double>> with_comma;  ///< the rows where the mark matters

  void see(const Cell& cell, const Record& record, std::string_view field, std::size_t row) {
    if (cell.with_point == cell.with_comma) {
      small_whole = small_whole || (std::abs(cell.with_point) < 1000 && cell.with_point != 0);
      return;
    }
    if (std::isnan(cell.with_comma)) {
      point.see(record, field);
      return;
    }
    with_comma.emplace_back(row, cell.with_comma);
    (std::isnan(cell.with_point) ? comma : either).see(record, field);
    either_has_comma = either_has_comma || field.find(',') != std::string_view::npos;
  }
};

class SheetBuilder {
 public:
  SheetBuilder(Sheet& sheet, char separator, const DataFormat& format)
      : sheet_(sheet), separator_(separator), format_(format) {}

  void read(Layout& layout, bool ends_with_line_end, std::size_t bytes) {
    const std::size_t usual = field_count(layout.rows[layout.rows.size() / 2]);
    if (!ends_with_line_end && layout.rows.size() > 2 && field_count(layout.rows.back()) < usual) {
      warn(layout.rows.back().line, "the last row is cut short, and was left out.");
      sheet_.short_row_at = layout.rows.back().line;
      layout.rows.pop_back();
    }
    most_cells_ = std::min(limits::data_cells, 1'000'000 + 8 * bytes);
    rows_ = layout.rows.size();
    for (Heading& heading : layout.headings) add_column().heading = std::move(heading);
    for (const Record& record : layout.rows) read_row(record, usual);
    while (sheet_.columns.size() > 1 && is_unused(sheet_.columns.back())) sheet_.columns.pop_back();
    for (std::size_t i = 0; i < sheet_.columns.size(); ++i) {
      Heading& heading = sheet_.columns[i].heading;
      if (heading.text.empty())
        heading.text = heading.name = heading.stem = fmt::format("column {}", i + 1);
      settle_decimal_mark(sheet_.columns[i], evidence_[i]);
    }
  }

  bool used_commas() const { return used_commas_; }

 private:
  static bool is_unused(const SheetColumn& column) {
    return column.heading.text.empty() &&
           column.numbers + column.words + column.timestamps.size() == 0;
  }

  void warn(int line, const std::string& sentence) {
    sheet_.warnings.push_back(Origin{sheet_.file, line}.describe(sentence));
  }

  std::size_t field_count(const Record& record) {
    split_fields(record.text, separator_, fields_);
    return fields_.size();
  }

  SheetColumn& add_column() {
    if ((sheet_.columns.size() + 1) * rows_ > most_cells_) {
      Origin{sheet_.file}.fail(
          fmt::format("this table has over {} cells, which is beyond the limit.", most_cells_));
    }
    evidence_.emplace_back();
    SheetColumn& column = sheet_.columns.emplace_back();
    column.values.assign(rows_, gap);
    return column;
  }

  void read_row(const Record& record, std::size_t usual) {
    const Origin origin{sheet_.file, record.line};
    if (field_count(record) < usual && sheet_.short_row_at == 0) sheet_.short_row_at = record.line;
    const std::size_t row = sheet_.lines.size();
    sheet_.lines.push_back(record.line);
    std::size_t width = 0;
    for (std::size_t i = 0; i < fields_.size(); ++i) {
      const Cell cell(fields_[i]);
      if (cell.kind == Cell::Kind::empty) continue;
      if (cell.kind != Cell::Kind::text) width = i + 1;
      if (i >= sheet_.columns.size() && sheet_.has_headings) {
        if (!cell.has_data() || separator_ == ' ') continue;
        origin.fail(fmt::format(
            "this row has more fields than the {} headings. Give each column a heading; "
            "and with decimal commas, separate by semicolons.",
            sheet_.columns.size()));
      }
      while (i >= sheet_.columns.size()) add_column();
      read_cell(cell, i, record, row);
    }
    // Between blanks an empty field cannot be seen, so the others would shift.
    if (separator_ == ' ' && row > 0 && width != spaced_width_) {
      origin.fail(
          fmt::format("this row has {} values, but the one before has {}. Mark gaps with NaN, or "
                      "separate the fields by commas.",
                      width, spaced_width_));
    }
    spaced_width_ = width;
  }

  void read_cell(const Cell& cell, std::size_t index, const Record& record, std::size_t row) {
    SheetColumn& column = sheet_.columns[index];
    if (cell.kind == Cell::Kind::timestamp) {
      column.timestamps.resize(rows_);
      column.timestamps[row] = cell.timestamp;
    } else if (cell.kind != Cell::Kind::number) {
      if (column.words++ == 0) column.first_word = in_quotes(fields_[index]);
      column.has_text = column.has_text || cell.kind == Cell::Kind::text;
    } else {
      ++column.numbers;
      column.values[row] = cell.with_point;
      evidence_[index].see(cell, record, fields_[index], row);
      if (!cell.unit.empty()) note_unit(cell.unit, column, record);
    }
  }

  void note_unit(const std::string& unit, SheetColumn& column, const Record& record) const {
    Heading& heading = column.heading;
    if (heading.unit.empty() || heading.unit_is_suffix) heading.unit = unit;
    heading.unit_is_suffix = false;
    if (unit == heading.unit || !column.doubt.empty()) return;
    const auto given = find_conversion(unit, "K");
    const auto stated = find_conversion(heading.unit, "K");
    if (given && stated && given->is_close_to(*stated)) return;
    column.doubt = Origin{sheet_.file, record.line}.describe(
        fmt::format("this column mixes the units {} and {}. Save it in one.", heading.unit, unit));
  }

  /// From the key, or else from the column's own numbers, or else from those of the whole file.
  bool has_decimal_commas(SheetColumn& column, const MarkEvidence& own) {
    const auto doubt = [&](const Witness& witness, const std::string& cause) {
      column.doubt = Origin{sheet_.file, witness.line}.describe(witness.text + cause);
    };
    if (!format_.decimal.empty()) {
      const Witness& against = format_.decimal == "," ? own.point : own.comma;
      if (against) doubt(against, " does not have the decimal mark that `decimal` gives.");
      return format_.decimal == ",";
    }
    if (own.point && own.comma) {
      doubt(own.comma, fmt::format(" has a decimal comma, but {} on line {} has a point. Save the "
                                   "file with one of them.",
                                   own.point.text, own.point.line));
    }
    if (own.point || own.comma || !own.either) return static_cast<bool>(own.comma);
    if (!file_marks_) {
      const auto any = [&](Witness MarkEvidence::*kind) {
        return std::ranges::any_of(
            evidence_, [&](const MarkEvidence& other) { return static_cast<bool>(other.*kind); });
      };
      file_marks_ = {any(&MarkEvidence::point), any(&MarkEvidence::comma)};
    }
    const auto [points, commas] = *file_marks_;
    if (points != commas) return commas;
    // Nothing but numbers like 1,234. Thousands are plausible only where the separator suggests
    // the other mark, or where smaller whole numbers stand beside them.
    const bool unclear = own.either_has_comma
                             ? separator_ == ',' || (separator_ != ';' && own.small_whole)
                             : separator_ == ';' && own.small_whole;
    if (unclear || points) {
      doubt(own.either,
            R"( may have a decimal mark or a mark between thousands. Set decimal = "." or ",".)");
    }
    return own.either_has_comma;
  }

  void settle_decimal_mark(SheetColumn& column, const MarkEvidence& own) {
    if (!has_decimal_commas(column, own)) return;
    for (const auto& [row, value] : own.with_comma) column.values[row] = value;
    used_commas_ = true;
  }

  Sheet& sheet_;
  char separator_;
  const DataFormat& format_;
  std::size_t rows_ = 0;
  std::size_t most_cells_ = 0;
  std::size_t spaced_width_ = 0;
  std::vector<std::string_view> fields_;
  std::vector<MarkEvidence> evidence_;
  std::optional<std::pair<bool, bool>> file_marks_;
  bool used_commas_ = false;
};

std::string separator_in_words(char separator) {
  if (separator == '\t') return "tabs";
  return separator == ' ' ? "blanks" : in_quotes({&separator, 1});
}

std::vector<Record> records_of(std::string_view text, const std::string& file,
                               const DataFormat& format) {
  std::vector<Record> records = split_records(text, file);
  std::erase_if(records,
                [&](const Record& record) { return record.line <= format.skip_lines.value_or(0); });
  return records;
}

/// `text` is what the records are parts of.
Sheet build_sheet(std::span<const Record> records, std::string_view text, char separator,
                  const std::string& file, const DataFormat& format) {
  Layout layout = find_layout(records, separator, file);
  Sheet sheet{.file = file,
              .preamble = std::move(layout.preamble),
              .has_headings = !layout.headings.empty(),
              .interrupted_at = layout.interrupted_at,
              .warnings = std::move(layout.warnings)};
  SheetBuilder builder(sheet, separator, format);
  builder.read(layout, text.ends_with('\n'), text.size());
  sheet.dialect = fmt::format("separated by {}, decimal {}", separator_in_words(separator),
                              builder.used_commas() ? "comma" : "point");
  if (layout.calibration.empty()) return sheet;
  try {
    sheet.calibration = std::make_shared<const Sheet>(
        build_sheet(layout.calibration, text, separator, file, format));
    sheet.calibration_is_announced = layout.calibration_is_announced;
  } catch (const InputError& error) {
    // The log is sound, and may not need it.
    sheet.warnings.emplace_back(error.what());
  }
  return sheet;
}

/// Between blanks, "- 3.2" is one number or a gap and a number. Whichever fits the table is meant.
Sheet build_spaced_sheet(std::span<const Record> records, const std::string& text,
                         const std::string& file, const DataFormat& format) {
  const auto apart = [&] { return build_sheet(records, text, ' ', file, format); };
  if (text.find("+ ") == std::string::npos && text.find("- ") == std::string::npos) return apart();
  std::string closed = text;
  const LoneSigns signs = close_up_signs(closed);
  const auto joined = [&] {
    return build_sheet(records_of(closed, file, format), closed, ' ', file, format);
  };
  if (signs.plus_at == 0 && signs.minus_at == 0) return apart();
  const auto attempt = [](const auto& build) -> std::optional<Sheet> {
    try {
      return build();
    } catch (const InputError&) {
      return std::nullopt;
    }
  };
  std::optional<Sheet> with_signs = attempt(joined);
  if (!with_signs) return apart();
  std::optional<Sheet> with_gaps = signs.plus_at > 0 ? std::nullopt : attempt(apart);
  if (!with_gaps || (with_signs->has_headings && !with_gaps->has_headings)) return *with_signs;
  if (with_gaps->has_headings && !with_signs->has_headings) return *with_gaps;
  with_gaps->warnings.push_back(Origin{file, signs.minus_at}.describe(
      R"(a "-" that stands apart is taken as a gap. If it is the sign of the next number, give each column a heading, or separate them by commas.)"));
  return *with_gaps;
}

std::string loosely(const std::string& text) { return replace_all(lower_case(text), "_", " "); }

void index_columns(const Sheet& sheet) {
  auto& [by_text, by_name, by_loose] = sheet.lookups.columns;
  if (!by_text.empty()) return;
  for (std::size_t i = 0; i < sheet.columns.size(); ++i) {
    const Heading& heading = sheet.columns[i].heading;
    by_text.emplace(heading.text, i);
    for (const std::string& name : std::set{heading.name, heading.stem}) by_name.emplace(name, i);
    for (const std::string& name :
         std::set{loosely(heading.text), loosely(heading.name), loosely(heading.stem)})
      by_loose.emplace(name, i);
  }
}

}  // namespace

Sheet sheet_in_text(std::string text, const std::string& file, const DataFormat& format) {
  text = narrowed(std::move(text));
  const std::vector<Record> records = records_of(text, file, format);
  const char separator = format.separator.empty() ? detect_separator(records) : format.separator[0];
  return separator == ' ' ? build_spaced_sheet(records, text, file, format)
                          : build_sheet(records, text, separator, file, format);
}

Sheet parse_sheet(std::string bytes, const std::string& file, const DataFormat& format) {
  DecodedText decoded = decode_text(std::move(bytes), {file}, format.encoding);
  Sheet sheet = sheet_in_text(std::move(decoded.text), file, format);
  sheet.dialect =
      fmt::format("{}{}, {}", decoded.encoding,
                  decoded.guessed ? " (guessed; `encoding` sets it)" : "", sheet.dialect);
  return sheet;
}

void Sheet::add_column(const std::string& heading, std::vector<double> values) {
  const std::string numbered = fmt::format("column {}", columns.size() + 1);
  SheetColumn& column = columns.emplace_back();
  column.heading = heading.empty() ? Heading{numbered, numbered, numbered} : parse_heading(heading);
  column.numbers = std::ranges::count_if(values, [](double value) { return !std::isnan(value); });
  column.values = std::move(values);
}

std::size_t Sheet::bytes() const {
  std::size_t total = sizeof(int) * lines.size();
  for (const std::string& line : preamble) total += sizeof(std::string) + line.size();
  for (const SheetColumn& column : columns) {
    // The lookups take about as much again as a column's own members.
    total += 2 * sizeof(column) + sizeof(double) * column.values.size() +
             sizeof(std::optional<Timestamp>) * column.timestamps.size();
  }
  return total;
}

std::string Sheet::column_list() const {
  if (!has_headings) return fmt::format("numbered 1 to {}, with no headings", columns.size());
  std::vector<std::string> headings;
  for (const SheetColumn& column : columns) headings.push_back(in_quotes(column.heading.text));
  return list_in_words(headings, "and");
}

std::vector<std::size_t> Sheet::find(const std::string& name, const Origin& origin) const {
  index_columns(*this);
  std::vector<std::size_t> found;
  const auto look_up = [&](std::size_t kind, const std::string& key) {
    if (!found.empty()) return;
    const auto [first, last] = lookups.columns.at(kind).equal_range(key);
    for (auto entry = first; entry != last; ++entry) found.push_back(entry->second);
  };
  const std::string typed = narrowed(std::string(trim(name)));
  look_up(0, typed);
  look_up(1, typed);
  // t is time and T is temperature.
  if (typed.size() > 1) look_up(2, loosely(typed));
  const std::size_t number = std::strtoul(typed.c_str(), nullptr, 10);
  if (found.empty() && number >= 1 && number <= columns.size() && std::to_string(number) == typed)
    found.push_back(number - 1);
  if (found.size() > 1) {
    origin.fail(
        fmt::format("{} has {} columns called {}. Give the whole heading, or the number: {} or {}.",
                    file, found.size(), in_quotes(name), found[0] + 1, found[1] + 1));
  }
  if (!found.empty()) return found;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    if (fnmatch(typed.c_str(), columns[i].heading.name.c_str(), 0) == 0) found.push_back(i);
  }
  if (found.empty()) {
    std::vector<std::string> names;
    for (const SheetColumn& column : columns) names.push_back(column.heading.name);
    origin.fail(fmt::format("{} has no column {}.{} Its columns, from line {}, are {}.", file,
                            in_quotes(name), suggestion(name, names), lines.front(),
                            column_list()));
  }
  std::ranges::stable_sort(found, in_natural_order, [&](std::size_t i) -> std::string_view {
    return columns[i].heading.stem;
  });
  return found;
}

std::vector<double> Sheet::readings(std::size_t column, const DataFormat& format,
                                    std::vector<std::string>& notes) const {
  const SheetColumn& chosen = columns.at(column);
  if (!chosen.doubt.empty()) throw InputError(chosen.doubt);
  const Origin origin{file, 0, chosen.heading.name};
  std::vector<double> values = chosen.values;
  if (const std::size_t gaps = values.size() - chosen.numbers; gaps > 0) {
    notes.push_back(origin.describe(
        fmt::format("{} of {} rows have no number{}, and were left out.", gaps, values.size(),
                    chosen.words > 0 ? " (such as " + chosen.first_word + ")" : "")));
  }
  if (const std::string marks = leave_out_marks(values, format); !marks.empty())
    notes.push_back(origin.describe(marks));
  return values;
}

}  // namespace backheat
