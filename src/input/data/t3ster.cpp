#include "input/data/t3ster.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <numeric>

#include "input/data/files.hpp"
#include "input/data/records.hpp"
#include "input/encoding.hpp"
#include "input/text.hpp"

// The meaning of a record's header is that which Nils Ziegeler's PyRth gives it.
namespace backheat {
namespace {

namespace fs = std::filesystem;

/// The converter has 12 bits, and the middle of its range is the reference voltage.
constexpr double highest_count = 4095;

// Lines of a record's header, from 0.
constexpr std::size_t volts_per_count_line = 6;
constexpr std::size_t sensitivity_line = 7;
constexpr std::size_t reference_line = 8;
constexpr std::size_t rows_line = 9;
constexpr std::size_t record_header_lines = 10;
// And of a calibration's.
constexpr std::size_t slope_line = 6;

// The columns of a record's sheet.
constexpr std::size_t time_column = 0;
constexpr std::size_t count_column = 1;
constexpr std::size_t volt_column = 2;

/// The times between which a die cools as the square root of time: the switching has died away,
/// and the heat has not yet crossed 0.2 mm of silicon.
constexpr double root_law_from_us = 100;
constexpr double root_law_until_us = 400;

[[noreturn]] void fail_damaged(const Origin& origin, const std::string& cause) {
  origin.fail("this T3Ster file is damaged or cut short: " + cause + ". Copy or save it again.");
}

std::optional<double> number_in(std::string_view text) {
  text = trim(text);
  const auto number = take_number(text);
  return text.empty() ? number : std::nullopt;
}

/// The lines that start with #, and the table below them.
struct Parts {
  Parts(const std::string& text, const std::string& file) {
    for (const Record& record : split_records(text, file)) {
      if (!record.text.starts_with('#')) break;
      header.push_back(record);
    }
    table = sheet_in_text(
        text, file,
        {.separator = " ", .decimal = ".", .skip_lines = header.empty() ? 0 : header.back().line});
    if (table.columns.size() > 2) {
      Origin{file}.fail(
          "this T3Ster file has several channels. Save each in a file of its own, or export it as "
          "text.");
    }
    const auto is_whole = [&](const SheetColumn& column) {
      return column.numbers == table.lines.size() && column.doubt.empty();
    };
    if (table.columns.size() < 2 || !std::ranges::all_of(table.columns, is_whole))
      fail_damaged({file}, "its rows are not all two numbers");
    if (!table.warnings.empty() || table.has_headings)
      fail_damaged({file, table.interrupted_at}, "its rows are not all two numbers");
  }

  double setting(std::size_t line, const std::string& meaning) const {
    const auto number =
        line < header.size() ? number_in(header[line].text.substr(1)) : std::nullopt;
    if (!number)
      fail_damaged({table.file, static_cast<int>(line + 1)}, "this line should be " + meaning);
    return *number;
  }

  Sheet sheet(const std::string& dialect) const {
    return {.file = table.file, .dialect = dialect, .has_headings = true, .lines = table.lines};
  }

