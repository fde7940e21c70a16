#pragma once

#include <memory>
#include <span>
#include <vector>

#include "mesh/locate.hpp"
#include "observe/sensors/sensor.hpp"
#include "physics/builder.hpp"

// The kinds of sensor, each in its own file, and what they share.
namespace backheat {

std::unique_ptr<Sensor> make_point(const SensorSection& section, const SensorContext& context);
std::unique_ptr<Sensor> make_line(const SensorSection& section, const SensorContext& context);
std::unique_ptr<Sensor> make_image(const SensorSection& section, const SensorContext& context);
std::unique_ptr<Sensor> make_average(const SensorSection& section, const SensorContext& context);
std::unique_ptr<Sensor> make_extreme(const SensorSection& section, const SensorContext& context);
std::unique_ptr<Sensor> make_heat_flow(const SensorSection& section, const SensorContext& context);
std::unique_ptr<Sensor> make_melt_depth(const SensorSection& section, const SensorContext& context);

/// A sensor whose readings are fixed weighted sums of nodal temperatures.
std::unique_ptr<Sensor> make_linear(SensorLayout layout, Triplets weights, Communicator comm);

/// The layout of a sensor with one reading for each region.
SensorLayout layout_over(const SensorSection& section, std::span<const Region> regions);

/// Adds `scale` times the weights that interpolate at a location to a row.
void add_interpolation(const Mesh& mesh, const Location& location, std::size_t row, double scale,
                       Triplets& weights);

/// Fails with the place of a point that was not found, and the extent of the mesh.
[[noreturn]] void fail_outside(const SensorSection& section, const Mesh& mesh, const Point& point);

}  // namespace backheat
