#include "input/data/timeline.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "input/data/subseconds.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

constexpr double day_seconds = 86400.0;

using Stamps = std::vector<std::optional<Timestamp>>;

bool is_known(double seconds) { return !std::isnan(seconds); }

const Timestamp& first_of(const Stamps& stamps) {
  return **std::ranges::find_if(stamps, [](const auto& stamp) { return stamp.has_value(); });
}

/// The column, and the one beside it that has the date or the clock that it lacks.
std::vector<std::size_t> with_partner(const Sheet& sheet, std::size_t index) {
  if (!sheet.columns[index].holds_times()) return {index};
  const auto has_only = [&](std::size_t i, bool date) {
    if (i >= sheet.columns.size() || !sheet.columns[i].holds_times()) return false;
    const Stamps& stamps = sheet.columns[i].timestamps;
    return std::ranges::all_of(stamps, [date](const auto& stamp) {
      return !stamp || (date ? stamp->seconds == 0 && stamp->date != Timestamp::Date::none
                             : stamp->date == Timestamp::Date::none);
    });
  };
  for (const std::size_t other : {index + 1, index - 1}) {
    if (has_only(index, true) && has_only(other, false)) return {index, other};
    if (has_only(index, false) && has_only(other, true)) return {other, index};
  }
  return {index};
}

std::optional<std::size_t> first_fall(const std::vector<double>& seconds) {
  double latest = -std::numeric_limits<double>::infinity();
  for (std::size_t row = 0; row < seconds.size(); ++row) {
    if (seconds[row] < latest) return row;
    if (is_known(seconds[row])) latest = seconds[row];
  }
  return std::nullopt;
}

double longest_step(std::vector<double> seconds) {
  std::erase_if(seconds, [](double time) { return !is_known(time); });
  double longest = 0.0;
  for (std::size_t i = 1; i < seconds.size(); ++i)
    longest = std::max(longest, seconds[i] - seconds[i - 1]);
  return longest;
}

/// Turns dates and clock times into seconds.
class Calendar {
 public:
  Calendar(const Sheet& sheet, const DataFormat& format, const Origin& origin, Timeline& timeline)
      : sheet_(sheet),
        format_(format),
        origin_(origin),
        timeline_(timeline),
        stamps_(sheet.columns[timeline.columns.back()].timestamps) {
    if (timeline.columns.size() > 1) add_dates(sheet.columns[timeline.columns[0]].timestamps);
    add_subseconds();
  }

  std::vector<double> seconds(const std::string& unit) {
    settle_short_clocks(unit);
    const bool unordered = std::ranges::any_of(stamps_, [](const auto& stamp) {
      return stamp && stamp->date == Timestamp::Date::unordered;
    });
    if (unordered && format_.date_order.empty()) return seconds_in_likely_order();
    const auto times = seconds_in(format_.date_order.empty() ? "DMY" : format_.date_order);
    if (!times) fail_on_date();
    return *times;
  }

 private:
  void add_dates(const Stamps& dates) {
    // Some loggers write the date only when it changes.
    Timestamp date = first_of(dates);
    for (std::size_t row = 0; row < stamps_.size(); ++row) {
      date = dates[row].value_or(date);
      if (!stamps_[row]) continue;
      stamps_[row]->date = date.date;
      stamps_[row]->fields = date.fields;
      stamps_[row]->clock = Timestamp::Clock::full;
    }
  }

  void add_subseconds() {
    if (first_of(stamps_).clock != Timestamp::Clock::full) return;
    std::vector<double> seconds;
    for (const auto& stamp : stamps_) seconds.push_back(stamp ? stamp->seconds : gap);
    const auto fine =
        find_subseconds(sheet_, timeline_.columns.back(), seconds, timeline_.warnings);
    if (!fine) return;
    timeline_.columns.push_back(fine->column);
    for (std::size_t row = 0; row < stamps_.size(); ++row) {
      if (stamps_[row]) stamps_[row]->seconds += fine->seconds[row];
    }
  }

  [[noreturn]] void fail_on_date() const {
    Origin{sheet_.file, bad_line_, origin_.key}.fail(
        "this date does not exist. Check it, and `date_order`.");
  }