  std::vector<Record> header;
  Sheet table;
};

Sheet parse_record(const std::string& text, const std::string& file) {
  const Parts parts(text, file);
  const double volts_per_count = parts.setting(volts_per_count_line, "the volts of a count");
  const double sensitivity = parts.setting(sensitivity_line, "the sensitivity");
  const double reference = parts.setting(reference_line, "the reference voltage");
  const double stated_rows = parts.setting(rows_line, "the number of readings");
  if (parts.header.size() != record_header_lines || volts_per_count <= 0)
    fail_damaged({file}, "its header is not that of a record of one channel");
  const std::vector<int>& lines = parts.table.lines;
  std::vector<double> counts = parts.table.columns[1].values;
  if (static_cast<double>(counts.size()) != stated_rows) {
    fail_damaged({file, lines.back()}, fmt::format("it has {} readings, and its header promises {}",
                                                   counts.size(), stated_rows));
  }
  // A count that has lost a digit is a tenth of the one before.
  if (!text.ends_with('\n') && counts.size() > 1 && 2 * counts.back() < counts[counts.size() - 2])
    fail_damaged({file, lines.back()}, "its last line is not whole");
  std::vector<double> volts;
  for (std::size_t row = 0; row < counts.size(); ++row) {
    double& count = counts[row];
    if (count < 0 || count > highest_count)
      fail_damaged({file, lines[row]}, fmt::format("a count is from 0 to {}", highest_count));
    if (count == 0 || count == highest_count) count = gap;
    volts.push_back(reference + (count - highest_count / 2) * volts_per_count);
  }
  Sheet sheet = parts.sheet("T3Ster record");
  sheet.add_column("time [us]", parts.table.columns[0].values);
  sheet.add_column("reading [counts]", std::move(counts));
  sheet.add_column("voltage [V]", std::move(volts));
  for (const std::size_t index : {count_column, volt_column}) {
    SheetColumn& column = sheet.columns[index];
    column.words = lines.size() - column.numbers;
    column.first_word = "a count at the end of the tester's range";
  }
  if (!sheet.columns[volt_column].is_numeric())
    Origin{file}.fail(
        "every reading of this record is out of the tester's range. Measure again with a wider "
        "one.");
  sheet.usual_column = volt_column;
  sheet.sensitivity = sensitivity;
  return sheet;
}

Sheet parse_calibration(const std::string& text, const std::string& file) {
  const Parts parts(text, file);
  Sheet sheet = parts.sheet("T3Ster calibration");
  sheet.add_column("temperature [degC]", parts.table.columns[0].values);
  sheet.add_column("voltage [V]", parts.table.columns[1].values);
  if (slope_line < parts.header.size())
    sheet.slope = number_in(parts.header[slope_line].text.substr(1));
  return sheet;
}

Sheet parse_power(const std::string& text, const std::string& file) {
  std::map<std::string, double> settings;
  std::string section;
  int power_line = 0;
  for (const Record& record : split_records(text, file)) {
    const std::string line = lower_case(trim(record.text));
    if (line.starts_with('[')) section = line.substr(0, 20);
    const std::size_t equals = line.find('=');
    const auto number =
        equals == std::string::npos ? std::nullopt : number_in(line.substr(equals + 1));
    if (!number) continue;
    std::string key(trim(std::string_view(line).substr(0, equals)));
    const bool is_power = key == "power" || key == "powerstep";
    if (is_power) power_line = record.line;
    settings[is_power ? "power" : section + key] = std::abs(*number);
  }
  if (power_line == 0) fail_damaged({file}, "it has no line such as Power=1.75");
  // The tester switches either the heating current or the voltage across the device.
  double fall = settings["[before]ie"] - settings["[after]ie"];
  if (fall == 0) fall = settings["[before]ucb"] - settings["[after]ucb"];
  const double power = settings["power"];
  Sheet sheet{.file = file,
              .dialect = "T3Ster power settings",
              .has_headings = true,
              .lines = {power_line, power_line},
              .is_step = true};
  sheet.add_column("time [s]", {0.0, 0.0});
  sheet.add_column("power [W]", {fall < 0 ? 0.0 : power, fall < 0 ? power : 0.0});
  if (fall != 0) return sheet;
  sheet.doubt = Origin{file, power_line}.describe(
      fmt::format("this does not say whether its {0} W were switched off or on. Write the load as "
                  "a table, such "
                  "as [[0, {0}], [0, 0]].",
                  power));
  return sheet;
}

std::string title_of(std::string_view start) {
  return lower_case(start.substr(0, start.find('\n')));
}

std::vector<fs::path> files_beside(const Sheet& record, const std::string& extension) {
  std::vector<fs::path> found;
  std::error_code error;
  const fs::path folder = fs::path(record.file).parent_path();
  for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, error)) {
    const fs::path& file = entry.path();
    if (lower_case(file.extension().string()) != extension) continue;
    if (file.stem() == fs::path(record.file).stem()) return {file};
    found.push_back(file);
  }
  return found;
}

/// The voltage at t = 0, which the switching hides, by the square-root law.
double first_voltage(const Sheet& record) {
  const std::vector<double>& times = record.columns[time_column].values;
  const std::vector<double>& volts = record.columns[volt_column].values;
  double n = 0.0;
  double x = 0.0;
  double y = 0.0;
  double xx = 0.0;
  double xy = 0.0;
  for (std::size_t row = 0; row < times.size(); ++row) {
    if (times[row] < root_law_from_us || times[row] > root_law_until_us || std::isnan(volts[row]))
      continue;
    const double root = std::sqrt(times[row]);
    n += 1;
    x += root;
    y += volts[row];
    xx += times[row];
    xy += root * volts[row];
  }
  return n < 3 ? gap : (y * xx - x * xy) / (n * xx - x * x);
}

