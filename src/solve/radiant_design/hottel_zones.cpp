#include "solve/radiant_design/hottel_zones.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "fem/geometry.hpp"

namespace backheat {
namespace {

[[noreturn]] void refuse(const Origin& origin, const std::string& need) {
  origin.fail("method \"step-by-step\" needs " + need + "; or leave `method` out");
}

const EnclosureTerm& only_enclosure(const Discretisation& problem) {
  const Origin& origin = problem.setup.inverse.origin;
  std::vector<const EnclosureTerm*> found;
  for (const auto& term : problem.physics.terms) {
    if (const auto* enclosure = dynamic_cast<const EnclosureTerm*>(term.get())) {
      found.push_back(enclosure);
    } else if (dynamic_cast<const Conduction*>(term.get()) != nullptr) {
      refuse(origin, "thin walls with no sheet_conductance, and no volume");
    }
  }
  const auto is_covered = [&](int block) { return found[0]->covers(block); };
  if (found.size() != 1 || !std::ranges::all_of(problem.physics.bodies, is_covered)) {
    refuse(origin, "one enclosure, which holds every wall");
  }
  if (!problem.setup.time || !problem.setup.time->initial || !problem.controllers->empty()) {
    refuse(origin, "a [time] section with an initial temperature, and no controller");
  }
  constexpr std::size_t most_zones = 4000;
  if (found[0]->factors().size() > most_zones) {
    refuse(origin, fmt::format("at most {} zones, not {}", most_zones, found[0]->factors().size()));
  }
  return *found[0];
}

// By block.
std::map<int, Function> targets_of(const Discretisation& problem) {
  std::map<int, Function> targets;
  for (const SensorSection& sensor : problem.setup.sensors) {
    if (!sensor.has_data()) continue;
    if (sensor.kind.key != "average" || !sensor.is_target || !sensor.wanted) {
      refuse(sensor.origin, "an `average` sensor, whose `target` is a formula or a table");
    }
    if (sensor.offset || sensor.gain || sensor.time_constant) {
      refuse(sensor.origin, "a sensor without an offset, a gain or a lag");
    }
    for (const Region& region :
         regions_of(problem.mesh, sensor.origin, sensor.groups, Wanted::surface, sensor.each)) {
      for (const int block : region.blocks) {
        if (targets.try_emplace(block, sensor.wanted->for_instance(region.instance).function)
                .second)
          continue;
        refuse(sensor.origin, "at most one target on each surface");
      }
    }
  }
  if (targets.empty()) refuse(problem.setup.inverse.origin, "an `average` sensor with a `target`");
  return targets;
}

}  // namespace

double HottelZones::Zone::sum(std::span<const double> nodal) const {
  double total = 0.0;
  for (const std::int32_t node : nodes) total += nodal[node];
  return total;
}

template <class Measure>
Vector HottelZones::by_side(const Measure& measure) const {
  Vector all(enclosure_->factors().size());
  for (const Zone& zone : zones_) {
    for (const std::int32_t side : zone.sides) {
      if (side >= 0) all[side] = measure(zone);
    }
  }
  problem_.mesh.comm.sum_each(all);
  return all;
}

HottelZones::HottelZones(const Discretisation& problem, const Unknowns& unknowns)
    : problem_(problem),
      origin_(problem.setup.inverse.origin),
      enclosure_(&only_enclosure(problem)),
      values_(unknowns.local_size()) {
  find_heating(unknowns);
  const Mesh& mesh = problem.mesh;
  const std::map<int, Function> targets = targets_of(problem);
  bool is_two_sided = false;
  for (const EnclosureTerm::Surface& surface : enclosure_->surfaces()) {
    if (surface.emissivity.depends_on_temperature() ||
        surface.emissivity.coefficients_depend_on(Variable::time)) {
      refuse(surface.emissivity.coefficients()[0].value().origin, "constant emissivities");
    }
    const auto target = targets.find(surface.block);
    const Role role = role_of(surface.block, target != targets.end());
    const auto place =
        std::ranges::find(heating_->blocks, surface.block) - heating_->blocks.begin();
    const std::vector<ElementSize> sizes = element_sizes(mesh, surface.block);
    for (std::size_t e = 0; e < sizes.size(); ++e) {
      zones_.push_back({mesh.blocks[surface.block].nodes_of(e), surface.sides[e], role,
                        sizes[e].centroid, role == Role::design ? target->second : 0.0,
                        role == Role::heater ? heating_->cell_of_element[place][e] : 0UL});
      is_two_sided |= surface.sides[e][1] >= 0 && role != Role::wall && role != Role::held;
    }
  }
  if (mesh.comm.any(is_two_sided)) {
    refuse(origin_, "a heat capacity, and no target, on a wall that radiates from both sides");
  }
  for (const double role : by_side([](const Zone& zone) { return static_cast<int>(zone.role); })) {
    roles_.push_back(static_cast<Role>(role));
  }
}

void HottelZones::find_heating(const Unknowns& unknowns) {
  for (const UnknownPart& part : unknowns.parts()) {
    if (part.is_uncertain_input()) continue;
    const Function& profile = part.value.profile;
    const bool is_flux = part.value.role == backheat::Role::power_density &&
                         std::ranges::none_of(part.blocks, [&](int block) {
                           return problem_.mesh.blocks[block].role == Block::Role::cell;
                         });
    if (heating_ != nullptr || !is_flux || !part.distributed || part.times.empty() ||
        !profile.is_constant() || profile.at() != 1.0) {
      refuse(part.value.origin,
             "one unknown, a heat_flux with space = \"field\" and `time`, and no `profile`");
    }
    heating_ = &part;
  }
  if (heating_ == nullptr) refuse(origin_, "an unknown heat_flux");
}

HottelZones::Role HottelZones::role_of(int block, bool has_target) const {
  const Physics& physics = problem_.physics;
  const auto is_here = [&](const auto& term) { return term->block() == block; };
  const bool stores = std::ranges::any_of(physics.storage, is_here);
  const auto terms = std::ranges::count_if(physics.terms, is_here);
  const bool is_held =
      std::ranges::count(physics.dirichlet.pieces(), block, &DirichletCondition::Piece::block) > 0;
  const std::string name = name_of_block(problem_.mesh, block);
  if (std::ranges::count(heating_->blocks, block) > 0) {
    if (stores || terms > 1 || has_target) {
      refuse(origin_, "no heat capacity, other load or target on the heater " + name);
    }
    return Role::heater;
  }
  if (has_target) {
    if (!stores || is_held)
      refuse(origin_, "a heat capacity, and no fixed temperature, on " + name);
    return Role::design;
  }
  if (is_held) return Role::held;
  if (!stores && terms > 0) refuse(origin_, "a heat capacity on the wall " + name);
  return stores ? Role::wall : Role::reradiating;
}

std::vector<std::size_t> HottelZones::with_role(Role role) const {
  std::vector<std::size_t> sides;
  for (std::size_t i = 0; i < roles_.size(); ++i) {
    if (roles_[i] == role) sides.push_back(i);
  }
  return sides;
}

Vector HottelZones::initial() const {
  Vector nodal(problem_.dofs.local_size());
  problem_.physics.initial.assign(state(0.0, {}), nodal);
  problem_.physics.dirichlet.assign(state(0.0, {}), nodal);
  return nodal;
}

Vector HottelZones::temperatures(std::span<const double> nodal) const {
  return by_side(
      [&](const Zone& zone) { return zone.sum(nodal) / static_cast<double>(zone.nodes.size()); });
}

Vector HottelZones::on_target(Vector nodal, double time) const {
  for (const Zone& zone : zones_) {
    if (zone.role != Role::design) continue;
    const double target = zone.target.at(zone.centroid, time);
    for (const std::int32_t node : zone.nodes) nodal[node] = target;
  }
  return nodal;
}

// A zone's nodes are its own, so these sums need no other rank.
Vector HottelZones::losses(const Vector& nodal, double time) const {
  Vector watts(nodal.size());
  for (const auto& term : problem_.physics.terms) {
    if (term.get() != enclosure_) term->add_residual(state(time, nodal), 1.0, watts);
  }
  return watts;
}

Vector HottelZones::stored(const Vector& from, const Vector& to, double time) const {
  Vector joules(from.size());
  for (const auto& term : problem_.physics.storage) {
    term->add_residual({time, to, values_, from}, 1.0, joules);
  }
  return joules;
}

Vector HottelZones::flux_to_reach(const Vector& from, const Vector& to, double time,
                                  double step) const {
  Vector watts = losses(from, time);
  add_scaled(watts, 1.0 / step, stored(from, to, time));
  const Vector& areas = enclosure_->factors().areas();
  return by_side([&](const Zone& zone) { return -zone.sum(watts) / areas[zone.sides[0]]; });
}

void HottelZones::advance(Vector& nodal, const Vector& fluxes, double time, double step) const {
  constexpr double probe = 1e-3;  // K
  Vector warmer = nodal;
  for (double& temperature : warmer) temperature += probe;
  const Vector capacities = stored(nodal, warmer, time);
  const Vector watts = losses(nodal, time);
  for (const Zone& zone : zones_) {
    if (zone.role != Role::wall && zone.role != Role::design) continue;
    double loss = zone.sum(watts);
    for (const std::int32_t side : zone.sides) {
      if (side >= 0) loss += fluxes[side] * enclosure_->factors().areas()[side];
    }
    const double fall = step * loss * probe / zone.sum(capacities);
    for (const std::int32_t node : zone.nodes) nodal[node] -= fall;
  }
  problem_.physics.dirichlet.assign(state(time + step, {}), nodal);
}

void HottelZones::set_knot(std::size_t knot, const Vector& fluxes, Vector& values) const {
  for (const Zone& zone : zones_) {
    if (zone.role != Role::heater) continue;
    values[heating_->owned_offset + zone.site * heating_->per_cell() + knot] =
        fluxes[zone.sides[0]];
  }
}

}  // namespace backheat
