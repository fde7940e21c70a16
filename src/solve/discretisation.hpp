#pragma once

#include <memory>
#include <vector>

#include "fem/dof_map.hpp"
#include "observe/mesh_field.hpp"
#include "observe/sensor.hpp"
#include "physics/builder.hpp"
#include "solve/control/controllers.hpp"

namespace backheat {

/// A case bound to its mesh: its physics, sensors and controllers. Making one is collective, and
/// finds the bad input that needs the mesh.
struct Discretisation {
  Discretisation(const Case& given, const DofMap& numbering, Unknowns& unknowns,
                 std::span<const double> sample_times, Log& log);
  Discretisation(const Discretisation&) = delete;
  Discretisation& operator=(const Discretisation&) = delete;

  std::vector<Cliques> cliques() const;
  /// The local degrees of freedom that are not solved for: those of Dirichlet conditions, and those
  /// of no body.
  std::vector<bool> fixed_dofs() const;
  /// Where a load or a setting has a kink or a jump.
  std::vector<double> time_breakpoints() const;

  const Case& setup;
  const Mesh& mesh;
  const DofMap& dofs;
  Physics physics;
  std::unique_ptr<MeshField> field;
  Sensors sensors;
  std::unique_ptr<Controllers> controllers;
  Traits traits;  ///< of all terms, storage and controllers together
  /// The local nodes that belong to no body, such as the centre of an arc.
  std::vector<std::int32_t> idle_nodes;
};

}  // namespace backheat