double last_voltage(const Sheet& record) {
  const std::vector<double>& volts = record.columns[volt_column].values;
  return *std::find_if(volts.rbegin(), volts.rend(), [](double volt) { return !std::isnan(volt); });
}

double mean_of(const std::vector<double>& values) {
  return std::accumulate(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
}

}  // namespace

bool is_t3ster(std::string_view start) {
  const std::string title = title_of(start);
  const auto says = [&](const char* words) { return title.find(words) != std::string::npos; };
  return says("*t3ster*") &&
         (says("time response") || says("thermal coefficient") || says("power settings"));
}

Sheet parse_t3ster(std::string bytes, const std::string& file) {
  const std::string text = decode_text(std::move(bytes), {file}).text;
  const std::string title = title_of(text);
  if (title.find("time response") != std::string::npos) return parse_record(text, file);
  return title.find("power settings") != std::string::npos ? parse_power(text, file)
                                                           : parse_calibration(text, file);
}

std::optional<fs::path> calibration_beside(const Sheet& record) {
  // Both files give the sensitivity to five figures.
  constexpr double tolerance = 2e-4;
  const double wanted = std::abs(record.sensitivity.value_or(0.0));
  std::vector<fs::path> found = files_beside(record, ".tco");
  std::erase_if(found, [&](const fs::path& file) {
    const std::optional<double> slope = read_sheet(file)->slope;
    return !slope || std::abs(std::abs(*slope) - wanted) >= tolerance * wanted;
  });
  return found.size() == 1 ? std::optional(found[0]) : std::nullopt;
}

Calibration own_calibration_of(const Sheet& record, const Origin& origin,
                               std::vector<std::string>& warnings) {
  constexpr double span = 100.0;  // K between the two pairs of a line
  const auto file = calibration_beside(record);
  if (!file) {
    const double last = last_voltage(record);
    origin.fail(fmt::format(
        R"(this record is in volts, and no single .tco file beside it has its sensitivity. Name one with `calibration`. Or, for a junction that ends at 25 degC, give calibration = [["{:.6f} V", "25 degC"], ["{:.6f} V", "{} degC"]].)",
        last, last - span * std::abs(*record.sensitivity), 25 + span));
  }
  const auto pairs = read_sheet(*file);
  const double celsius = mean_of(pairs->columns[0].values);
  const double volts = mean_of(pairs->columns[1].values);
  warnings.push_back(origin.describe(fmt::format(
      "the volts become temperatures by the straight line of {:.5g} mV/K through the pairs in {}. "
      "Set `calibration` to that file to follow them one by one.",
      1e3 * *pairs->slope, file->filename().string())));
  return {origin,
          {{{volts, "V"}, {celsius, "degC"}},
           {{volts + span * *pairs->slope, "V"}, {celsius + span, "degC"}}}};
}

TransientSummary summarise_record(const Sheet& record) {
  TransientSummary summary{.sensitivity = std::abs(record.sensitivity.value())};
  std::array ends{first_voltage(record), last_voltage(record)};
  if (summary.sensitivity > 0) summary.rise = std::abs(ends[1] - ends[0]) / summary.sensitivity;
  for (const fs::path& file : files_beside(record, ".pwr")) {
    if (file.stem() != fs::path(record.file).stem()) continue;
    const auto settings = read_sheet(file);
    if (!settings->is_step) continue;
    summary.power = std::ranges::max(settings->columns[1].values);
    summary.power_file = file;
  }
  if (const auto file = calibration_beside(record)) {
    const Scaling scaling{.calibration = Calibration{.file = *file}};
    std::vector<std::string> ignored;
    convert_readings(ends, {record.columns[volt_column].heading, "", scaling}, "K", {record.file},
                     ignored);
    summary.calibrated_rise = std::abs(ends[1] - ends[0]);
    summary.calibration_file = *file;
  }
  return summary;
}

}  // namespace backheat
