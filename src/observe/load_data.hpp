#pragma once

#include <array>
#include <span>
#include <string>
#include <vector>

#include "case/case.hpp"
#include "model/data.hpp"
#include "parallel/log.hpp"

// From a case's `measured` and `target` keys to Data, for any solver. Every call is collective.
namespace backheat {

/// The times of all the data of a transient case, in rising order.
std::vector<double> sample_times(const Case& setup, Communicator comm);

/// One frame of a file, on every rank.
Frame read_frame(const DataFile& file, std::size_t index, const Dimension& dimension,
                 Communicator comm);
/// The same for an image that goes with a sensor's frames. Fails if it has another size.
Frame read_companion(const DataFile& file, std::size_t index, const Dimension& dimension,
                     const std::array<int, 2>& pixels, Communicator comm, Log& log);

/// An image's pixels, across and down: the file's if there is one.
std::array<int, 2> pixels_of(const SensorSection& sensor, Communicator comm);

/// Appends the sensors of one experiment, and their data. `time` is when the targets of a steady
/// case are taken.
void append_data(const Case& setup, std::span<const SensorLayout> layouts, std::size_t experiment,
                 const std::string& experiment_name, double time, Communicator comm, Log& log,
                 Data& data);

}  // namespace backheat
