#include <fmt/format.h>

#include <map>

#include "output/report/bins.hpp"
#include "output/report/chart.hpp"
#include "output/report/parts.hpp"

// The tables that the root holds: scalar sensors and their data, currents and actuators.
namespace backheat::report {
namespace {

constexpr std::size_t most_compared = 6;
constexpr std::size_t most_charts = 8;

std::string name_for(const std::string& unit) {
  static const std::map<std::string, std::string> names{
      {"K", "temperature"},      {"W", "power"},  {"m", "depth"},
      {"A", "current"},          {"J", "energy"}, {"W/m^2", "heat flux"},
      {"W/m^3", "power density"}};
  return names.contains(unit) ? names.at(unit) : "value";
}

/// Lists under names, in the order in which the names first came.
template <class Item>
class Grouped {
 public:
  void add(const std::string& name, Item item) {
    const auto [place, is_new] = places_.emplace(name, groups.size());
    if (is_new) groups.emplace_back().first = name;
    groups[place->second].second.push_back(item);
  }

  std::vector<std::pair<std::string, std::vector<Item>>> groups;

 private:
  std::map<std::string, std::size_t> places_;
};

// The columns that share a chart: those of one section with many groups, or else of one unit.
Grouped<const Column*> families_of(const Table& table) {
  const auto section_of = [](const Column& column) {
    return column.name.substr(0, column.name.find('.')) + " " + column.unit;
  };
  std::map<std::string, int> sizes;
  for (const Column& column : table.columns) ++sizes[section_of(column)];
  Grouped<const Column*> families;
  for (const Column& column : table.columns) {
    if (column.is_label()) continue;
    families.add(sizes[section_of(column)] > 3 ? section_of(column) : column.unit, &column);
  }
  return families;
}

// Against time, or else side by side, with a curve for each experiment.
Chart chart_of(const Report& report, const Table& table, std::span<const Column* const> columns) {
  const Column* time = table.find("time");
  Grouped<std::size_t> experiments;
  for (std::size_t row = 0; row < table.keys.size(); ++row) {
    experiments.add(word_at(table.find("experiment"), row), row);
  }
  Chart chart{"", {"time", "s"}, report.reading(name_for(columns[0]->unit), columns[0]->unit)};
  for (const auto& [experiment, rows] : experiments.groups) {
    if (time == nullptr) chart.curves.push_back({experiment, Curve::Style::dots});
    for (std::size_t c = 0; c < columns.size(); ++c) {
      if (time != nullptr) chart.curves.push_back({joined(columns[c]->name, experiment)});
      for (const std::size_t row : rows) {
        chart.curves.back().x.push_back(time != nullptr ? number_at(time, row) : 1.0 * c);
        chart.curves.back().y.push_back(number_at(columns[c], row));
      }
    }
  }
  if (time != nullptr) return chart;
  chart.x = {};
  for (const Column* column : columns) chart.categories.push_back(column->name);
  return chart;
}

void add_charts(Report& report, const Table& table, const std::string& name,
                const std::string& caption) {
  const bool is_over_time = table.find("time") != nullptr;
  std::vector<Chart> charts;
  for (const auto& [family, columns] : families_of(table).groups) {
    if (charts.size() < most_charts && (is_over_time || columns.size() * table.keys.size() > 6)) {
      charts.push_back(chart_of(report, table, columns));
    }
  }
  Panels panels;
  for (const Chart& chart : charts) panels.push_back(draw(chart, charts.size() > 1 ? half : full));
  report.page.figure(name, caption + " All the values are in " + name + ".csv.", panels);
}

void add_last_values(Report& report, const Table& table, const std::string& heading,
                     const std::vector<Readings>& deviations) {
  if (table.keys.empty()) return;
  const Column* experiment = table.find("experiment");
  std::size_t last = table.keys.size() - 1;
  while (word_at(experiment, last) != word_at(experiment, 0)) --last;
  const Column* time = table.find("time");
  Rows rows{{heading, joined(word_at(experiment, 0),
                             time != nullptr ? time_text(number_at(time, last)) : "Value")}};
  if (time != nullptr) rows[0].insert(rows[0].end(), {"Least", "Greatest"});
  if (!deviations.empty()) rows[0].emplace_back("Standard deviation");
  std::map<std::string, std::size_t> seen;  // of each section's groups
  for (const Column& column : table.columns) {
    if (column.unit.empty() || &column == time) continue;
    const Quantity quantity = quantity_of(column, report.temperature_unit);
    auto& row =
        rows.emplace_back(std::vector{column.name, quantity.text(number_at(&column, last), 5)});
    if (time != nullptr) {
      const Extent extent = extent_of(column.numbers);
      row.insert(row.end(), {quantity.text(extent.low, 5), quantity.text(extent.high, 5)});
    }
    const std::string section = column.name.substr(0, column.name.find('.'));
    const auto own = std::ranges::find(deviations, section, &Readings::name);
    if (own != deviations.end() && seen[section] < own->values.size()) {
      row.push_back(report.residual(column.unit).text(own->values[seen[section]++], 2));
    }
  }
  report.page.table(rows);
}

// The rows of fit.csv in one unit.
void add_comparison_of(Report& report, const std::string& unit, std::span<const std::size_t> rows) {
  const Table& table = report.results.table(fit_table);
  const Column* time = table.find("time");
  const Column* residual = table.find("residual");
  Grouped<std::size_t> sensors;
  for (const std::size_t row : rows) {
    sensors.add(joined(word_at(table.find("sensor"), row), word_at(table.find("experiment"), row)),
                row);
  }
  std::string caption = "The model beside the data, and the residual.";
  if (time != nullptr && sensors.groups.size() > most_compared) {
    std::map<std::string, double> squares;
    for (const auto& [name, own] : sensors.groups) {
      for (const std::size_t row : own) {
        squares[name] -= std::pow(number_at(residual, row), 2) / static_cast<double>(own.size());
      }
    }
    std::ranges::stable_sort(sensors.groups, {}, [&](auto& group) { return squares[group.first]; });
    caption += fmt::format(" These are the {} of {} sensors that fit worst; all are in fit.csv.",
                           most_compared, count_text(std::ssize(sensors.groups)));
    sensors.groups.resize(most_compared);
  }

  using enum Curve::Style;
  const std::string data = report.is_design() ? "target" : "measured";
  Chart chart{"", time != nullptr ? Quantity{"time", "s"} : Quantity{},
              report.reading(name_for(unit), unit)};
  Chart residuals{"", chart.x, report.residual(unit)};
  for (int k = 0; k < std::ssize(sensors.groups); ++k) {
    const auto& [name, own] = sensors.groups[k];
    if (time != nullptr) {
      chart.curves.push_back({k == 0 ? data : "", dots, sensors.groups.size() == 1 ? 1 : k});
      chart.curves.push_back({name, line, k});
      residuals.curves.push_back({"", dots, k});
    } else {
      chart.categories.push_back(name);
      chart.curves.resize(2);
      residuals.curves.resize(1, {"", dots});
    }
    for (const std::size_t row : own) {
      const double at = time != nullptr ? number_at(time, row) : k;
      // Side by side, so that a close fit hides neither.
      const double shift = time != nullptr ? 0.0 : 0.08;
      chart.curves.end()[-2].add(at - shift, number_at(table.find("measured"), row));
      chart.curves.back().add(at + shift, number_at(table.find("value"), row));
      residuals.curves.back().add(at, number_at(residual, row));
    }
  }
  if (time == nullptr) {
    chart.curves[0] = {data, dots, 1, chart.curves[0].x, chart.curves[0].y};
    chart.curves[1] = {"model", dots, 0, chart.curves[1].x, chart.curves[1].y};
    residuals.categories = chart.categories;
  }
  report.page.figure("fit", caption, {draw(chart, half), draw(residuals, half)});
}

}  // namespace

void add_comparison(Report& report) {
  const Table& table = report.results.table(fit_table);
  Grouped<std::size_t> units;
  for (std::size_t row = 0; row < table.keys.size(); ++row) {
    units.add(word_at(table.find("unit"), row), row);
  }
  for (const auto& [unit, rows] : units.groups) add_comparison_of(report, unit, rows);
}

void add_readings(Report& report) {
  const Results& results = report.results;
  // A few sensors that all have data have been drawn beside them already.
  const Column* compared = results.table(fit_table).find("sensor");
  const auto is_drawn = [&](const Column& column) {
    return column.is_label() ||
           std::ranges::find(compared->words, column.name) != compared->words.end();
  };
  if (compared == nullptr || results.table(sensors_table).columns.size() > most_compared ||
      !std::ranges::all_of(results.table(sensors_table).columns, is_drawn)) {
    add_charts(report, results.table(sensors_table), "sensors",
               "What the sensors read in the model.");
  }
  add_last_values(report, results.table(sensors_table), "Sensor", results.sensor_deviations);
}

void add_control(Report& report) {
  const Results& results = report.results;
  report.page.section("Currents");
  add_charts(report, results.table(currents_table), "currents", "The current in each conductor.");
  if (results.table(currents_table).columns.size() <= 6)
    add_last_values(report, results.table(currents_table), "Source", {});

  report.page.section("Control");
  add_charts(report, results.table(actuators_table), "actuators",
             "What the controllers ask of their actuators, and the heat that these have given.");
  Rows rows{{"Loop", "Overshoot", "Settling time", "Final error", "Energy"}};
  const Case& setup = experiments_of(report.setup).front();
  for (const ControllerResult& controller : results.controllers) {
    const auto section =
        std::ranges::find(setup.controllers, controller.name, &ControllerSection::name);
    const auto sensor = std::ranges::find(setup.sensors, section->sensor, &SensorSection::name);
    const Quantity error = report.residual(sensor->unit());
    for (std::size_t k = 0; k < controller.overshoot.size(); ++k) {
      const double settling = controller.settling_time[k];
      rows.push_back(
          {controller.is_list ? fmt::format("{} {}", controller.name, k + 1) : controller.name,
           error.text(controller.overshoot[k], 3),
           std::isnan(settling) ? "not settled" : Quantity{"", "s"}.text(settling, 3),
           error.text(controller.final_error[k], 3), Quantity{"", "J"}.text(controller.energy[k])});
    }
  }
  report.page.table(rows);
}

}  // namespace backheat::report
