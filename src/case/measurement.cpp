#include "case/measurement.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "input/data/files.hpp"
#include "input/data/timeline.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

using Indices = std::vector<std::size_t>;

[[noreturn]] void fail_below_zero(double kelvin, const Origin& origin) {
  origin.fail(fmt::format(
      "a reading is {:g} K, below absolute zero. Check its `unit`, `scale` or `calibration`, or "
      "list the value in `missing`.",
      kelvin));
}

/// Reads columns of values against one of arguments.
class LogReader {
 public:
  LogReader(const DataFile& data, Dimension dimension)
      : data_(data),
        dimension_(std::move(dimension)),
        owner_(read_sheet(data.files.at(0), data.format, data.origin)),
        sheet_(*owner_),
        warnings_(sheet_.warnings) {
    if (!sheet_.doubt.empty()) throw InputError(sheet_.doubt);
  }

  void use_no_argument() {
    argument_columns_ = find_time_columns(sheet_);
    const DataFormat& format = data_.format;
    if (argument_columns_.empty() && data_.time_column.empty() && data_.time_unit.empty() &&
        !format.time_offset && format.time_origin.empty()) {
      return;
    }
    warnings_.push_back(at_line(0).describe(
        "the case is steady, so the file's times are not used and its rows count as repeated "
        R"(readings. Add a [time] section, or for a sweep write target = { table = ..., of = "t" }.)"));
  }

  void use_time() {
    Timeline timeline =
        read_timeline(sheet_, data_.time_column, data_.time_unit, data_.format, data_.origin);
    arguments_ = std::move(timeline.seconds);
    argument_columns_ = timeline.columns;
    warnings_.insert(warnings_.end(), timeline.warnings.begin(), timeline.warnings.end());
  }

  void use_argument(Variable of) {
    const DataFormat& format = data_.format;
    if (format.interval || format.time_offset || !format.time_origin.empty()) {
      data_.origin.fail(R"(`interval`, `time_origin` and `time_offset` need of = "t".)");
    }
    const std::size_t column = argument_column(of);
    argument_columns_ = {column};
    const Heading& heading = sheet_.columns[column].heading;
    const Dimension dimension = dimension_of(of);
    arguments_ = sheet_.readings(column, format, warnings_);
    const Conversion to_si =
        column_conversion(heading, dimension, data_.time_unit, "of_unit", at_line(0), warnings_);
    for (double& argument : arguments_) argument = to_si(argument);
    if (dimension.is_absolute_temperature())
      check_kelvin(arguments_, heading, !data_.time_unit.empty(), "of_unit");
  }

  /// Of those that are named, or else of those that could be meant.
  std::size_t column_count() const {
    if (!data_.columns.empty()) return named_columns().size();
    return candidates(1).size();
  }

  /// `count` columns; or as many as are named, if it is absent.
  std::vector<Series> read(std::optional<std::size_t> count) {
    const Indices columns =
        data_.columns.empty() ? likely_columns(count.value_or(1)) : named_columns();
    if (count && columns.size() != *count) {
      data_.origin.fail(
          fmt::format("`column` gives {} columns of {}, but the sensor needs {}: one for each "
                      "group under `each`.",
                      columns.size(), sheet_.file, *count));
    }
    std::vector<Series> all;
    for (const std::size_t column : columns) all.push_back(series_of(column));
    all.at(0).warnings = warnings_;
    return all;
  }

 private:
  Origin at_line(int line) const { return {sheet_.file, line, data_.origin.key}; }

  bool states(std::size_t column, const Dimension& dimension) const {
    return find_conversion(sheet_.columns[column].heading.unit, dimension).has_value();
  }

  std::size_t argument_column(Variable of) const {
    if (!data_.time_column.empty()) return sheet_.find(data_.time_column, data_.origin).front();
    const std::string_view name = variable_names.at(static_cast<int>(of));
    Indices fitting;
    for (std::size_t i = 0; i < sheet_.columns.size(); ++i) {
      const std::string& stem = sheet_.columns[i].heading.stem;
      if (stem == name) return i;
      const bool is_named = of == Variable::temperature && lower_case(stem).starts_with("temp");
      if (is_named || states(i, dimension_of(of))) fitting.push_back(i);
    }
    if (fitting.size() == 1) return fitting[0];
    if (fitting.empty() && sheet_.columns.size() == 2) return 0;
    data_.origin.fail(fmt::format("say which column of {} is {}, with `of_column`. They are {}.",
                                  sheet_.file, name, sheet_.column_list()));
  }

  Indices named_columns() const {
    Indices columns;
    for (const std::string& name : data_.columns) {
      Indices found = sheet_.find(name, data_.origin);
      if (found.size() > 1) std::erase_if(found, [&](std::size_t i) { return is_argument(i); });
      columns.insert(columns.end(), found.begin(), found.end());
    }
    if (columns.empty()) data_.origin.fail("`column` matches only the time.");
    return columns;
  }

  bool is_argument(std::size_t column) const {
    return std::ranges::count(argument_columns_, column) > 0;
  }

  // With no `column`, the choice must be forced: by our own heading `value`, or by the units.
  Indices candidates(std::size_t count) const {
    if (sheet_.usual_column) return {*sheet_.usual_column};
    Indices columns;
    for (std::size_t i = 0; i < sheet_.columns.size(); ++i) {
      if (is_argument(i) || !sheet_.columns[i].is_numeric()) continue;
      if (count == 1 && sheet_.columns[i].heading.name == "value") return {i};
      columns.push_back(i);
    }
    if (columns.size() > count) {
      std::erase_if(columns, [&](std::size_t i) {
        const Heading& heading = sheet_.columns[i].heading;
        // A scale or a calibration may turn any unit into the one that is wanted.
        const bool cannot_be_meant =
            !heading.unit.empty() && !data_.scaling.is_given() && !states(i, dimension_);
        return heading.text == "#" || cannot_be_meant;
      });
    }
    return columns;
  }

