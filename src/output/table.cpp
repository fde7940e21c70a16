#include "output/table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "input/text.hpp"
#include "output/whole_file.hpp"

namespace backheat {
namespace {

// A name stays text: it is quoted if it must be, and marked so that no spreadsheet runs it.
std::string cell_of(std::string word) {
  if (!word.empty() && std::string_view("=+-@\t\r").find(word[0]) != std::string_view::npos) {
    word.insert(0, "'");
  }
  if (word.find_first_of(",\"\r\n") == std::string::npos) return word;
  return "\"" + replace_all(word, "\"", "\"\"") + "\"";
}

std::string heading_of(const Table& table, const TemperatureUnit& unit) {
  std::vector<std::string> cells;
  for (const Column& column : table.columns) {
    cells.push_back(
        cell_of(column.unit.empty() ? column.name : column.name + " [" + unit.label(column) + "]"));
  }
  return fmt::format("{}\n", fmt::join(cells, ","));
}

void append_row(const Table& table, std::size_t row, const TemperatureUnit& unit,
                std::vector<char>& text) {
  for (const Column& column : table.columns) {
    if (&column != &table.columns.front()) text.push_back(',');
    if (row < column.words.size()) {
      std::ranges::copy(cell_of(column.words[row]), std::back_inserter(text));
    } else if (row < column.numbers.size() && !std::isnan(column.numbers[row])) {
      fmt::format_to(std::back_inserter(text), "{}", unit.shown(column.numbers[row], column.kind));
    }
  }
  text.push_back('\n');
}

}  // namespace

Column& Table::column(const std::string& name, const std::string& unit, Column::Kind kind) {
  const auto found = std::ranges::find(columns, name, &Column::name);
  return found != columns.end() ? *found : columns.emplace_back(Column{name, unit, kind});
}

const Column* Table::find(const std::string& name) const {
  const auto found = std::ranges::find(columns, name, &Column::name);
  return found != columns.end() ? &*found : nullptr;
}

TemperatureUnit::TemperatureUnit(std::string unit) : name(std::move(unit)) {}

double TemperatureUnit::shown(double kelvin, Column::Kind kind) const {
  if (kind == Column::Kind::plain || name == "K") return kelvin;
  const bool is_absolute = kind == Column::Kind::temperature;
  const double celsius = is_absolute ? kelvin - 273.15 : kelvin;
  return name == "degC" ? celsius : 1.8 * celsius + (is_absolute ? 32.0 : 0.0);
}

std::string TemperatureUnit::label(const Column& column) const {
  return column.kind == Column::Kind::plain ? column.unit : name;
}

void write_csv(Communicator comm, const Table& table, const TemperatureUnit& unit,
               const std::filesystem::path& path) {
  // Each rank is sent the rows of one stretch of keys, and writes that stretch of the file.
  struct Row {
    std::int64_t key;
    std::size_t start;
    std::size_t length;
  };
  const std::int64_t last = comm.max(table.keys.empty() ? 0 : std::ranges::max(table.keys));
  const std::int64_t stretch = last / comm.size() + 1;
  std::vector<std::vector<char>> texts(comm.size());
  std::vector<std::vector<Row>> rows(comm.size());
  for (std::size_t row = 0; row < table.keys.size(); ++row) {
    const std::int64_t rank = table.keys[row] / stretch;
    const std::size_t start = texts[rank].size();
    append_row(table, row, unit, texts[rank]);
    rows[rank].push_back({table.keys[row], start, texts[rank].size() - start});
  }
  texts = comm.exchange(texts);
  rows = comm.exchange(rows);
  std::vector<std::pair<std::int64_t, std::string_view>> lines;
  for (int rank = 0; rank < comm.size(); ++rank) {
    for (const Row& row : rows[rank]) {
      lines.emplace_back(row.key, std::string_view(texts[rank].data() + row.start, row.length));
    }
  }
  std::ranges::sort(lines, {}, [](const auto& line) { return line.first; });
  std::string text = comm.is_root() ? heading_of(table, unit) : "";
  for (const auto& line : lines) text += line.second;

  const std::int64_t offset = comm.offset(static_cast<std::int64_t>(text.size()));
  const std::filesystem::path partial = partial_name(path);
  comm.on_root([&] { write_whole(partial, ""); });
  comm.together([&] { write_at(partial, offset, text); });
  comm.on_root([&] { std::filesystem::rename(partial, path); });
}

}  // namespace backheat
