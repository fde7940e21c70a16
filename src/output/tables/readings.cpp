#include "output/tables/readings.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

using Kind = Column::Kind;

void add_label(Table& table, const RowLabel& label, std::size_t rows) {
  if (!label.experiment.empty()) {
    auto& words = table.column("experiment").words;
    words.insert(words.end(), rows, label.experiment);
  }
  if (label.time) {
    auto& times = table.column("time", "s").numbers;
    times.insert(times.end(), rows, *label.time);
  }
}

const char* data_heading(const SensorLayout& layout) {
  return layout.section->is_target ? "target" : "measured";
}

void add_comparison(Table& table, const Data& data, const Sample& sample, const RowLabel& label,
                    const Vector& predictions, Communicator comm) {
  const SensorLayout& layout = data.sensors[sample.sensor].layout;
  const std::size_t rows = data.owned_count(sample, comm);
  add_label(table, label, rows);
  auto& names = table.column("sensor").words;
  auto& units = table.column("unit").words;
  auto& values = table.column("value").numbers;
  auto& measured = table.column("measured").numbers;
  auto& residuals = table.column("residual").numbers;
  for (std::size_t k = 0; k < rows; ++k) {
    table.keys.push_back(static_cast<std::int64_t>(table.keys.size()));
    names.push_back(layout.groups.empty()
                        ? layout.name()
                        : layout.name() + "." + layout.groups[sample.readings[k]]);
    units.push_back(layout.section->unit());
    values.push_back(predictions[sample.first + k]);
    measured.push_back(data.values[sample.first + k]);
    residuals.push_back(values.back() - measured.back());
  }
}

Vector by_reading(const Data& data, const Sample& sample, const Vector& values) {
  Vector spread(data.sensors[sample.sensor].layout.size(), NAN);
  for (std::size_t k = 0; k < sample.readings.size(); ++k) {
    spread[sample.readings[k]] = values[sample.first + k];
  }
  return spread;
}

}  // namespace

extern const TableKind sensors_table{.name = "sensors", .has_deviations = true};
extern const TableKind fit_table{.name = "fit"};

void begin_row(Table& table, const RowLabel& label, Communicator comm) {
  add_label(table, label, 1);
  if (comm.is_root()) table.keys.push_back(static_cast<std::int64_t>(table.keys.size()));
}

void add_to_row(Table& table, const std::string& name, std::span<const std::string> groups,
                const std::string& unit, std::span<const double> values) {
  for (std::size_t i = 0; i < values.size(); ++i) {
    Column& column =
        table.column(groups.empty() || groups[i].empty() ? name : name + "." + groups[i], unit,
                     Column::kind_of(unit));
    if (table.keys.empty()) continue;
    column.numbers.resize(table.keys.size() - 1, NAN);
    column.numbers.push_back(values[i]);
  }
}

void add_scalar(Results& results, const Data::Sensor& sensor, std::span<const double> readings) {
  const SensorLayout& layout = sensor.layout;
  add_to_row(results.table(sensors_table), layout.name(), layout.groups, layout.section->unit(),
             readings);
  if (sensor.experiment > 0) return;
  auto last = std::ranges::find(results.sensors, layout.name(), &Readings::name);
  if (last == results.sensors.end()) {
    last = results.sensors.insert(last, {layout.name(), {}, !layout.groups.empty()});
  }
  last->values.assign(readings.begin(), readings.end());
}

void add_profile(Results& results, const SensorLayout& layout, const RowLabel& label,
                 std::span<const double> readings, std::span<const double> measured,
                 Communicator comm) {
  auto profile = std::ranges::find(results.profiles, layout.name(), &Profile::name);
  if (profile == results.profiles.end()) {
    const std::int64_t pixels = std::int64_t{layout.pixels[0]} * layout.pixels[1];
    profile = results.profiles.insert(
        profile, {layout.name(), layout.pixels, pixels > 0 ? pixels : layout.section->line.points});
  }
  Table& table = profile->table;
  const std::int64_t last =
      comm.max(table.keys.empty() ? std::int64_t{-1} : std::ranges::max(table.keys));
  const std::int64_t first = last < 0 ? 0 : (last / profile->stride + 1) * profile->stride;
  const std::size_t earlier = table.keys.size();
  add_label(table, label, layout.size());
  for (int x = 0; x < 3; ++x) {
    auto& coordinates = table.column(std::string(1, "xyz"[x]), "m").numbers;
    for (const Point& position : layout.positions) coordinates.push_back(position[x]);
  }
  for (const std::int64_t id : layout.ids) table.keys.push_back(first + id);
  auto& values = table.column("value", "K", Kind::temperature).numbers;
  values.insert(values.end(), readings.begin(), readings.end());
  if (!layout.section->has_data()) return;
  auto& data = table.column(data_heading(layout), "K", Kind::temperature).numbers;
  auto& residuals = table.column("residual", "K", Kind::temperature_difference).numbers;
  data.resize(earlier, NAN);
  residuals.resize(earlier, NAN);
  for (std::size_t i = 0; i < measured.size(); ++i) {
    data.push_back(measured[i]);
    residuals.push_back(readings[i] - measured[i]);
  }
}

void add_cameras(Results& results, const Data& data) {
  for (const auto& [layout, experiment, name] : data.sensors) {
    if (layout.camera)
      results.cameras[layout.name() + (experiment > 0 ? "." + name : "")] = *layout.camera;
  }
}

bool is_profiled_by_fit(const SensorLayout& layout, bool is_transient) {
  return is_transient && layout.section->has_data();
}

Vector measured_by_reading(const Data& data, std::size_t sensor) {
  const auto sample = std::ranges::find(data.samples, sensor, &Sample::sensor);
  return sample != data.samples.end() ? by_reading(data, *sample, data.values) : Vector();
}

void add_fit(Results& results, const Data& data, const Vector& predictions, bool is_transient,
             bool shows_time, Communicator comm) {
  if (data.total_count == 0) return;
  std::array<double, 2> squares{};
  for (std::size_t i = 0; i < predictions.size(); ++i) {
    const double error = predictions[i] - data.values[i];
    squares[0] += error * error;
    squares[1] += std::pow(error / data.noise[i], 2);
  }
  comm.sum_each(squares);
  if (!results.fit) results.fit.emplace();
  // The designs of a sweep are pooled.
  FitResult& fit = *results.fit;
  const auto earlier = static_cast<double>(fit.count);
  fit.count += data.total_count;
  const auto count = static_cast<double>(fit.count);
  fit.rms = std::sqrt((earlier * fit.rms * fit.rms + squares[0]) / count);
  if (data.has_noise)
    fit.chi2_reduced = (earlier * fit.chi2_reduced.value_or(0.0) + squares[1]) / count;

  for (const Sample& sample : data.samples) {
    const Data::Sensor& sensor = data.sensors[sample.sensor];
    const RowLabel label{shows_time ? std::optional(sample.time) : std::nullopt,
                         sensor.experiment_name};
    if (!sensor.layout.distributed) {
      add_comparison(results.table(fit_table), data, sample, label, predictions, comm);
    } else if (is_transient) {
      add_profile(results, sensor.layout, label, by_reading(data, sample, predictions),
                  by_reading(data, sample, data.values), comm);
    }
  }
}

}  // namespace backheat
