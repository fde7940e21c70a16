#include "observe/load_data.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

bool in_window(const SensorSection& sensor, double time, double end) {
  const double slack = 1e-9 * end;
  return time >= sensor.since.value_or(-HUGE_VAL) - slack &&
         time <= sensor.until.value_or(HUGE_VAL) + slack;
}

// When a wanted value is compared with its sensor: after every step, if steps are fixed.
std::vector<double> times_of_value(const TimeSection& time, const SensorSection& sensor) {
  constexpr int adaptive_samples = 200;
  const double interval = time.step.value_or(time.end / adaptive_samples);
  std::vector<double> times;
  for (int k = 1; times.empty() || times.back() < time.end; ++k) {
    times.push_back(k * interval > time.end - 1e-6 * interval ? time.end : k * interval);
  }
  std::erase_if(times, [&](double t) { return !in_window(sensor, t, time.end); });
  return times;
}

// Logs are small, so every rank reads them.
std::vector<Series> read_series(const SensorSection& sensor, std::size_t count, bool timed,
                                Communicator comm) {
  std::vector<Series> all;
  comm.together([&] { all = load_series(*sensor.wanted_file, sensor.unit(), count, timed); });
  return all;
}

std::size_t columns_of(const SensorSection& sensor, bool timed, Communicator comm) {
  std::size_t count = 1;
  if (!sensor.each && !sensor.kind.is_profile) return count;
  comm.together([&] { count = count_columns(*sensor.wanted_file, sensor.unit(), timed); });
  return std::max<std::size_t>(1, count);
}

// The noise of each datum of a log or a table, from a file with the same rows. It has one column
// for all, or one for each.
class NoiseTable {
 public:
  NoiseTable(const SensorSection& sensor, const std::vector<Series>& data, Communicator comm) {
    if (!sensor.noise_file) return;
    const DataFile& file = *sensor.noise_file;
    const Dimension dimension(sensor.unit(), true);
    comm.together([&] {
      const bool is_shared = data.size() == 1 || count_columns(file, dimension, false) <= 1;
      for (const Series& series :
           load_series(file, dimension, is_shared ? 1 : data.size(), false)) {
        if (series.row_count != data[0].row_count) {
          file.origin.fail(fmt::format("{} has {} rows, but {} has {}; give one for each reading",
                                       series.file, series.row_count, data[0].file,
                                       data[0].row_count));
        }
        Vector& column = columns_.emplace_back(series.row_count, NAN);
        for (std::size_t k = 0; k < series.values.size(); ++k) {
          check_range(series.values[k], Range::positive, sensor.unit(),
                      {series.file, series.lines[k], file.origin.key});
          column[series.rows[k]] = series.values[k];
        }
      }
    });
  }

  /// NaN in a gap, whose datum is then left out.
  std::optional<double> at(std::size_t column, int row) const {
    if (columns_.empty()) return std::nullopt;
    return columns_[column % columns_.size()][row];
  }

 private:
  std::vector<Vector> columns_;
};

// Appends the data of one sensor.
class Loader {
 public:
  Loader(const Case& setup, Communicator comm, Log& log, Data& data)
      : setup_(setup),
        layout_(data.sensors.back().layout),
        sensor_(*layout_.section),
        comm_(comm),
        log_(log),
        data_(data) {}

  void load(double steady_time) {
    if (sensor_.wanted) {
      for (const double time :
           setup_.time ? times_of_value(*setup_.time, sensor_) : std::vector{steady_time}) {
        add_value(time);
      }
    } else if (sensor_.is_image()) {
      add_frames();
    } else if (setup_.time) {
      add_logs();
    } else {
      add_table();
    }
  }

 private:
  Value for_reading(const Value& value, std::size_t reading) const {
    if (layout_.groups.empty()) return value;
    return value.for_instance({reading, layout_.groups, layout_.positions[reading]});
  }

  void begin_sample(double time) {
    data_.samples.push_back({data_.sensors.size() - 1, time, data_.values.size(), {}});
  }

  // `from_file` takes the place of the sensor's constant noise.
  void add(std::size_t reading, double value, std::optional<double> from_file = {}) {
    if (from_file && std::isnan(*from_file)) return;
    data_.samples.back().readings.push_back(static_cast<std::int32_t>(reading));
    if (noise_.empty()) {
      for (std::size_t i = 0; i < std::max<std::size_t>(1, layout_.groups.size()); ++i) {
        noise_.push_back(sensor_.noise ? for_reading(*sensor_.noise, i).function.at() : 1.0);
      }
    }
    if (!layout_.distributed && !comm_.is_root()) return;
    const double stated = from_file.value_or(noise_[layout_.groups.empty() ? 0 : reading]);
    const bool is_added_to = layout_.whole_noise && sensor_.has_noise();
    data_.values.push_back(value);
    data_.noise.push_back(is_added_to ? layout_.whole_noise(reading, value, stated) : stated);
  }