  Indices likely_columns(std::size_t count) {
    Indices columns = candidates(count);
    if (columns.size() != count) {
      data_.origin.fail(fmt::format("say which {} of {} to read, with `column`. They are {}.",
                                    count == 1 ? "column" : fmt::format("{} columns", count),
                                    sheet_.file, sheet_.column_list()));
    }
    if (count > 1)
      warnings_.push_back(at_line(0).describe(
          "the columns go to the groups in the file's order. Set `column` to be sure."));
    return columns;
  }

  void check_kelvin(const std::vector<double>& values, const Heading& heading, bool is_settled,
                    const std::string& key) {
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (values[row] < 0) fail_below_zero(values[row], at_line(sheet_.lines[row]));
    }
    if (!is_settled && heading.unit_is_suffix && heading.unit == "K" &&
        std::ranges::any_of(values, [](double kelvin) { return kelvin < 150; })) {
      warnings_.push_back(at_line(0).describe(
          fmt::format("{} is taken to be in kelvin, and is very cold. Set `{}` to be sure.",
                      heading.text, key)));
    }
  }

  std::vector<double> in_si(std::size_t column) {
    const Heading& heading = sheet_.columns[column].heading;
    const Scaling& scaling = data_.scaling;
    std::vector<double> values = sheet_.readings(column, data_.format, warnings_);
    convert_readings(values, {heading, data_.unit, scaling, &sheet_}, dimension_, at_line(0),
                     warnings_);
    // Scaled volts have no true zero until a sensor's gain and offset give them one.
    const bool is_signal = scaling.scale && !scaling.calibration &&
                           find_conversion(data_.unit.empty() ? heading.unit : data_.unit, "V");
    if (dimension_.is_absolute_temperature() && !is_signal)
      check_kelvin(values, heading, !data_.unit.empty() || scaling.is_given(), "unit");
    return values;
  }

  Series series_of(std::size_t column) {
    const std::vector<double> values = in_si(column);
    Series series{.file = sheet_.file,
                  .is_step = sheet_.is_step,
                  .row_count = static_cast<int>(values.size())};
    for (std::size_t row = 0; row < values.size(); ++row) {
      if (std::isnan(values[row]) || (!arguments_.empty() && std::isnan(arguments_[row]))) continue;
      if (!arguments_.empty()) series.times.push_back(arguments_[row]);
      series.values.push_back(values[row]);
      series.lines.push_back(sheet_.lines[row]);
      series.rows.push_back(static_cast<int>(row));
    }
    if (series.values.empty())
      at_line(0).fail(in_quotes(sheet_.columns[column].heading.text) + " has no readings.");
    put_in_rising_order(series);
    return series;
  }

  // A handbook may list a property from hot to cold. Times have been checked already.
  void put_in_rising_order(Series& series) const {
    if (!series.times.empty() && series.times.front() > series.times.back()) {
      std::ranges::reverse(series.times);
      std::ranges::reverse(series.values);
      std::ranges::reverse(series.lines);
      std::ranges::reverse(series.rows);
    }
    const auto fall = std::ranges::is_sorted_until(series.times);
    if (fall == series.times.end()) return;
    at_line(series.lines[fall - series.times.begin()])
        .fail("the table's argument turns back here. Sort the rows.");
  }

  const DataFile& data_;
  Dimension dimension_;
  std::shared_ptr<const Sheet> owner_;
  const Sheet& sheet_;
  std::vector<std::string> warnings_;
  std::vector<double> arguments_;
  Indices argument_columns_;
};

LogReader reader_of(const DataFile& data, const Dimension& dimension, bool timed) {
  LogReader reader(data, dimension);
  if (timed) {
    reader.use_time();
  } else {
    reader.use_no_argument();
  }
  return reader;
}

}  // namespace

std::vector<Series> load_series(const DataFile& data, const Dimension& dimension, std::size_t count,
                                bool timed) {
  return reader_of(data, dimension, timed).read(count);
}

std::size_t count_columns(const DataFile& data, const Dimension& dimension, bool timed) {
  return reader_of(data, dimension, timed).column_count();
}

std::vector<Series> load_table(const DataFile& data, const Dimension& dimension, Variable of) {
  LogReader reader(data, dimension);
  if (of == Variable::time) {
    reader.use_time();
  } else {
    reader.use_argument(of);
  }
  return reader.read(std::nullopt);
}

Frame load_frame(const DataFile& data, std::size_t frame, const Dimension& dimension) {
  const PixelKind kind = dimension.unit == "1"                 ? PixelKind::pure_numbers
                         : dimension.is_absolute_temperature() ? PixelKind::temperatures
                                                               : PixelKind::other;
  Image image = read_image(data.files.at(frame), data.format, data.origin, kind,
                           data.pages.empty() ? 0 : data.pages.at(frame));
  const Origin origin{data.files[frame].string(), 0, data.origin.key};
  const Heading heading{.text = "the image", .unit = image.unit};
  convert_readings(image.values, {heading, data.unit, data.scaling}, dimension, origin,
                   image.warnings);
  for (const double value : image.values) {
    if (value < 0 && kind == PixelKind::temperatures) fail_below_zero(value, origin);
  }
  return {image.rows, image.columns, std::move(image.values), std::move(image.warnings)};
}

}  // namespace backheat
