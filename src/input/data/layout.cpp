#include "input/data/layout.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "input/data/cell.hpp"
#include "input/limits.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

using Fields = std::vector<std::string_view>;

/// A file's tables are few. Blocks of rows beyond these are parts of an interrupted log.
constexpr std::size_t most_tables = 10;

/// What one record looks like.
struct Look {
  /// A labelled record has text and then numbers: a setting, or a row of a table of names.
  enum class Kind { blank, comment, text, labelled, row };

  Kind kind = Kind::blank;
  std::size_t filled = 0;  ///< fields that are not empty
  std::size_t reach = 0;   ///< up to the last of those
  std::size_t width = 0;   ///< up to the last number, time or mark
  bool starts_empty = false;
};

/// Records from `begin` to `end` that are rows, blanks or comments.
struct Block {
  std::size_t begin = 0;
  std::size_t end = 0;
  std::size_t rows = 0;
  std::size_t cells = 0;
  std::size_t width = 0;  ///< the commonest
  std::size_t widest = 0;
  bool starts_table = false;  ///< its headings are those of another table than the one above
};

/// What the headings above some rows show about their table.
struct Title {
  bool exists = false;
  bool has_time = false;
  bool has_unit = false;
  bool all_have_units = false;
  bool says_calibration = false;
};

struct HeadingRows {
  std::size_t record = 0;  ///< the first
  std::vector<Heading> headings;
};

bool has_known_unit(const Heading& heading) { return !instrument_unit(heading.unit).empty(); }

bool says_calibration(std::string_view text) {
  const std::string lower = lower_case(text.substr(0, 200));
  return lower.find("calib") != std::string::npos || lower.find("kalib") != std::string::npos;
}

bool is_comment(std::string_view record, char separator) {
  record = trim(record);
  if (record.find_first_of("#%") != 0 && !record.starts_with("//")) return false;
  // Not the heading "#" of a column of row numbers, nor #N/A.
  const std::string_view first = record.substr(0, record.find(separator));
  if (first.size() == record.size() || separator == ' ')
    return Cell(first).kind != Cell::Kind::mark || first.ends_with('#');
  return trim(first) != "#" && Cell(trim(first)).kind != Cell::Kind::mark;
}

Look look_at(const Fields& fields) {
  Look look{.starts_empty = fields[0].empty()};
  bool has_data = false;
  bool has_text = false;
  bool labelled = false;
  bool is_rule = true;
  for (std::size_t i = 0; i < fields.size(); ++i) {
    const Cell cell(fields[i]);
    if (cell.kind == Cell::Kind::empty) continue;
    ++look.filled;
    look.reach = i + 1;
    if (cell.kind != Cell::Kind::text) look.width = i + 1;
    labelled = labelled || (!has_data && has_text && cell.has_data());
    has_data = has_data || cell.has_data();
    has_text = has_text || cell.kind == Cell::Kind::text;
    is_rule = is_rule && fields[i].find_first_not_of("-=_*+:") == std::string_view::npos;
  }
  if (is_rule) return {};
  look.kind = labelled ? Look::Kind::labelled : Look::Kind::row;
  if (has_text && !has_data) look.kind = Look::Kind::text;
  return look;
}

class Finder {
 public:
  Finder(std::span<const Record> records, char separator, const std::string& file)
      : records_(records), separator_(separator), file_(file) {}

  Layout find() {
    classify();
    const std::vector<Block> blocks = find_blocks();
    if (blocks.empty()) Origin{file_}.fail("there are no rows of numbers in this file.");
    const auto calibration = find_calibration(blocks);
    const auto is_calibration = [&](const Block& block) {
      return layout_.calibration_is_announced && block.begin == calibration->begin;
    };
    auto first = std::ranges::max_element(
        blocks, {}, [&](const Block& block) { return is_calibration(block) ? 0 : block.cells; });
    const Block main = *first;
    auto last = first;
    while (first != blocks.begin() && is_continued(*(first - 1), *first)) --first;
    while (last + 1 != blocks.end() && is_continued(*last, *(last + 1))) ++last;
    for (auto block = blocks.begin(); block != first; ++block) {
      if (block->rows > 1 && !is_calibration(*block))
        warn(block->begin, "these numbers are not part of the main table, and were not read.");
    }
    if (calibration >= first && calibration <= last) layout_.calibration = {};
    std::size_t begin = first->begin;
    // Some cameras put a label such as "Frame 1" before the first row of an image, in a column of
    // its own.
    if (begin > 0 && looks_[begin - 1].kind == Look::Kind::labelled && looks_[begin].starts_empty &&
        looks_[begin - 1].width == main.width && looks_[last->end - 1].starts_empty) {
      looks_[--begin].kind = Look::Kind::row;
    }
    const std::size_t top = read_headings(begin, main.width);
    for (std::size_t i = 0; i < top; ++i) layout_.preamble.emplace_back(records_[i].text);
    collect_rows(top, begin, last->end);
    return std::move(layout_);
  }

