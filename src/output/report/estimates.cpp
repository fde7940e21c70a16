#include <fmt/format.h>

#include <map>
#include <set>
#include <utility>

#include "output/report/bins.hpp"
#include "output/report/chart.hpp"
#include "output/report/parts.hpp"

// The unknowns: a table of all, and for each the pictures that suit how it varies.
namespace backheat::report {
namespace {

constexpr std::size_t envelope_bins = 500;
constexpr std::size_t most_tabulated = 16;

/// An unknown's table. Unless it varies within a group, the root has all the rows.
struct Values {
  Values(const UnknownResult& result, Communicator comm)
      : unknown(result),
        value(result.table.find("value")),
        deviation(result.table.find("std")),
        low(result.table.find("low")),
        high(result.table.find("high")),
        group(result.table.find("group")),
        time(result.table.find("time")),
        temperature(result.table.find("T")),
        rows(result.table.keys.size()),
        quantity(quantity_of(result.path, value->unit)),
        has_deviations(!extent(deviation, comm).empty()) {
    const double first_time = extent(time, comm).low;
    const double first_temperature = extent(temperature, comm).low;
    std::set<std::string> names;
    for (std::size_t row = 0; row < rows; ++row) {
      if (number_at(time, row) > first_time || number_at(temperature, row) > first_temperature) {
        continue;
      }
      ++parameter_cells;
      names.insert(word_at(group, row));
    }
    parameter_cells = comm.sum(parameter_cells);
    varies_in_space = parameter_cells > comm.max(std::int64_t{std::ssize(names)});
  }

  static Extent extent(const Column* column, Communicator comm) {
    return column != nullptr ? extent_of(column->numbers).over(comm) : Extent{};
  }
  ErrorBar bar_at(std::size_t row) const {
    const double own = number_at(value, row);
    return {.deviation = number_at(deviation, row),
            .below = own - number_at(low, row),
            .above = number_at(high, row) - own};
  }
  /// What its curves run along; null if it has none.
  const Column* argument() const { return time != nullptr ? time : temperature; }

