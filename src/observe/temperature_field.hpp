#pragma once

#include <functional>
#include <span>
#include <vector>

#include "algebra/triplets.hpp"
#include "physics/builder.hpp"

namespace backheat {

class MeshField;

/// What a solver offers to sensors: the temperature at any place, as a weighted sum of the entries
/// of State::temperature. Those are nodes for finite elements, and cells for the spectral solver.
/// Every call that is not a plain getter is collective, and throws InputError for what a sensor
/// cannot read.
class TemperatureField {
 public:
  struct Weight {
    std::int32_t index = 0;
    double value = 0.0;
    Point gradient{};  ///< of the value in the position; only from `locate`
  };
  /// Called on one rank for each point that is found, in rising order of `query`.
  using Visitor =
      std::function<void(std::size_t query, const Point& position, std::span<const Weight>)>;

  virtual ~TemperatureField() = default;

  virtual Communicator comm() const = 0;
  /// The lowest and highest coordinates.
  virtual std::array<Point, 2> extent() const = 0;

  /// Finds points in the body, or in the volume that the sensor's `side` names.
  virtual void locate(const SensorSection& sensor, std::span<const Point> points,
                      const Visitor& visit) = 0;
  [[noreturn]] virtual void fail_outside(const SensorSection& sensor, const Point& point) const = 0;
  /// The numbers of the points at which the temperature jumps, in rising order.
  virtual std::vector<std::size_t> on_interfaces(std::span<const Point> points) const = 0;
  /// Refuses a point that is to move along an axis, unless it can.
  virtual void require_movable(const Value& coordinate, int axis) const = 0;

  /// Projects points along an image's normal on to its surface.
  virtual void project(const ImageSpec& image, std::span<const Point> points,
                       const Visitor& visit) = 0;
  /// The typical size of the solver's cells on that surface.
  virtual double spacing(const ImageSpec& image) const = 0;

  /// The regions that a sensor's groups make.
  virtual std::vector<Region> regions(const SensorSection& sensor) const = 0;
  /// Adds this rank's share of the integral of weight * T over a region to a row.
  virtual void integrate(const SensorSection& sensor, const Region& region, const Function& weight,
                         std::size_t row, Triplets& weights) = 0;
  /// Adds rows from `first` for this rank's share of the temperatures among which a region's
  /// extremes lie. Returns the row after the last.
  virtual std::size_t add_candidates(const SensorSection& sensor, const Region& region,
                                     std::size_t first, Triplets& weights) = 0;

  /// For a sensor that reads more than temperatures. A solver without a mesh refuses it.
  virtual MeshField& on_mesh(const SensorSection& sensor) = 0;
};

}  // namespace backheat