 private:
  void warn(std::size_t record, const std::string& sentence) {
    layout_.warnings.push_back(Origin{file_, records_[record].line}.describe(sentence));
  }

  bool is_passed_over(std::size_t record) const {
    return looks_[record].kind == Look::Kind::blank || looks_[record].kind == Look::Kind::comment;
  }

  void classify() {
    Fields fields;
    for (const Record& record : records_) {
      split_fields(record.text, separator_, fields);
      if (fields.size() > limits::data_columns) {
        Origin{file_, record.line}.fail(
            fmt::format("this line has more fields than the limit of {}.", limits::data_columns));
      }
      looks_.push_back(is_comment(record.text, separator_) ? Look{Look::Kind::comment}
                                                           : look_at(fields));
    }
    // Settings come before a table, and a summary after it is short. Otherwise the labels are a
    // column.
    const auto rows = std::ranges::count(looks_, Look::Kind::row, &Look::kind);
    const auto first_row = std::ranges::find(looks_, Look::Kind::row, &Look::kind);
    const auto is_labelled = [](const Look& look) { return look.kind == Look::Kind::labelled; };
    if (rows > 0 && std::count_if(first_row, looks_.end(), is_labelled) < rows + 5) return;
    for (Look& look : looks_) {
      if (is_labelled(look)) look.kind = Look::Kind::row;
    }
  }

  std::vector<Block> find_blocks() {
    std::vector<Block> blocks;
    Title title;
    for (std::size_t i = 0; i < looks_.size(); ++i) {
      if (looks_[i].kind != Look::Kind::row) continue;
      Block block{.begin = i, .starts_table = !blocks.empty() && starts_table(i, title)};
      // Numbers with no headings, such as settings, may come before the first table.
      const bool is_untitled =
          !title.exists && !title.says_calibration && blocks.size() < most_tables;
      if (is_untitled || block.starts_table) title = title_above(i);
      std::map<std::size_t, std::size_t> rows_of_width;
      for (; i < looks_.size() && (looks_[i].kind == Look::Kind::row || is_passed_over(i)); ++i) {
        if (is_passed_over(i)) continue;
        // Headings in a comment may be all that parts two tables.
        if (i > block.begin && is_passed_over(i - 1) && starts_table(i, title)) {
          --i;
          break;
        }
        block.end = i + 1;
        ++block.rows;
        block.cells += looks_[i].filled;
        block.widest = std::max(block.widest, looks_[i].width);
        if (++rows_of_width[looks_[i].width] >= rows_of_width[block.width])
          block.width = looks_[i].width;
      }
      blocks.push_back(block);
    }
    return blocks;
  }

  Title title_above(std::size_t row) const {
    // The word is in the headings, or in a line of its own just above them.
    constexpr std::size_t reach = 3;
    Title title;
    for (std::size_t i = row;
         i-- > row - std::min(row, reach) && looks_[i].kind != Look::Kind::row;)
      title.says_calibration = title.says_calibration || says_calibration(records_[i].text);
    const auto found = headings_above(row, looks_[row].width);
    if (!found) return title;
    title.exists = title.all_have_units = true;
    for (const Heading& heading : found->headings) {
      const bool has_unit = has_known_unit(heading);
      title.has_time = title.has_time || is_named_as_time(heading);
      title.has_unit = title.has_unit || has_unit;
      title.all_have_units = title.all_have_units && has_unit;
    }
    return title;
  }

  /// Whether a log follows a table that is none, or the other way round. A note among the rows must
  /// not pass for headings, so they have to name a time or state units, or follow a line
  /// such as DATA.
  bool starts_table(std::size_t row, const Title& upper) {
    if (!upper.exists && !upper.says_calibration) return false;
    // A few notes are worth a look, but not one after every row of a long log.
    constexpr std::size_t most_looks = 1000;
    if (++titles_seen_ > most_looks) return false;
    const Title lower = title_above(row);
    const std::size_t line_above = above(row).value_or(row);
    const bool follows_text = looks_[line_above].kind == Look::Kind::text;
    if (upper.has_time) return lower.exists && !lower.has_time && lower.all_have_units;
    if (lower.has_time) return lower.has_unit || upper.says_calibration || follows_text;
    return upper.says_calibration && !lower.says_calibration && follows_text &&
           lower_case(records_[line_above].text.substr(0, 200)).find("dat") != std::string::npos;
  }