  void add_value(double time) {
    begin_sample(time);
    comm_.together([&] {
      for (std::size_t i = 0; i < layout_.size(); ++i) {
        if (functions_.size() <= i) functions_.push_back(for_reading(*sensor_.wanted, i).function);
        const double value = functions_[i].at(layout_.positions[i], time);
        if (!std::isfinite(value)) sensor_.wanted->origin.fail("is not a finite number everywhere");
        add(i, value);
      }
    });
  }

  bool is_wanted_at(double time, const Origin& origin) const {
    const double end = setup_.time->end;
    if (!in_window(sensor_, time, end)) return false;
    if (time >= -1e-9 * end && time <= end * (1.0 + 1e-9)) return true;
    origin.fail(fmt::format(
        "the data at {:g} s are outside the simulated time, 0 to {:g} s; change time.end, or "
        "leave them out with `since` and `until` in [sensor.{}]",
        time, end, sensor_.name));
  }

  Vector noise_of_frame(std::size_t frame) const {
    const DataFile& file = *sensor_.noise_file;
    if (file.files.size() > 1 && file.files.size() != sensor_.wanted_file->files.size()) {
      file.origin.fail("give one image of the noise, or one for each frame");
    }
    Vector noise =
        read_companion(file, frame % file.files.size(), {"K", true}, layout_.pixels, comm_, log_)
            .values;
    if (std::ranges::any_of(noise, [](double value) { return value <= 0.0; })) {
      file.origin.fail("the noise of every pixel must be above zero; leave pixels out with `mask`");
    }
    return noise;
  }

  void add_frames() {
    const DataFile& source = *sensor_.wanted_file;
    if (setup_.time ? source.frame_times.size() != source.files.size() : source.files.size() > 1) {
      source.origin.fail(setup_.time ? "give each image a time, by `times` or by `interval`"
                                     : "a steady case takes one image; add [time] for a sequence");
    }
    Vector noise;
    for (std::size_t k = 0; k < source.files.size(); ++k) {
      const Origin origin{source.files[k].string(), 0, source.origin.key};
      if (setup_.time && !is_wanted_at(source.frame_times[k], origin)) continue;
      const Frame frame = read_frame(source, k, "K", comm_);
      if (std::array{frame.columns, frame.rows} != layout_.pixels) {
        origin.fail(fmt::format("has {} by {} pixels, but the first image has {} by {}",
                                frame.columns, frame.rows, layout_.pixels[0], layout_.pixels[1]));
      }
      for (const std::string& warning : frame.warnings) log_.warn(warning);
      if (sensor_.noise_file && (noise.empty() || sensor_.noise_file->files.size() > 1))
        noise = noise_of_frame(k);
      begin_sample(setup_.time ? source.frame_times[k] : 0.0);
      for (std::size_t i = 0; i < layout_.size(); ++i) {
        const double value = frame.values[layout_.ids[i]];
        if (std::isnan(value)) continue;
        add(i, value, noise.empty() ? std::nullopt : std::optional(noise[layout_.ids[i]]));
      }
    }
  }

  std::size_t reading_count() const {
    return sensor_.kind.is_profile ? sensor_.line.points : layout_.size();
  }

  // Adds a value for the reading with a number, if that reading is on this rank.
  void add_by_id(std::size_t id, double value, std::optional<double> noise) {
    const auto found = std::ranges::lower_bound(layout_.ids, static_cast<std::int64_t>(id));
    if (found != layout_.ids.end() && *found == static_cast<std::int64_t>(id)) {
      add(found - layout_.ids.begin(), value, noise);
    }
  }

  // A column for each reading.
  void add_logs() {
    const std::vector<Series> logs = read_series(sensor_, reading_count(), true, comm_);
    struct Entry {
      int row;
      double time;
      std::size_t id;
      double value;
    };
    std::vector<Entry> entries;
    for (std::size_t id = 0; id < logs.size(); ++id) {
      const Series& series = logs[id];
      for (const std::string& warning : series.warnings) log_.warn(warning);
      for (std::size_t k = 0; k < series.values.size(); ++k) {
        const Origin origin{series.file, series.lines[k], sensor_.wanted_file->origin.key};
        if (!is_wanted_at(series.times[k], origin)) continue;
        entries.push_back({series.rows[k], series.times[k], id, series.values[k]});
      }
    }
    std::ranges::stable_sort(entries, {}, &Entry::row);
    const NoiseTable noise(sensor_, logs, comm_);
    int row = -1;
    for (const Entry& entry : entries) {
      if (std::exchange(row, entry.row) != entry.row) {
        begin_sample(std::clamp(entry.time, 0.0, setup_.time->end));
      }
      add_by_id(entry.id, entry.value, noise.at(entry.id, entry.row));
    }
  }

