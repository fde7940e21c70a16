#include "input/data/subseconds.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "input/text.hpp"

namespace backheat {
namespace {

/// The seconds of one unit, if the heading is nothing but that unit; otherwise zero.
double unit_named_by(const Heading& heading) {
  std::string name = lower_case(heading.stem.empty() ? heading.unit : heading.stem);
  std::erase_if(name, [](char c) { return c == '.' || c == '_' || c == ' '; });
  constexpr std::array milli{"ms", "msec", "msecs", "milli", "millis", "millitm"};
  constexpr std::array micro{"us", "usec", "usecs", "\u00b5s", "\u03bcs", "micros"};
  if (std::ranges::count(milli, name) > 0 || name.starts_with("millise")) return 1e-3;
  return std::ranges::count(micro, name) > 0 || name.starts_with("microse") ? 1e-6 : 0.0;
}

bool stays_below_a_second(const SheetColumn& column, double unit) {
  return column.is_numeric() && column.doubt.empty() &&
         std::ranges::none_of(column.values, [unit](double count) {
           return count < 0 || count >= std::round(1 / unit);
         });
}

/// A column such as "Time [ms]" is the elapsed time unless it starts again.
double unit_of_wrapping_time(const SheetColumn& column) {
  const auto conversion = find_conversion(column.heading.unit, "s");
  if (!conversion || conversion->scale >= 1 || !is_time_word(column.heading.stem)) return 0.0;
  return std::ranges::is_sorted(column.values) ? 0.0 : conversion->scale;
}

}  // namespace

double Subseconds::at(const Sheet& sheet, std::size_t row) const {
  const double count = sheet.columns[column].values[row];
  return std::isnan(count) ? 0.0 : unit * count;
}

bool is_named_as_subseconds(const SheetColumn& column) {
  const double unit = unit_named_by(column.heading);
  return unit > 0 && stays_below_a_second(column, unit);
}

std::optional<Subseconds> find_subseconds(const Sheet& sheet, std::size_t clock,
                                          const std::vector<double>& seconds) {
  // Loggers put it next to the clock, or after a date and a count of rows at most.
  constexpr std::size_t reach = 3;
  const auto has_fraction = [](double time) { return std::abs(time - std::round(time)) > 1e-9; };
  if (std::ranges::any_of(seconds, has_fraction)) return std::nullopt;
  std::vector<std::size_t> candidates;
  for (std::size_t i = clock - std::min(clock, reach); i <= clock + reach; ++i)
    candidates.push_back(i);
  candidates.push_back(sheet.columns.size() - 1);
  for (const std::size_t i : candidates) {
    if (i == clock || i >= sheet.columns.size()) continue;
    const SheetColumn& column = sheet.columns[i];
    double unit = unit_named_by(column.heading);
    if (unit == 0) unit = unit_of_wrapping_time(column);
    bool fits = unit > 0 && stays_below_a_second(column, unit);
    for (std::size_t row = 1; fits && row < seconds.size(); ++row)
      fits = seconds[row] != seconds[row - 1] || !(column.values[row] < column.values[row - 1]);
    if (fits) return Subseconds{i, unit};
  }
  return std::nullopt;
}

}  // namespace backheat