  /// The first table of two columns that is no log, in a file that has a log too.
  std::vector<Block>::const_iterator find_calibration(const std::vector<Block>& blocks) {
    if (blocks.size() < 2) return blocks.end();
    auto found = blocks.end();
    bool has_log = false;
    bool is_announced = false;
    for (auto block = blocks.begin();
         block != blocks.end() && block - blocks.begin() < static_cast<std::ptrdiff_t>(most_tables);
         ++block) {
      const Title title = title_above(block->begin);
      has_log = has_log || title.has_time || block->starts_table;
      if (title.has_time || block->width != 2 || block->rows < 2 || is_announced) continue;
      if (!title.all_have_units && !title.says_calibration) continue;
      if (found == blocks.end() || title.says_calibration) found = block;
      is_announced = title.says_calibration;
    }
    if (!has_log || found == blocks.end()) return blocks.end();
    const auto headings = headings_above(found->begin, found->width);
    const std::size_t top = headings ? headings->record : found->begin;
    layout_.calibration = records_.subspan(top, found->end - top);
    layout_.calibration_is_announced = is_announced;
    return found;
  }

  /// The nearest record above that is not blank or a comment.
  std::optional<std::size_t> above(std::size_t record) const {
    while (record-- > 0) {
      if (!is_passed_over(record)) return record;
    }
    return std::nullopt;
  }

  /// Whether only a note, or the same headings again, part the two blocks.
  bool is_continued(const Block& upper, const Block& lower) const {
    if (lower.starts_table) return false;
    if (upper.width != lower.width && upper.widest != lower.widest) return false;
    const std::size_t between = above(lower.begin).value_or(0);
    const Look& look = looks_[between];
    const bool may_be_headings = look.kind == Look::Kind::text && look.filled >= lower.width &&
                                 (separator_ != ' ' || look.filled == lower.width);
    if (!may_be_headings) return true;
    const auto earlier = above(upper.begin);
    return earlier && records_[*earlier].text == records_[between].text;
  }

  /// The record's fields, if they could head `width` columns. `row` is the first row below it.
  std::optional<std::vector<std::string>> as_headings(std::size_t record, std::size_t width,
                                                      std::size_t row) const {
    std::string_view text = records_[record].text;
    const bool in_comment = looks_[record].kind == Look::Kind::comment;
    if (in_comment) text.remove_prefix(std::min(text.find_first_not_of("#%/ "), text.size()));
    Fields fields;
    split_fields(text, separator_, fields);
    std::vector<std::string> names(fields.begin(), fields.end());
    if (separator_ == ' ') return match_spaced_headings(text, std::move(names), row);
    const Look look = look_at(fields);
    const bool fits =
        in_comment ? look.reach == width : 2 * look.filled > width || look.reach >= width;
    return fits ? std::optional(names) : std::nullopt;
  }

  // With blanks as separators, a heading may hold them too, and so may a date with its time.
  std::optional<std::vector<std::string>> match_spaced_headings(std::string_view text,
                                                                std::vector<std::string> words,
                                                                std::size_t row) const {
    Fields cells;
    split_fields(records_[row].text, ' ', cells);
    const auto is_stamp = [](std::string_view cell) {
      return Cell(cell).kind == Cell::Kind::timestamp;
    };
    const auto date = std::ranges::adjacent_find(
        cells, [&](auto a, auto b) { return is_stamp(a) && is_stamp(b); });
    std::vector<std::string> with_units;
    for (const std::string& word : words) {
      const bool is_open = !with_units.empty() && std::ranges::count(with_units.back(), '[') >
                                                      std::ranges::count(with_units.back(), ']');
      if (!with_units.empty() &&
          (is_open || word.find_first_of("[(") == 0 || word.starts_with("°"))) {
        with_units.back() += " " + word;
      } else {
        with_units.push_back(word);
      }
    }
    const std::string tabbed = replace_all(text, "  ", "\t");
    Fields wide;
    split_fields(tabbed, '\t', wide);
    std::erase(wide, "");
    for (auto names :
         {std::vector<std::string>(wide.begin(), wide.end()), with_units, std::move(words)}) {
      if (date != cells.end() && names.size() + 1 == cells.size())
        names.emplace(names.begin() + (date - cells.begin()) + 1);
      if (names.size() == cells.size()) return names;
    }
    return std::nullopt;
  }

