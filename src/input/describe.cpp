#include "input/describe.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "input/data/files.hpp"
#include "input/data/npy.hpp"
#include "input/data/t3ster.hpp"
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
  explicit Statistics(const std::vector<double>& values) { add(values); }

  void add(const std::vector<double>& values) {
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
  double sum = 0.0;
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

std::string unit_in_words(const std::string& unit) {
  if (unit.empty()) return "not stated, so a case must give `unit`";
  return unit == counts_unit ? unit + ", so a case must give `scale` or `calibration`" : unit;
}

Description describe_image(const Image& image, const Statistics& pixels,
                           const std::string& dialect) {
  return {{{"rows", image.rows}, {"columns", image.columns}, {"mean", pixels.mean}},
          fmt::format(
              "an image of {} rows and {} columns ({})\nunit: {}\nmean {}, least {}, greatest {}\n",
              image.rows, image.columns, dialect, unit_in_words(image.unit), shown(pixels.mean),
              shown(pixels.least), shown(pixels.greatest)),
          image.warnings};
}

Description describe_image(const Sheet& sheet) {
  const auto doubted = std::ranges::find_if(
      sheet.columns, [](const SheetColumn& column) { return !column.doubt.empty(); });
  const Image image = doubted == sheet.columns.end() ? image_of(sheet)
                                                     : Image{static_cast<int>(sheet.lines.size()),
                                                             static_cast<int>(sheet.columns.size()),
                                                             {},
                                                             "",
                                                             {doubted->doubt}};
  return describe_image(image, Statistics(image.values), sheet.dialect);
}

/// The mean, the least and the greatest are those of all the frames that are looked at.
Description describe_recording(const std::filesystem::path& file, const Recording& recording) {
  // Enough to show a sequence's course in a second or two, without reading gigabytes.
  constexpr std::size_t most_pixels = 50'000'000;
  constexpr std::size_t most_lines = 20;
  const Image first = read_image(file);
  if (recording.frames == 1)
    return describe_image(first, Statistics(first.values), recording.dialect);
  const std::vector<double>& times = recording.times;
  const std::size_t stride = 1 + (recording.frames - 1) * first.values.size() / most_pixels;
  const std::size_t line_stride = stride * (1 + (recording.frames - 1) / stride / most_lines);
  Statistics all(std::vector<double>{});
  Description frames{.json = Json::array(),
                     .text = fmt::format("{:>6} {:>13} {:>13}\n", "frame", "time [s]", "mean")};
  for (std::size_t k = 0; k < recording.frames && frames.warnings.empty(); k += stride) {
    unless_ambiguous(frames, [&] {
      const Image image = k == 0 ? first : read_image(file, {}, {}, PixelKind::other, k);
      if (image.rows != first.rows || image.columns != first.columns) {
        Origin{file.string()}.fail(
            fmt::format("frame {} has another size than the first, and the rest were not looked "
                        "at. Choose with `frame`.",
                        k + 1));
      }
      all.add(image.values);
      if (k % line_stride != 0) return;
      const double time = times.empty() ? gap : std::round((times[k] - times[0]) * 1e3) / 1e3;
      const double mean = Statistics(image.values).mean;
      frames.json.push_back({{"frame", k + 1}, {"time", time}, {"mean", mean}});
      frames.text += fmt::format("{:>6} {:>13} {:>13}\n", k + 1, shown(time), shown(mean));
    });
  }
  Description description = describe_image(first, all, recording.dialect);
  description.json["frames"] = recording.frames;
  description.json["samples"] = frames.json;
  description.text =
      fmt::format("{} frames{}, each {}{}", recording.frames,
                  stride > 1 ? fmt::format(" (one in {} was looked at)", stride) : "",
                  description.text, frames.text);
  description.warnings.insert(description.warnings.end(), frames.warnings.begin(),
                              frames.warnings.end());
  return description;
}

void describe_transient(const Sheet& record, Description& log) {
  const TransientSummary summary = summarise_record(record);
  log.json["power"] = summary.power;
  log.json["sensitivity"] = summary.sensitivity;
  log.json["rise"] = summary.rise;
  log.text += summary.power_file.empty()
                  ? "power: not known, as there is no .pwr file of the same name\n"
                  : fmt::format("power: {} W, from {}\n", shown(summary.power),
                                summary.power_file.filename().string());
  log.text += fmt::format("sensitivity: {} mV/K\n", shown(1e3 * summary.sensitivity));
  if (std::isnan(summary.rise)) return;
  log.text +=
      fmt::format("rise: {:.2f} K, with the start found by the square root of time", summary.rise);
  if (!summary.calibration_file.empty()) {
    log.text += fmt::format("; {:.2f} K by the single pairs of {}", summary.calibrated_rise,
                            summary.calibration_file.filename().string());
  }
  log.text += "\n";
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
  if (!sheet.slope) unless_ambiguous(log, [&] { timeline = read_timeline(sheet, "", "", {}, {}); });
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
  if (const auto& pairs = sheet.calibration) {
    log.text += fmt::format(
        "{}: {} pairs of {}, on lines {} to {}\n",
        sheet.calibration_is_announced ? "calibration" : "perhaps a calibration",
        pairs->lines.size(), pairs->column_list(), pairs->lines.front(), pairs->lines.back());
  }
  if (sheet.sensitivity) unless_ambiguous(log, [&] { describe_transient(sheet, log); });
  if (!without_unit.empty()) {
    log.warnings.push_back(Origin{sheet.file}.describe(
        "no unit is stated for " + list_in_words(without_unit) + ". A case gives it with `unit`."));
  }
  return log;
}

/// A matrix may be a log as well as an image.
bool is_npy_log(const std::filesystem::path& file) {
  const NpyUses uses = uses_of_npy(file);
  return uses.table && (!uses.image || !looks_like_image(*read_sheet(file)));
}

Description describe(const std::filesystem::path& file) {
  const FileKind kind = kind_of_data_file(file);
  if (kind == FileKind::npy && is_npy_log(file)) return describe_log(*read_sheet(file));
  if (const auto recording = open_recording(file)) return describe_recording(file, *recording);
  const auto sheet = read_sheet(file);
  Description description =
      looks_like_image(*sheet) ? describe_image(*sheet) : describe_log(*sheet);
  if (!sheet->doubt.empty()) description.warnings.push_back(sheet->doubt);
  return description;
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
