#include "input/data/subseconds.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "input/text.hpp"

namespace backheat {
namespace {

constexpr double millisecond = 1e-3;

/// The seconds of one unit, if the heading is nothing but that unit; otherwise zero.
double unit_named_by(const Heading& heading) {
  std::string name = lower_case(heading.stem.empty() ? heading.unit : heading.stem);
  std::erase_if(name, [](char c) { return c == '.' || c == '_' || c == ' '; });
  constexpr std::array milli{"ms", "msec", "msecs", "milli", "millis", "millitm"};
  constexpr std::array micro{"us", "usec", "usecs", "\u00b5s", "\u03bcs", "micros"};
  if (std::ranges::count(milli, name) > 0 || name.starts_with("millise")) return millisecond;
  return std::ranges::count(micro, name) > 0 || name.starts_with("microse") ? 1e-6 : 0.0;
}

bool stays_below_a_second(const SheetColumn& column, double unit) {
  return column.is_numeric() && column.doubt.empty() &&
         std::ranges::none_of(column.values, [unit](double count) {
           return count < 0 || count >= std::round(1 / unit);
         });
}

/// The seconds of the column's unit, if that is a part of a second; otherwise zero.
double stated_unit(const Heading& heading) {
  const auto conversion = find_conversion(heading.unit, "s");
  return conversion && conversion->scale < 1 ? conversion->scale : 0.0;
}

double unit_of(const Heading& heading) {
  const double named = unit_named_by(heading);
  return named > 0 ? named : stated_unit(heading);
}

const std::vector<std::size_t>& columns_below_a_second(const Sheet& sheet) {
  auto& known = sheet.lookups.subsecond_columns;
  if (known) return *known;
  known.emplace();
  for (std::size_t i = 0; i < sheet.columns.size(); ++i) {
    const SheetColumn& column = sheet.columns[i];
    const double unit = unit_of(column.heading);
    if (unit > 0 && stays_below_a_second(column, unit)) known->push_back(i);
  }
  return *known;
}

Subseconds in_seconds(const Sheet& sheet, std::size_t column, double unit) {
  Subseconds fine{column, sheet.columns[column].values};
  for (double& count : fine.seconds) count = std::isnan(count) ? 0.0 : unit * count;
  return fine;
}

bool falls_within_a_second(const std::vector<double>& whole, const Subseconds& fine) {
  for (std::size_t row = 1; row < whole.size(); ++row) {
    if (whole[row] == whole[row - 1] && fine.seconds[row] < fine.seconds[row - 1]) return true;
  }
  return false;
}

/// Whether rows that share their seconds come at one rate with these parts of them.
bool evens_the_steps(const std::vector<double>& whole, const Subseconds& fine) {
  // A logger's own jitter.
  constexpr double tolerance = 0.2;
  if (whole.size() < 3 || whole.front() == whole.back() ||
      std::ranges::adjacent_find(whole) == whole.end())
    return false;
  const auto step = [&](std::size_t row) {
    return whole[row] - whole[row - 1] + fine.seconds[row] - fine.seconds[row - 1];
  };
  for (std::size_t row = 2; row < whole.size(); ++row) {
    if (!(std::abs(step(row) - step(1)) < tolerance * step(1))) return false;
  }
  return true;
}

}  // namespace

bool is_named_as_subseconds(const SheetColumn& column) {
  double unit = unit_named_by(column.heading);
  if (unit == 0 && is_time_word(column.heading.stem)) unit = stated_unit(column.heading);
  return unit > 0 && stays_below_a_second(column, unit);
}

std::optional<Subseconds> find_subseconds(const Sheet& sheet, std::size_t clock,
                                          const std::vector<double>& seconds,
                                          std::vector<std::string>& warnings) {
  const auto has_fraction = [](double time) { return std::abs(time - std::round(time)) > 1e-9; };
  if (std::ranges::any_of(seconds, has_fraction)) return std::nullopt;
  std::vector<std::size_t> candidates = columns_below_a_second(sheet);
  std::erase(candidates, clock);
  for (const std::size_t i : candidates) {
    const SheetColumn& column = sheet.columns[i];
    // In a log of under a second, "Time [ms]" may be all of the time.
    const bool may_be_elapsed = unit_named_by(column.heading) == 0 &&
                                std::ranges::is_sorted(column.values) &&
                                !(std::abs(seconds.back() - seconds.front()) > 1);
    if (!is_named_as_subseconds(column) || may_be_elapsed) continue;
    Subseconds fine = in_seconds(sheet, i, unit_of(column.heading));
    if (!falls_within_a_second(seconds, fine)) return fine;
  }
  const std::size_t next = clock + 1;
  if (next < sheet.columns.size() && sheet.columns[next].heading.unit.empty() &&
      stays_below_a_second(sheet.columns[next], millisecond)) {
    candidates.push_back(next);
  }
  for (const std::size_t i : candidates) {
    const double unit = unit_of(sheet.columns[i].heading);
    Subseconds fine = in_seconds(sheet, i, unit > 0 ? unit : millisecond);
    if (!evens_the_steps(seconds, fine)) continue;
    warnings.push_back(Origin{sheet.file}.describe(
        in_quotes(sheet.columns[i].heading.text) +
        " is taken as the parts of the clock's seconds, since it makes the steps even. If it is "
        "not, give the `interval` between rows."));
    return fine;
  }
  return std::nullopt;
}

}  // namespace backheat
