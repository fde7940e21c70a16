#pragma once

#include <memory>
#include <span>
#include <vector>

#include "model/data.hpp"
#include "physics/physics.hpp"

namespace backheat {

/// From a state to some readings, and the derivative of that map.
class Sensor {
 public:
  virtual ~Sensor() = default;

  const SensorLayout& layout() const { return layout_; }
  /// Whether its derivatives are the same at all states.
  virtual bool is_linear() const { return false; }
  virtual bool needs_reaction() const { return false; }

  /// The local readings. `reaction` is this rank's share of the heat that enters at fixed nodes.
  /// Collective.
  virtual Vector read(const State& state, std::span<const double> reaction) const = 0;
  /// Valid until the next call. Collective.
  virtual const ReadingDerivatives& derivatives(const State& state) const = 0;

 protected:
  explicit Sensor(SensorLayout layout) : layout_(std::move(layout)) {}

  SensorLayout layout_;
};

/// What a sensor is made from.
struct SensorContext {
  const Mesh& mesh;
  const Ghosts& ghosts;
  const Physics& physics;
  Log& log;
};

/// Collective.
std::unique_ptr<Sensor> make_sensor(const SensorSection& section, const SensorContext& context);

}  // namespace backheat
