#include "input/describe.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "input/data/image.hpp"
#include "input/data/timeline.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

// It writes NaN, which stands here for what is ambiguous, as null.
using Json = nlohmann::ordered_json;

struct Description {
  Json json;
  std::string text;
  std::vector<std::string> warnings;
};

struct Statistics {
  explicit Statistics(const std::vector<double>& values) {
    double sum = 0.0;
    for (const double value : values) {
      if (std::isnan(value)) continue;
      if (count++ == 0) first = value;
      last = value;
      sum += value;
      least = std::fmin(least, value);
      greatest = std::fmax(greatest, value);
    }
    if (count > 0) mean = sum / static_cast<double>(count);
  }

  std::size_t count = 0;
  double first = gap;
  double last = gap;
  double mean = gap;
  double least = gap;
  double greatest = gap;
};

std::string shown(double value) { return std::isnan(value) ? "?" : fmt::format("{:.7g}", value); }

/// Runs `read`, and turns what would stop a run into a warning.
template <class Read>
void unless_ambiguous(Description& description, const Read& read) {
  try {
    read();
  } catch (const InputError& error) {
    description.warnings.emplace_back(error.what());
  }
}

Description describe_image(const Image& image, const std::string& dialect) {
  const Statistics pixels(image.values);
  return {{{"rows", image.rows}, {"columns", image.columns}, {"mean", pixels.mean}},
          fmt::format(
              "an image of {} rows and {} columns ({})\nunit: {}\nmean {}, least {}, greatest {}\n",
              image.rows, image.columns, dialect,
              image.unit.empty() ? "not stated, so a case must give `unit`" : image.unit,
              shown(pixels.mean), shown(pixels.least), shown(pixels.greatest)),
          image.warnings};
}

Description describe_image(const Sheet& sheet) {
  const auto doubted = std::ranges::find_if(
      sheet.columns, [](const SheetColumn& column) { return !column.doubt.empty(); });
  if (doubted == sheet.columns.end()) return describe_image(image_of(sheet), sheet.dialect);
  return describe_image({static_cast<int>(sheet.lines.size()),
                         static_cast<int>(sheet.columns.size()),
                         {},
                         "",
                         {doubted->doubt}},
                        sheet.dialect);
}

void describe_channel(const Sheet& sheet, std::size_t index, bool is_time, Description& log) {
  const Heading& heading = sheet.columns[index].heading;
  std::vector<double> values;
  const DataFormat format{.missing = is_time ? std::optional(std::vector<double>()) : std::nullopt};
  unless_ambiguous(log, [&] { values = sheet.readings(index, format, log.warnings); });
  const Statistics readings(values);
  const std::size_t count = values.empty() ? sheet.columns[index].numbers : readings.count;
  log.json["channels"].push_back({{"name", heading.name},
                                  {"unit", heading.unit.empty() ? Json() : Json(heading.unit)},
                                  {"count", count},
                                  {"first", readings.first},
                                  {"last", readings.last},
                                  {"mean", readings.mean}});
  log.text += fmt::format("{:>3}  {:<24} {:<10} {:>8} {:>13} {:>13} {:>13}\n", index + 1,
                          heading.name, heading.unit.empty() ? "?" : heading.unit, count,
                          shown(readings.first), shown(readings.last), shown(readings.mean));
}

Description describe_log(const Sheet& sheet) {
  Description log{.warnings = sheet.warnings};
  Timeline timeline{.columns = find_time_columns(sheet)};
  unless_ambiguous(log, [&] { timeline = read_timeline(sheet, "", "", {}, {}); });
  log.warnings.insert(log.warnings.end(), timeline.warnings.begin(), timeline.warnings.end());
  const Statistics times(timeline.seconds);
  log.json = {{"rows", sheet.lines.size()},
              {"duration", times.last - times.first},
              {"channels", Json::array()}};
  log.text = fmt::format("a log of {} rows, on lines {} to {} ({})\n", sheet.lines.size(),
                         sheet.lines.front(), sheet.lines.back(), sheet.dialect);
  std::vector<std::string> names;
  for (const std::size_t i : timeline.columns)
    names.push_back(in_quotes(sheet.columns[i].heading.text));
  if (!names.empty()) {
    log.text += fmt::format("time: {}, from {} s to {} s, a duration of {} s\n",
                            list_in_words(names, "and"), shown(times.first), shown(times.last),
                            shown(times.last - times.first));
  }
  log.text += fmt::format("{:>3}  {:<24} {:<10} {:>8} {:>13} {:>13} {:>13}\n", "", "column", "unit",
                          "count", "first", "last", "mean");
  std::vector<std::string> without_unit;
  for (std::size_t i = 0; i < sheet.columns.size(); ++i) {
    if (!sheet.columns[i].is_numeric()) continue;
    const bool is_time = std::ranges::count(timeline.columns, i) > 0;
    describe_channel(sheet, i, is_time, log);
    if (!is_time && sheet.columns[i].heading.unit.empty())
      without_unit.push_back(in_quotes(sheet.columns[i].heading.name));
  }
  if (!without_unit.empty()) {
    log.warnings.push_back(Origin{sheet.file}.describe(
        "no unit is stated for " + list_in_words(without_unit) + ". A case gives it with `unit`."));
  }
  return log;
}

Description describe(const std::filesystem::path& file) {
  if (is_tiff(file)) return describe_image(read_image(file), "floating-point TIFF");
  const Sheet sheet = read_sheet(file);
  return looks_like_image(sheet) ? describe_image(sheet) : describe_log(sheet);
}

}  // namespace

std::string describe_data_file(const std::filesystem::path& file, bool json,
                               std::ostream& json_warnings) {
  const Description description = describe(file);
  std::string warnings;
  for (const std::string& warning : description.warnings) warnings += "warning: " + warning + "\n";
  if (!json) return file.string() + ": " + description.text + warnings;
  json_warnings << warnings;
  return description.json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace backheat