  void settle_short_clocks(const std::string& unit) {
    if (first_of(stamps_).clock != Timestamp::Clock::two_fields) return;
    if (std::ranges::any_of(stamps_, [](const auto& stamp) {
          return stamp && stamp->seconds != 0 && stamp->clock == Timestamp::Clock::full;
        }))
      return;
    const std::string heading = lower_case(sheet_.columns[timeline_.columns[0]].heading.text);
    double last_field = unit.empty() ? 0.0 : conversion_of(unit, "s", origin_).scale;
    if (unit.empty() && heading.find("m:s") != std::string::npos) last_field = 1;
    if (unit.empty() && heading.find("h:m") != std::string::npos) last_field = 60;
    if (last_field != 1 && last_field != 60) {
      origin_.fail(fmt::format(
          R"(the times in {} may be hours:minutes or minutes:seconds. Set time_unit = "min" or "s", for their last field.)",
          sheet_.file));
    }
    for (auto& stamp : stamps_) {
      if (stamp) stamp->seconds *= last_field / 60;
    }
  }

  /// From the midnight before the first row.
  std::optional<double> moment(const Timestamp& stamp, std::string_view order, double near) const {
    const Timestamp& first = first_;
    const double local = stamp.seconds - (stamp.zone && first.zone ? *stamp.zone - *first.zone : 0);
    if (stamp.date == Timestamp::Date::none || first.date == Timestamp::Date::none) {
      // A clock that falls by over half a day has passed midnight.
      return local + day_seconds * std::max(0.0, std::ceil((near - local) / day_seconds - 0.5));
    }
    const auto day = stamp.day(order);
    const auto first_day = first.day(order);
    if (!day || !first_day) return std::nullopt;
    return local + day_seconds * (*day - *first_day);
  }

  std::optional<double> zero(std::string_view order) const {
    if (const auto stamp = parse_timestamp(format_.time_origin))
      return moment(*stamp, order, first_.seconds);
    if (!format_.time_origin.empty() && format_.time_origin != "first") {
      origin_.fail(fmt::format(
          R"({} has clock times, so `time_origin` must be one too, or "first".)", sheet_.file));
    }
    // 00:00:10 is a stopwatch rather than ten seconds past midnight.
    const bool is_stopwatch = format_.time_origin.empty() && first_.date == Timestamp::Date::none &&
                              first_.seconds < 3600;
    if (is_stopwatch && first_.seconds > 0) {
      timeline_.warnings.push_back(Origin{sheet_.file}.describe(
          R"(the times are taken to count from 00:00:00. Set time_origin = "first" if they are times of day.)"));
    }
    return is_stopwatch ? 0.0 : first_.seconds;
  }

  std::optional<std::vector<double>> seconds_in(std::string_view order) {
    first_ = first_of(stamps_);
    std::vector<double> times(stamps_.size(), gap);
    const auto start = zero(order);
    double latest = 0.0;
    for (std::size_t row = 0; row < stamps_.size(); ++row) {
      if (!stamps_[row]) continue;
      const auto time = moment(*stamps_[row], order, latest);
      if (!time || !start) {
        bad_line_ = std::max(bad_line_, sheet_.lines[row]);
        return std::nullopt;
      }
      latest = *time;
      // To the nanosecond, or a time of day would leave its rounding error in a short time.
      times[row] = std::round((*time - *start) * 1e9) / 1e9;
    }
    return times;
  }

  std::vector<double> seconds_in_likely_order() {
    std::vector<std::pair<std::string, std::vector<double>>> readings;
    for (const char* order : {"DMY", "MDY", "YMD"}) {
      if (auto times = seconds_in(order)) readings.emplace_back(order, std::move(*times));
    }
    if (readings.empty()) fail_on_date();
    const auto drop_unless_all = [&](const auto& is_unlikely) {
      const auto test = [&](const auto& reading) { return is_unlikely(reading.second); };
      if (!std::ranges::all_of(readings, test)) std::erase_if(readings, test);
    };
    drop_unless_all([](const auto& times) { return first_fall(times).has_value(); });
    drop_unless_all([](const auto& times) { return longest_step(times) > 360 * day_seconds; });
    const auto same = [](double a, double b) { return a == b || !is_known(a); };
    std::vector<std::string> choices;
    bool differ = false;
    for (const auto& [order, times] : readings) {
      differ = differ || !std::ranges::equal(times, readings[0].second, same);
      choices.push_back(fmt::format(R"("{}" (the longest step is then {:.3g} h))", order,
                                    longest_step(times) / 3600));
    }
    if (!differ) return readings[0].second;
    Origin{sheet_.file, sheet_.lines[0], origin_.key}.fail(
        "the dates are ambiguous: the day or the month may come first. Set `date_order` to " +
        list_in_words(choices) + ".");
  }