  // One column with a row for each reading, or a column for each with a row for each repetition.
  void add_table() {
    const std::size_t count = reading_count();
    const std::size_t columns = columns_of(sensor_, false, comm_);
    const bool by_row =
        count > 1 && (columns == 1 || (columns != count && sensor_.wanted_file->columns.empty()));
    const std::vector<Series> table = read_series(sensor_, by_row ? 1 : count, false, comm_);
    if (by_row && static_cast<std::size_t>(table[0].row_count) != count) {
      sensor_.wanted_file->origin.fail(
          fmt::format("{} has {} rows, but the sensor has {} readings; give one row for each",
                      table[0].file, table[0].row_count, count));
    }
    const NoiseTable noise(sensor_, table, comm_);
    begin_sample(0.0);
    for (std::size_t column = 0; column < table.size(); ++column) {
      const Series& series = table[column];
      for (const std::string& warning : series.warnings) log_.warn(warning);
      for (std::size_t k = 0; k < series.values.size(); ++k) {
        add_by_id(by_row ? series.rows[k] : column, series.values[k],
                  noise.at(column, series.rows[k]));
      }
    }
  }

  const Case& setup_;
  const SensorLayout& layout_;
  const SensorSection& sensor_;
  Communicator comm_;
  Log& log_;
  Data& data_;
  Vector noise_;
  std::vector<Function> functions_;
};

}  // namespace

Frame read_frame(const DataFile& file, std::size_t index, const Dimension& dimension,
                 Communicator comm) {
  Frame frame;
  comm.on_root([&] { frame = load_frame(file, index, dimension); });
  frame.rows = comm.max(frame.rows);
  frame.columns = comm.max(frame.columns);
  comm.broadcast(frame.values);
  return frame;
}

Frame read_companion(const DataFile& file, std::size_t index, const Dimension& dimension,
                     const std::array<int, 2>& pixels, Communicator comm, Log& log) {
  Frame frame = read_frame(file, index, dimension, comm);
  if (std::array{frame.columns, frame.rows} != pixels) {
    file.origin.fail(fmt::format(
        "{} has {} by {} pixels, but the sensor's frames have {} by {}; they must be of one size, "
        "so give each the same `crop`",
        file.files[index].string(), frame.columns, frame.rows, pixels[0], pixels[1]));
  }
  for (const std::string& warning : frame.warnings) log.warn(warning);
  return frame;
}

std::vector<double> sample_times(const Case& setup, Communicator comm) {
  std::vector<double> all;
  if (!setup.time) return all;
  for (const SensorSection& sensor : setup.sensors) {
    const auto add = [&](const std::vector<double>& times) {
      for (const double time : times) {
        const double end = setup.time->end;
        if (in_window(sensor, time, end)) all.push_back(std::clamp(time, 0.0, end));
      }
    };
    if (sensor.wanted) add(times_of_value(*setup.time, sensor));
    if (!sensor.wanted_file) continue;
    add(sensor.wanted_file->frame_times);
    if (sensor.is_image()) continue;
    const std::size_t count = columns_of(sensor, true, comm);
    for (const Series& series : read_series(sensor, count, true, comm)) add(series.times);
  }
  std::ranges::sort(all);
  all.erase(std::unique(all.begin(), all.end()), all.end());
  return all;
}

std::array<int, 2> pixels_of(const SensorSection& sensor, Communicator comm) {
  const auto& given = sensor.image.pixels;
  if (!sensor.wanted_file) return given.value();
  const Frame frame = read_frame(*sensor.wanted_file, 0, "K", comm);
  if (given && *given != std::array{frame.columns, frame.rows}) {
    sensor.origin.fail(fmt::format("pixels is [{}, {}], but {} has [{}, {}]; leave pixels out",
                                   (*given)[0], (*given)[1], sensor.wanted_file->files[0].string(),
                                   frame.columns, frame.rows));
  }
  return {frame.columns, frame.rows};
}

void append_data(const Case& setup, std::span<const SensorLayout> layouts, std::size_t experiment,
                 const std::string& experiment_name, double time, Communicator comm, Log& log,
                 Data& data) {
  for (const SensorLayout& layout : layouts) {
    data.sensors.push_back({layout, experiment, experiment_name});
    if (!layout.section->has_data()) continue;
    const std::size_t before = data.values.size();
    Loader(setup, comm, log, data).load(time);
    if (comm.sum(data.values.size() - before) == 0) {
      layout.section->origin.fail("none of its data can be used: all are missing or out of reach");
    }
  }
  data.total_count = comm.sum(static_cast<std::int64_t>(data.values.size()));
  data.has_noise = data.is_design = data.total_count > 0;
  const Data::Sensor* with_noise = nullptr;
  const Data::Sensor* without_noise = nullptr;
  for (const Data::Sensor& entry : data.sensors) {
    const SensorSection& sensor = *entry.layout.section;
    if (!sensor.has_data()) continue;
    data.has_noise = data.has_noise && sensor.has_noise();
    data.is_design = data.is_design && sensor.is_target;
    if (!sensor.has_noise()) without_noise = &entry;
    if (sensor.has_noise() && !sensor.is_target) with_noise = &entry;
  }
  if (with_noise == nullptr || without_noise == nullptr) return;
  const auto where = [](const Data::Sensor& entry) {
    return entry.experiment_name.empty() ? "" : " in experiment " + entry.experiment_name;
  };
  without_noise->layout.section->origin.fail(fmt::format(
      "needs a noise{}, since sensor.{} has one{} and the two must be weighed against each other",
      where(*without_noise), with_noise->layout.name(), where(*with_noise)));
}

}  // namespace backheat
