#include "input/data/workbook.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <map>
#include <utility>

#include "input/data/foreign.hpp"
#include "input/data/workbook_cells.hpp"
#include "input/data/xml.hpp"
#include "input/data/zip.hpp"
#include "input/limits.hpp"
#include "input/text.hpp"

// A workbook is a zip archive of XML parts, as ECMA-376 lays down.
namespace backheat {
namespace {

/// A sheet with this share of the largest one's numbers could as well be the one that is meant.
constexpr double rival_share = 0.25;

std::optional<std::size_t> whole_in(std::string_view text) {
  std::size_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

/// A sheet as lines of fields between tabs.
class Grid {
 public:
  Grid(const Origin& file, std::size_t most_bytes) : file_(file), most_bytes_(most_bytes) {}

  /// Rows and columns count from 1, and cells come in the order of reading.
  void put(std::size_t row, std::size_t column, const std::string& field) {
    if (trim(field).empty()) return;
    if (row > limits::data_lines || column > limits::data_columns) fail_beyond_limits();
    const bool is_new = rows_.empty() || row > rows_.back().number;
    if (row == 0 || (!is_new && (row < rows_.back().number || column <= rows_.back().last)))
      file_.fail("the cells of this workbook are out of order. Save it again.");
    if (is_new) rows_.push_back({row, column, column, ""});
    Row& line = rows_.back();
    line.text.append(column - line.last, '\t').append(field);
    line.last = column;
    first_ = std::min(first_, column);
    last_ = std::max(last_, column);
    bytes_ += field.size();
    if (size() > most_bytes_) fail_beyond_limits();
    numbers_ += Cell(trim(field)).has_data() ? 1 : 0;
  }

  std::size_t numbers() const { return numbers_; }
  std::size_t size() const {
    return rows_.empty() ? 0 : bytes_ + rows_.size() * (last_ - first_ + 1) + rows_.back().number;
  }

  /// From the first column that is used to the last.
  std::string text() const {
    std::string all;
    std::size_t written = 0;
    for (const Row& row : rows_) {
      all.append(row.number - written - 1, '\n').append(row.first - first_, '\t');
      all.append(row.text).append(last_ - row.last, '\t').append("\n");
      written = row.number;
    }
    return all;
  }

 private:
  struct Row {
    std::size_t number = 0;
    std::size_t first = 0;
    std::size_t last = 0;
    std::string text;
  };

  [[noreturn]] void fail_beyond_limits() const {
    file_.fail(
        "the cells of this workbook spread beyond the limit for its size. Clear those that lie far "
        "from the table, or save the sheet as CSV.");
  }

  Origin file_;
  std::size_t most_bytes_;
  std::vector<Row> rows_;
  std::size_t first_ = limits::data_columns;
  std::size_t last_ = 0;
  std::size_t bytes_ = 0;
  std::size_t numbers_ = 0;
};

/// Collects the text of a string, which may be in runs, less any guide to its pronunciation.
struct StringReader {
  void open(const XmlElement& element) {
    if (element.name == "t") is_wanted = element.parent != "rPh";
  }
  void close(std::string_view name, std::string_view run) {
    if (name == "t" && is_wanted) text += run;
  }
  std::string take() { return text_field(std::exchange(text, "")); }

  std::string text;
  bool is_wanted = false;
};

class Workbook {
 public:
  struct Tab {
    std::string name;
    std::string part;
    bool is_hidden = false;
  };

  explicit Workbook(const std::filesystem::path& file) : origin_{file.string()}, archive_(file) {
    const std::string main = main_part();
    const std::map<std::string, Link> links = links_of(main);
    parse(main, {[&](const XmlElement& element) {
            if (element.name == "workbookPr") {
              const std::string_view flag = element.attribute("date1904");
              counts_from_1904_ = counts_from_1904_ || flag == "1" || flag == "true";
            }
            if (element.name != "sheet") return;
            const auto link = links.find(std::string(element.attribute("id")));
            if (link == links.end() || link->second.type != "worksheet") return;
            if (tabs_.size() == limits::workbook_sheets) fail_too_many_parts();
            tabs_.push_back({std::string(element.attribute("name")), link->second.part,
                             lower_case(element.attribute("state")).ends_with("hidden")});
          }});
    if (tabs_.empty())
      origin_.fail("this has no sheets of a workbook. Save the table as .xlsx or as CSV.");
    for (const auto& [id, link] : links) {
      if (link.type == "sharedStrings" && strings_.empty()) read_strings(link.part);
      if (link.type == "styles" && styles_.empty()) read_styles(link.part);
    }
  }

  const std::vector<Tab>& tabs() const { return tabs_; }

  Grid read(const Tab& tab) {
    Grid grid(origin_, archive_.limit() - written_);
    std::size_t row = 0;
    std::size_t column = 0;
    std::string type;
    std::string value;
    NumberStyle style = NumberStyle::plain;
    StringReader inline_string;
    const auto open = [&](const XmlElement& element) {
      inline_string.open(element);
      if (element.name == "row") {
        row = whole_in(element.attribute("r")).value_or(row + 1);
        column = 0;
      } else if (element.name == "c") {
        column = column_in(element.attribute("r")).value_or(column + 1);
        type = element.attribute("t");
        const std::size_t index = whole_in(element.attribute("s")).value_or(0);
        style = index < styles_.size() ? styles_[index] : NumberStyle::plain;
        value.clear();
      }
    };
    const auto close = [&](std::string_view name, std::string_view text) {
      inline_string.close(name, text);
      if (name == "v") value = text;
      if (name != "c") return;
      grid.put(row, column,
               type == "inlineStr" ? inline_string.take() : field_of(type, value, style));
    };
    parse(tab.part, {open, close});
    written_ += grid.size();
    return grid;
  }

 private:
  struct Link {
    std::string type;
    std::string part;
  };

  [[noreturn]] void fail_too_many_parts() const {
    origin_.fail(fmt::format(
        "this workbook has more sheets or parts than the limit of {}. Save the sheet on its own.",
        limits::workbook_sheets));
  }

  void parse(const std::string& part, const XmlHandlers& handlers) {
    parse_xml([&](const TakePiece& take) { archive_.read(part, take); }, handlers, origin_);
  }

  /// What a part refers to, by its name for each. The empty part is the archive itself.
  std::map<std::string, Link> links_of(const std::filesystem::path& part) {
    std::map<std::string, Link> links;
    const std::filesystem::path folder = part.parent_path();
    const std::string list = (folder / "_rels" / part.filename()).string() + ".rels";
    if (!archive_.has(list)) return links;
    parse(list, {[&](const XmlElement& element) {
            if (element.name != "Relationship") return;
            if (links.size() == limits::workbook_sheets) fail_too_many_parts();
            const std::string_view type = element.attribute("Type");
            links[std::string(element.attribute("Id"))] = {
                std::string(type.substr(type.rfind('/') + 1)),
                (folder / element.attribute("Target")).lexically_normal().relative_path().string()};
          }});
    return links;
  }

  std::string main_part() {
    for (const auto& [id, link] : links_of("")) {
      if (link.type != "officeDocument") continue;
      if (link.part.ends_with(".bin")) refuse_format(Foreign::xlsb, origin_.file);
      return link.part;
    }
    const auto is_array = [](const std::string& name) { return name.ends_with(".npy"); };
    if (archive_.has("mimetype") && archive_.has("content.xml"))
      refuse_format(Foreign::ods, origin_.file);
    refuse_format(std::ranges::any_of(archive_.names(), is_array) ? Foreign::npz : Foreign::zip,
                  origin_.file);
  }

  void read_strings(const std::string& part) {
    StringReader reader;
    parse(part, {[&](const XmlElement& element) { reader.open(element); },
                 [&](std::string_view name, std::string_view text) {
                   reader.close(name, text);
                   if (name != "si") return;
                   strings_ += reader.take();
                   string_ends_.push_back(strings_.size());
                 }});
  }

  void read_styles(const std::string& part) {
    std::map<std::size_t, NumberStyle> own;
    parse(part, {[&](const XmlElement& element) {
            const std::size_t format = whole_in(element.attribute("numFmtId")).value_or(0);
            if (element.name == "numFmt" && element.parent == "numFmts")
              own[format] = style_of_format(element.attribute("formatCode"));
            if (element.name == "xf" && element.parent == "cellXfs")
              styles_.push_back(own.contains(format) ? own[format] : style_of_format(format));
          }});
  }

  /// From a cell's name: AB12 is in column 28.
  static std::optional<std::size_t> column_in(std::string_view name) {
    std::size_t column = 0;
    for (const char letter : lower_case(name.substr(0, 5))) {
      if (!is_letter(letter)) break;
      column = 26 * column + (letter - 'a' + 1);
    }
    return column > 0 ? std::optional(column) : std::nullopt;
  }

  std::string field_of(const std::string& type, std::string_view value, NumberStyle style) const {
    if (value.empty()) return "";
    if (type == "s") {
      const auto index = whole_in(value);
      if (!index || *index >= string_ends_.size())
        origin_.fail("a cell of this workbook has lost its text. Save it again.");
      const std::size_t start = *index == 0 ? 0 : string_ends_[*index - 1];
      return strings_.substr(start, string_ends_[*index] - start);
    }
    std::string_view rest = value;
    const auto number = type.empty() || type == "n" ? take_number(rest) : std::nullopt;
    return number && rest.empty() ? number_field(*number, style, counts_from_1904_)
                                  : text_field(value);
  }

  Origin origin_;
  ZipArchive archive_;
  std::vector<Tab> tabs_;
  std::string strings_;  ///< all that cells share, end to end
  std::vector<std::size_t> string_ends_;
  std::vector<NumberStyle> styles_;
  bool counts_from_1904_ = false;
  std::size_t written_ = 0;  ///< bytes of all the grids so far
};

std::vector<Workbook::Tab> tabs_to_read(const Workbook& workbook, const std::string& wanted,
                                        const Origin& file) {
  std::vector<Workbook::Tab> tabs = workbook.tabs();
  if (wanted.empty()) {
    std::erase_if(tabs, [](const Workbook::Tab& tab) { return tab.is_hidden; });
    return tabs.empty() ? workbook.tabs() : tabs;
  }
  std::vector<std::string> names;
  for (const Workbook::Tab& tab : tabs) {
    if (lower_case(tab.name) == lower_case(wanted)) return {tab};
    names.push_back(in_quotes(tab.name));
  }
  const std::size_t number = whole_in(wanted).value_or(0);
  if (number >= 1 && number <= tabs.size()) return {tabs[number - 1]};
  file.fail(fmt::format("there is no sheet {}. Set `sheet` to {}.", in_quotes(wanted),
                        list_in_words(names)));
}

/// A title in the first column leaves empty ones before a table that starts further right.
void drop_empty_margin(Sheet& sheet) {
  const auto numbered = [](std::size_t index) { return fmt::format("column {}", index + 1); };
  const auto is_empty = [&](std::size_t index) {
    const SheetColumn& column = sheet.columns[index];
    return column.heading.text == numbered(index) &&
           column.numbers + column.words + column.timestamps.size() == 0;
  };
  std::size_t margin = 0;
  while (margin + 1 < sheet.columns.size() && is_empty(margin)) ++margin;
  for (std::size_t index = margin; index < sheet.columns.size(); ++index) {
    Heading& heading = sheet.columns[index].heading;
    if (heading.text == numbered(index))
      heading.text = heading.name = heading.stem = numbered(index - margin);
  }
  sheet.columns.erase(sheet.columns.begin(),
                      sheet.columns.begin() + static_cast<std::ptrdiff_t>(margin));
}

}  // namespace

Sheet read_workbook(const std::filesystem::path& file, const DataFormat& format) {
  const Origin origin{file.string()};
  Workbook workbook(file);
  std::optional<Grid> largest;
  std::string name;
  std::size_t runner_up = 0;
  std::vector<std::string> with_numbers;
  for (const Workbook::Tab& tab : tabs_to_read(workbook, format.sheet, origin)) {
    Grid grid = workbook.read(tab);
    if (grid.numbers() > 0) with_numbers.push_back(in_quotes(tab.name));
    if (largest) runner_up = std::max(runner_up, std::min(grid.numbers(), largest->numbers()));
    if (largest && grid.numbers() <= largest->numbers()) continue;
    largest = std::move(grid);
    name = in_quotes(tab.name);
  }
  if (with_numbers.empty()) {
    origin.fail("there are no numbers on the sheet " + name +
                ". If it has formulas, open the workbook and save it, which stores their values.");
  }
  DataFormat as_text = format;
  as_text.separator = "\t";
  Sheet sheet = sheet_in_text(largest->text(), origin.file, as_text);
  drop_empty_margin(sheet);
  sheet.dialect = "a workbook's sheet " + name;
  if (runner_up == 0) return sheet;
  const std::string several = "the sheets " + list_in_words(with_numbers, "and") + " hold numbers";
  if (static_cast<double>(runner_up) >= rival_share * static_cast<double>(largest->numbers())) {
    sheet.doubt = origin.describe(several + ". Choose one, as in sheet = " + name + ".");
  } else {
    sheet.warnings.push_back(origin.describe(several + ", and the largest, " + name +
                                             ", was read. Set `sheet` to be sure."));
  }
  return sheet;
}

}  // namespace backheat