  const Sheet& sheet_;
  const DataFormat& format_;
  const Origin& origin_;
  Timeline& timeline_;
  Stamps stamps_;
  Timestamp first_;
  int bad_line_ = 0;
};

std::vector<double> numbered_seconds(const Sheet& sheet, const std::string& unit,
                                     const DataFormat& format, const Origin& origin,
                                     Timeline& timeline) {
  const SheetColumn& column = sheet.columns[timeline.columns[0]];
  const Origin in_file{sheet.file, 0, origin.key};
  if (!column.doubt.empty()) throw InputError(column.doubt);
  if (!column.is_numeric() || !column.timestamps.empty()) {
    in_file.fail(fmt::format(
        "{} must hold only numbers, or only dates and clock times such as 2024-03-31 14:05:00.",
        in_quotes(column.heading.text)));
  }
  Heading heading = column.heading;
  if (heading.unit.empty() && heading.stem.size() > 2 &&
      find_conversion(lower_case(heading.stem), "s")) {
    heading.unit = lower_case(heading.stem);
  }
  // Of a column of times, Dauer_min is no minimum.
  const std::size_t word_end = std::min(heading.text.find_first_of("_ ([,/"), heading.text.size());
  if (const Heading as_time = parse_heading("time" + heading.text.substr(word_end));
      heading.unit.empty() && find_conversion(as_time.unit, "s")) {
    heading.unit = as_time.unit;
    heading.unit_is_suffix = true;
  }
  std::vector<double> seconds = column.values;
  const double first = *std::ranges::find_if(seconds, is_known);
  if (heading.unit.empty() && unit.empty() && first > 1e11) {
    in_file.fail(
        fmt::format("times such as {:.0f} are hardly seconds. Set `time_unit`, or write dates as "
                    "2024-03-31 14:05:00.",
                    first));
  }
  // A spreadsheet counts days since 1900.
  const bool may_be_days =
      first > 25000 && first < 70000 &&
      (longest_step(seconds) < 0.1 || lower_case(heading.text).find("date") != std::string::npos);
  if (heading.unit.empty() && unit.empty() && may_be_days) {
    in_file.fail(fmt::format(
        R"(times such as {} may be a spreadsheet's days. Set time_unit = "d" and time_origin = "first", or time_unit = "s".)",
        first));
  }
  const Conversion to_seconds =
      column_conversion(heading, "s", unit, "time_unit", in_file, timeline.warnings);
  const bool from_first = format.time_origin == "first";
  const double zero = from_first || format.time_origin.empty()
                          ? 0.0
                          : parse_quantity(format.time_origin, "s", origin);
  const auto fine = to_seconds.scale == 1
                        ? find_subseconds(sheet, timeline.columns[0], seconds, timeline.warnings)
                        : std::nullopt;
  const std::size_t first_row = std::ranges::find_if(seconds, is_known) - seconds.begin();
  for (double& time : seconds) time = to_seconds(time - (from_first ? first : 0.0)) - zero;
  if (!fine) return seconds;
  timeline.columns.push_back(fine->column);
  for (std::size_t row = 0; row < seconds.size(); ++row)
    seconds[row] += fine->seconds[row] - (from_first ? fine->seconds[first_row] : 0.0);
  return seconds;
}

std::vector<std::size_t> choose_columns(const Sheet& sheet, const std::string& column,
                                        const Origin& origin, std::vector<std::string>& warnings) {
  if (!column.empty()) return with_partner(sheet, sheet.find(column, origin).front());
  if (auto found = find_time_columns(sheet); !found.empty()) return found;
  if (sheet.has_headings || sheet.columns.size() == 1) {
    origin.fail(fmt::format(
        "no column of {} looks like a time. Name one with `time`, or give the `interval` "
        "between rows. The columns are {}.",
        sheet.file, sheet.column_list()));
  }
  warnings.push_back(
      Origin{sheet.file}.describe("the first column is taken as the time. Set `time` to be sure."));
  return {0};
}