  /// The record's units, if most of its fields are units.
  std::optional<std::vector<std::string>> as_units(std::size_t record) const {
    Fields fields;
    split_fields(records_[record].text, separator_, fields);
    std::vector<std::string> units;
    for (const std::string_view field : fields) units.push_back(unit_in_cell(field));
    // In a row of Min, Max and Avg, the first is not minutes.
    const auto is_statistic = [](std::string_view field) {
      const std::string word = lower_case(field);
      return word == "max" || word == "avg" || word == "mean" || word == "smp";
    };
    if (std::ranges::any_of(fields, is_statistic)) {
      for (std::string& unit : units) unit = lower_case(unit) == "min" ? "" : unit;
    }
    const auto count =
        std::ranges::count_if(units, [](const std::string& unit) { return !unit.empty(); });
    const bool is_most =
        count > 0 &&
        2 * static_cast<std::size_t>(count) + (fields.size() > 2 ? 1 : 0) >= looks_[record].filled;
    return is_most ? std::optional(units) : std::nullopt;
  }

  static std::vector<Heading> parse_headings(const std::vector<std::string>& names,
                                             const std::vector<std::string>& units = {}) {
    std::vector<Heading> headings;
    for (std::size_t i = 0; i < names.size(); ++i) {
      const std::string text = replace_all(replace_all(names[i], "\"\"", "\""), "\n", " ");
      Heading& heading = headings.emplace_back(parse_heading(text));
      if (i >= units.size() || units[i].empty() || units[i] == "-") continue;
      heading.unit = units[i] == "Min" && is_time_word(heading.stem) ? "min" : units[i];
      heading.unit_is_suffix = false;
    }
    tell_minima_from_minutes(headings);
    return headings;
  }

  /// The headings of the `width` columns from `row` on.
  std::optional<HeadingRows> headings_above(std::size_t row, std::size_t width) const {
    const auto nearest = above(row);
    const auto names_in = [&](std::optional<std::size_t> record) {
      const bool may_head = record && looks_[*record].kind != Look::Kind::row;
      return may_head ? as_headings(*record, width, row) : std::nullopt;
    };
    // A row of units is just above the data, or above one more row of details.
    for (const auto units_at : {nearest, nearest ? above(*nearest) : std::nullopt}) {
      const auto names_at = units_at ? above(*units_at) : std::nullopt;
      const auto names = names_at ? as_headings(*names_at, width, row) : std::nullopt;
      const auto units = names ? as_units(*units_at) : std::nullopt;
      // Between blanks, "Time [s] T [K]" is half units, but has more fields than there are columns.
      if (units && separator_ == ' ' && units->size() > names->size()) continue;
      if (!units || (units_at != nearest && looks_[*units_at].kind != Look::Kind::text)) continue;
      return HeadingRows{*names_at, parse_headings(*names, *units)};
    }
    std::optional<HeadingRows> found;
    for (const auto names_at : {nearest, row > 0 ? std::optional(row - 1) : std::nullopt}) {
      const auto names = names_in(names_at);
      if (!names) continue;
      HeadingRows other{*names_at, parse_headings(*names)};
      // A comment that states units outranks a line such as DATA BLOCK.
      const auto is_telling = [](const Heading& heading) {
        return has_known_unit(heading) || is_named_as_time(heading);
      };
      if (!found || (std::ranges::all_of(other.headings, has_known_unit) &&
                     std::ranges::none_of(found->headings, is_telling)))
        found = std::move(other);
    }
    return found;
  }

  /// Returns the first record that belongs to the headings.
  std::size_t read_headings(std::size_t row, std::size_t width) {
    auto found = headings_above(row, width);
    if (!found) return row;
    layout_.headings = std::move(found->headings);
    return found->record;
  }

  void collect_rows(std::size_t top, std::size_t begin, std::size_t end) {
    std::vector<std::size_t> notes;
    for (std::size_t i = begin; i < records_.size(); ++i) {
      const auto repeats = [&](const Record& heading) { return heading.text == records_[i].text; };
      if (is_passed_over(i)) continue;
      if (i >= end) {
        warn(i, fmt::format("the table ends before {}, and the rest was not read.",
                            in_quotes(records_[i].text)));
        break;
      }
      if (looks_[i].kind == Look::Kind::row) {
        layout_.rows.push_back(records_[i]);
        continue;
      }
      if (layout_.interrupted_at == 0) layout_.interrupted_at = records_[i].line;
      if (std::ranges::none_of(records_.subspan(top, std::min<std::size_t>(begin - top, 4)),
                               repeats))
        notes.push_back(i);
    }
    if (notes.empty()) return;
    warn(notes[0],
         fmt::format("{} lines among the rows, such as {}, are not data, and were left out.",
                     notes.size(), in_quotes(records_[notes[0]].text)));
  }

  std::span<const Record> records_;
  char separator_;
  const std::string& file_;
  std::vector<Look> looks_;
  std::size_t titles_seen_ = 0;
  Layout layout_;
};

}  // namespace

Layout find_layout(std::span<const Record> records, char separator, const std::string& file) {
  return Finder(records, separator, file).find();
}

}  // namespace backheat
