#pragma once

#include <memory>
#include <vector>

#include "physics/builder.hpp"
#include "sensors/sensor.hpp"
#include "solve/controllers.hpp"

namespace backheat {

/// A case bound to its mesh: its physics, sensors and controllers. Making one is collective, and
/// finds the bad input that needs the mesh.
struct Problem {
  Problem(const Case& given, const Mesh& on, const Ghosts& copies, Unknowns& unknowns,
          std::span<const double> sample_times, Log& log);
  Problem(const Problem&) = delete;
  Problem& operator=(const Problem&) = delete;

  std::vector<Cliques> cliques() const;
  /// The local nodes that are not solved for: the fixed ones, and those of no body.
  std::vector<bool> fixed_nodes() const;
  /// Where a load or a setting has a kink or a jump.
  std::vector<double> time_corners() const;

  const Case& setup;
  const Mesh& mesh;
  const Ghosts& ghosts;
  Physics physics;
  std::vector<std::unique_ptr<Sensor>> sensors;
  std::unique_ptr<Controllers> controllers;
  Traits traits;  ///< of all terms, storage and controllers together
  /// The local nodes that belong to no body, such as the centre of an arc.
  std::vector<std::int32_t> idle_nodes;
};

}  // namespace backheat