void check_order(const Sheet& sheet, const Origin& origin, Timeline& timeline) {
  const std::vector<double>& seconds = timeline.seconds;
  if (const auto row = first_fall(seconds)) {
    Origin{sheet.file, sheet.lines[*row], origin.key}.fail(fmt::format(
        "time runs backwards in row {}, to {:g} s. Sort the rows, or keep one run in a file.",
        *row + 1, seconds[*row]));
  }
  std::size_t repeats = 0;
  for (std::size_t row = 1; row < seconds.size(); ++row)
    repeats += seconds[row] == seconds[row - 1] ? 1 : 0;
  const auto warn = [&](std::size_t count, std::string_view what) {
    if (count > 0)
      timeline.warnings.push_back(
          Origin{sheet.file}.describe(fmt::format("{} rows {}.", count, what)));
  };
  // The tester's readings from before the step are all at t = 0, and out of its range.
  if (!sheet.is_step && !sheet.sensitivity)
    warn(repeats, "repeat the time of the row before, and all are kept");
  warn(seconds.size() - std::ranges::count_if(seconds, is_known),
       "have no time, and were left out");
}

/// Whether a clock in the sheet runs for longer than any column of milliseconds below 1000 could.
bool has_long_clock(const Sheet& sheet) {
  return std::ranges::any_of(sheet.columns, [](const SheetColumn& column) {
    return column.holds_times() &&
           std::ranges::any_of(column.timestamps,
                               [start = first_of(column.timestamps).seconds](const auto& stamp) {
                                 return stamp && std::abs(stamp->seconds - start) > 1;
                               });
  });
}

std::vector<std::size_t> search_time_columns(const Sheet& sheet) {
  const bool has_clock_to_complete = has_long_clock(sheet);
  // Best first: numbers with a unit, then clock times, then bare numbers, then dates alone.
  const auto rank = [&](std::size_t i) {
    const SheetColumn& column = sheet.columns[i];
    if (column.holds_times()) {
      const auto has_clock = [](const auto& stamp) {
        return stamp && stamp->clock != Timestamp::Clock::none;
      };
      return std::ranges::any_of(column.timestamps, has_clock) ? 3 : 1;
    }
    if (!column.is_numeric() || !is_named_as_time(column.heading)) return 0;
    if (has_clock_to_complete && is_named_as_subseconds(column)) return 0;
    // A column of milliseconds or periods beside a clock is in a unit of time too, but does not
    // rise.
    return column.heading.unit.empty() || first_fall(column.values) ||
                   longest_step(column.values) == 0
               ? 2
               : 4;
  };
  std::size_t best = 0;
  int best_rank = 0;
  for (std::size_t i = 0; i < sheet.columns.size(); ++i) {
    if (const int own = rank(i); own > best_rank) {
      best = i;
      best_rank = own;
    }
  }
  return best_rank > 0 ? with_partner(sheet, best) : std::vector<std::size_t>();
}

}  // namespace

std::vector<std::size_t> find_time_columns(const Sheet& sheet) {
  auto& known = sheet.lookups.time_columns;
  if (!known) known = search_time_columns(sheet);
  return *known;
}

Timeline read_timeline(const Sheet& sheet, const std::string& column, const std::string& unit,
                       const DataFormat& format, const Origin& origin) {
  Timeline timeline;
  if (format.interval) {
    timeline.columns = find_time_columns(sheet);
    for (std::size_t row = 0; row < sheet.lines.size(); ++row) {
      timeline.seconds.push_back(static_cast<double>(row) * *format.interval);
    }
  } else {
    timeline.columns = choose_columns(sheet, column, origin, timeline.warnings);
    timeline.seconds = sheet.columns[timeline.columns[0]].holds_times()
                           ? Calendar(sheet, format, origin, timeline).seconds(unit)
                           : numbered_seconds(sheet, unit, format, origin, timeline);
  }
  for (double& time : timeline.seconds) time += format.time_offset.value_or(0.0);
  check_order(sheet, origin, timeline);
  return timeline;
}

}  // namespace backheat
