#pragma once

#include <memory>
#include <span>
#include <vector>

#include "model/data.hpp"
#include "observe/instrument.hpp"
#include "observe/temperature_field.hpp"
#include "physics/variation.hpp"

namespace backheat {

/// What a sensor is made from.
struct SensorContext {
  TemperatureField& field;
  Unknowns& unknowns;
  Log& log;
};

/// From a state to some readings, and the derivative of that map, on any solver. The readings are
/// those before the instrument's gain, offset and lag. Calls on a state are collective.
class Sensor {
 public:
  virtual ~Sensor() = default;

  const SensorLayout& layout() const { return layout_; }
  const Instrument& instrument() const { return instrument_; }
  /// Whether it is linear in the unknowns wherever the heat balance is.
  virtual bool is_linear() const { return false; }
  virtual bool needs_reaction() const { return false; }

  /// The local readings. `reaction` is this rank's share of the heat that enters at fixed nodes.
  virtual Vector read(const State& state, std::span<const double> reaction) const = 0;
  /// How they change, with a column for each change of the state.
  virtual Matrix tangent(const State& state, const Variation& change) const = 0;
  /// Adds the transpose to `seed`. The weights of readings that every rank has are shares.
  virtual void adjoint(const State& state, Matrix weights, Variation& seed) const = 0;

 protected:
  Sensor(SensorLayout layout, Communicator comm) : layout_(std::move(layout)), comm_(comm) {}

  SensorLayout layout_;
  Communicator comm_;

 private:
  friend std::unique_ptr<Sensor> make_sensor(const SensorSection&, const SensorContext&);

  Instrument instrument_;
};

/// A sensor whose derivatives are sparse matrices.
class SparseSensor : public Sensor {
 public:
  /// This rank's share. Valid until the next call.
  virtual const ReadingDerivatives& derivatives(const State& state) const = 0;

  Matrix tangent(const State& state, const Variation& change) const final;
  void adjoint(const State& state, Matrix weights, Variation& seed) const final;

 protected:
  using Sensor::Sensor;
};

using Sensors = std::vector<std::unique_ptr<Sensor>>;

/// Calls make_KEY_sensor, in sensors/, for the section's kind. Collective.
std::unique_ptr<Sensor> make_sensor(const SensorSection& section, const SensorContext& context);

/// A sensor whose readings are fixed weighted sums of temperatures.
std::unique_ptr<Sensor> make_weighted_sum(SensorLayout layout, Triplets weights, Communicator comm);
/// The layout of a sensor with one reading for each region.
SensorLayout layout_over(const SensorSection& section, std::span<const Region> regions);

}  // namespace backheat
