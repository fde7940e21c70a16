#pragma once

#include <span>
#include <vector>

#include "physics/radiation/enclosure_term.hpp"
#include "solve/discretisation.hpp"

namespace backheat {

/// A case seen as Hottel's zones: one enclosure of thin faces, each with one temperature. Some are
/// heaters whose flux is unknown, and some are to follow a target. Vectors have an entry for each
/// side in the view factors, on every rank. Every call that takes or gives one is collective.
class HottelZones {
 public:
  enum class Role {
    wall,
    design,
    heater,
    held,         ///< at a fixed temperature
    reradiating,  ///< gives back all that it receives
  };

  /// Refuses a case that is not of this kind.
  HottelZones(const Discretisation& problem, const Unknowns& unknowns);

  const EnclosureTerm& enclosure() const { return *enclosure_; }
  const std::vector<Role>& roles() const { return roles_; }
  std::vector<std::size_t> with_role(Role role) const;
  const UnknownPart& heating() const { return *heating_; }

  /// With the heaters off.
  State state(double time, std::span<const double> temperature) const {
    return {time, temperature, values_};
  }
  /// The nodal temperatures at the start.
  Vector initial() const;
  Vector temperatures(std::span<const double> nodal) const;
  /// The same field, with the design zones at their targets.
  Vector on_target(Vector nodal, double time) const;
  /// The net flux that each zone must radiate, in W/m^2, to go from one field to another in a step.
  Vector flux_to_reach(const Vector& from, const Vector& to, double time, double step) const;
  /// A forward Euler step, under the net fluxes that the zones radiate.
  void advance(Vector& nodal, const Vector& fluxes, double time, double step) const;
  /// Sets a knot of the heaters' history among the owned values of the unknowns.
  void set_knot(std::size_t knot, const Vector& fluxes, Vector& values) const;

 private:
  struct Zone {
    std::span<const std::int32_t> nodes;
    std::array<std::int32_t, 2> sides;
    Role role;
    Point centroid;
    Function target;
    std::size_t site;  // of a heater

    double sum(std::span<const double> nodal) const;
  };

  void find_heating(const Unknowns& unknowns);
  Role role_of(int block, bool has_target) const;
  Vector losses(const Vector& nodal, double time) const;
  Vector stored(const Vector& from, const Vector& to, double time) const;
  template <class Measure>
  Vector by_side(const Measure& measure) const;

  const Discretisation& problem_;
  const Origin& origin_;
  const EnclosureTerm* enclosure_ = nullptr;
  const UnknownPart* heating_ = nullptr;
  Vector values_;
  std::vector<Zone> zones_;  // the local ones
  std::vector<Role> roles_;
};

}  // namespace backheat