  const UnknownResult& unknown;
  const Column* value;
  const Column* deviation;
  const Column* low;
  const Column* high;
  const Column* group;
  const Column* time;
  const Column* temperature;
  std::size_t rows;
  Quantity quantity;
  bool has_deviations;
  std::int64_t parameter_cells = 0;
  bool varies_in_space = false;
};

std::string range_text(const Quantity& quantity, const Extent& extent, int digits) {
  if (extent.empty()) return "–";
  const Quantity suited = quantity.suited_to(extent.magnitude());
  const std::string low = number_text(suited.shown(extent.low), digits);
  const std::string high = number_text(suited.shown(extent.high), digits);
  return (low == high ? low : low + " to " + high) + " " + suited.symbol();
}

// Enough digits to show two of the deviation.
int digits_for(double value, double deviation) {
  const double digits = std::log10(std::abs(value) / deviation) + 2.5;
  return std::isfinite(digits) ? static_cast<int>(std::clamp(digits, 3.0, 9.0)) : 5;
}

std::vector<std::string> row_of(const std::string& name, const Quantity& quantity, double value,
                                const ErrorBar& bar) {
  const int digits = digits_for(value, bar.deviation);
  return {
      name, quantity.text(value, digits), quantity.text(bar.deviation, 2),
      range_text(quantity, extent_of(std::array{value - bar.below, value + bar.above}), digits)};
}

void add_table(Report& report, const std::vector<Values>& all) {
  Rows rows{
      {"Unknown", "Value", "Standard deviation",
       report.confidence() == "95%" ? "95% interval" : "Nominal interval, not to be relied on"}};
  for (const Values& values : all) {
    const UnknownResult& unknown = values.unknown;
    if (unknown.count == 1) {
      rows.push_back(row_of(unknown.path, values.quantity, unknown.value, unknown.bar));
    } else {
      rows.push_back({fmt::format("{}, {} values", unknown.path, count_text(unknown.count)),
                      range_text(values.quantity, Values::extent(values.value, report.comm), 4),
                      range_text(values.quantity, Values::extent(values.deviation, report.comm), 2),
                      ""});
    }
    if (unknown.count > 1 && !values.varies_in_space && values.argument() == nullptr &&
        values.rows <= most_tabulated) {
      for (std::size_t row = 0; row < values.rows; ++row) {
        rows.push_back(row_of("\u2003" + word_at(values.group, row), values.quantity,
                              number_at(values.value, row), values.bar_at(row)));
      }
    }
    if (unknown.total) {
      const Quantity total{"", report.setup.time ? "J" : "W"};
      rows.push_back(row_of("\u2003in total", total, *unknown.total, unknown.total_bar));
    }
  }
  bool has_deviations = std::ranges::any_of(all, &Values::has_deviations);
  for (const DerivedResult& derived : report.results.derived) {
    const Quantity quantity = Quantity{derived.name, derived.unit}.suited_to(derived.value);
    rows.push_back(row_of("derived." + derived.name, quantity, derived.value, derived.bar));
    has_deviations = has_deviations || !std::isnan(derived.bar.deviation);
  }
  if (!has_deviations) {
    for (auto& row : rows) row.resize(2);
  }
  report.page.table(rows);
}

Quantity argument_of(const Report& report, const Values& values) {
  return values.time != nullptr ? Quantity{"time", "s"} : report.reading("temperature", "K");
}

// A curve for each group, or a point for each if they do not vary.
Chart chart_of(const Report& report, const Values& values) {
  Chart chart{"", {}, values.quantity};
  if (values.argument() != nullptr) chart.x = argument_of(report, values);
  std::map<std::string, std::size_t> places;
  for (std::size_t row = 0; row < values.rows; ++row) {
    std::string name = word_at(values.group, row);
    double at = number_at(values.argument(), row);
    if (values.argument() == nullptr) {
      at = static_cast<double>(row);
      chart.categories.push_back(std::exchange(name, ""));
    } else if (values.time != nullptr && values.temperature != nullptr) {
      name = joined(name, report.reading("", "K").text(number_at(values.temperature, row)));
    }
    const auto [place, is_new] = places.emplace(name, chart.curves.size());
    if (is_new) chart.curves.push_back({name});
    chart.curves[place->second].add(at, number_at(values.value, row), number_at(values.low, row),
                                    number_at(values.high, row));
  }
  for (Curve& curve : chart.curves) {
    if (curve.x.size() <= most_tabulated) curve.style = Curve::Style::line_and_dots;
    if (values.argument() == nullptr) curve.style = Curve::Style::dots;
  }
  return chart;
}

// The mean, the least and the greatest over space, against time or temperature.
Chart envelope_of(const Report& report, const Values& values) {
  const Axis axis({}, Values::extent(values.argument(), report.comm));
  const Column* measure = values.unknown.table.find("measure");
  Bins arguments(envelope_bins);
  Bins means(envelope_bins);
  std::vector<double> low(envelope_bins, HUGE_VAL);
  std::vector<double> high(envelope_bins, -HUGE_VAL);
  for (std::size_t row = 0; row < values.rows; ++row) {
    const double at = number_at(values.argument(), row);
    if (std::isnan(at)) continue;
    const auto bin = static_cast<std::size_t>(axis.share(at) * (envelope_bins - 1));
    const double value = number_at(values.value, row);
    arguments.add(bin, at);
    means.add(bin, value, measure != nullptr ? number_at(measure, row) : 1.0);
    low[bin] = std::min(low[bin], value);
    high[bin] = std::max(high[bin], value);
  }
  report.comm.min_each(low);
  report.comm.max_each(high);
  const std::vector<double> at = arguments.means(report.comm);
  const std::vector<double> mean = means.means(report.comm);
  Chart chart{"",
              argument_of(report, values),
              values.quantity,
              {{"mean"}, {"greatest", Curve::Style::dashed}, {"least", Curve::Style::dashed}}};
  for (std::size_t bin = 0; bin < envelope_bins; ++bin) {
    if (std::isnan(at[bin])) continue;
    chart.curves[0].add(at[bin], mean[bin]);
    chart.curves[1].add(at[bin], high[bin]);
    chart.curves[2].add(at[bin], low[bin]);
  }
  return chart;
}

void add_pictures(Report& report, const Values& values) {
  const std::string& path = values.unknown.path;
  if (values.varies_in_space) {
    add_maps(report, values.unknown);
    if (values.argument() == nullptr) return;
    report.page.figure(path + ".range", path + ": its mean and its extremes over space.",
                       {draw(envelope_of(report, values), full)});
    return;
  }
  const std::string intervals =
      values.has_deviations ? ", with " + report.confidence() + " intervals." : ".";
  report.page.figure(path, "The values found for " + path + intervals,
                     {draw(chart_of(report, values), full)});
  // So many groups are easier to tell apart by their places than by their names.
  if (values.parameter_cells > std::int64_t{most_tabulated}) add_maps(report, values.unknown);
}

}  // namespace

void add_estimates(Report& report) {
  std::vector<Values> all;
  for (const UnknownResult& unknown : report.results.unknowns)
    all.emplace_back(unknown, report.comm);
  add_table(report, all);
  std::size_t pictured = 0;
  for (const Values& values : all) {
    if (values.unknown.count > 1 && ++pictured <= most_pictured) add_pictures(report, values);
  }
  if (pictured > most_pictured) {
    report.page.paragraph(
        fmt::format("{} more unknowns are in the folder unknowns.", pictured - most_pictured));
  }
}

}  // namespace backheat::report
