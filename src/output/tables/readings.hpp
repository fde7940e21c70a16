#pragma once

#include <optional>
#include <span>

#include "model/data.hpp"
#include "output/results.hpp"

// The tables of what sensors read, for any solver. Every rank makes every call.
namespace backheat {

/// Says which row of a table over time, or over experiments, some values belong to.
struct RowLabel {
  std::optional<double> time;
  std::string experiment;  ///< empty in a case without experiments
};

/// Begins a row of a table that the root holds.
void begin_row(Table& table, const RowLabel& label, Communicator comm);
/// Adds NAME, or NAME.GROUP for each group, to the row.
void add_to_row(Table& table, const std::string& name, std::span<const std::string> groups,
                const std::string& unit, std::span<const double> values);

/// Adds a scalar sensor's readings to the row of sensors.csv that was last begun.
void add_scalar(Results& results, const Data::Sensor& sensor, std::span<const double> readings);
/// Adds a line's or an image's readings at one time. `measured` is empty, or has NaN where a
/// reading has no datum. Collective.
void add_profile(Results& results, const SensorLayout& layout, const RowLabel& label,
                 std::span<const double> readings, std::span<const double> measured,
                 Communicator comm);

/// Sets results.cameras.
void add_cameras(Results& results, const Data& data);

/// Whether a sensor's profile comes from `add_fit`, at the times of its data.
bool is_profiled_by_fit(const SensorLayout& layout, bool is_transient);
/// A steady sensor's data by reading, for `add_profile`.
Vector measured_by_reading(const Data& data, std::size_t sensor);
/// Sets results.fit, and tabulates the predictions beside the data. Collective.
void add_fit(Results& results, const Data& data, const Vector& predictions, bool is_transient,
             bool shows_time, Communicator comm);

}  // namespace backheat
