#include "physics/builder.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "fem/geometry.hpp"
#include "physics/parameter_cells.hpp"
#include "physics/terms/robin.hpp"

namespace backheat {

std::vector<Region> regions_of(const Mesh& mesh, const Origin& origin, const Selection& selection,
                               Wanted wanted, bool each) {
  const std::vector<Group> groups = mesh.select(selection, wanted);
  std::vector<Region> regions(each ? groups.size() : 1);
  std::vector<std::string> names;
  for (std::size_t g = 0; each && g < groups.size(); ++g) names.push_back(groups[g].name);
  for (std::size_t g = 0; g < regions.size(); ++g) {
    Region& region = regions[g];
    region.blocks = blocks_of(each ? std::span(groups).subspan(g, 1) : std::span(groups));
    region.group = each ? names[g] : "";
    region.account = each ? origin.key + "." + region.group : origin.key;
    region.measure = measure_of(mesh, region.blocks);
    region.instance = {g, names, centroid_of(mesh, region.blocks)};
  }
  return regions;
}

std::string name_of_block(const Mesh& mesh, int block) {
  const Group* smallest = nullptr;
  for (const Group& group : mesh.groups) {
    if (std::ranges::count(group.blocks, block) == 0) continue;
    if (smallest == nullptr || group.blocks.size() < smallest->blocks.size()) smallest = &group;
  }
  if (smallest != nullptr) return "'" + smallest->name + "'";
  const Point& centre = mesh.blocks[block].centroid;
  return fmt::format("the part around ({:.4g}, {:.4g}, {:.4g}) that is in no group",
                     centre[0] / mesh.unit, centre[1] / mesh.unit, centre[2] / mesh.unit);
}

Law gain_law() {
  return make_law<1>(
      Law::Shape::constant, [](auto, auto gain) { return -gain; }, 1);
}

Builder::Builder(const Case& setup, const DofMap& dofs, Physics& physics, Unknowns& unknowns,
                 std::span<const double> sample_times, Log& log)
    : setup_(setup),
      mesh_(dofs.mesh()),
      dofs_(dofs),
      physics_(physics),
      unknowns_(unknowns),
      sample_times_(sample_times),
      log_(log) {}

void Builder::build() {
  physics_.materials.resize(mesh_.blocks.size());
  add_parameters(setup_, unknowns_);
  physics_.stretches = Stretches(setup_, mesh_, unknowns_);
  add_materials(*this);
  add_sources(*this);
  add_walls(*this);
  add_boundaries(*this);
  add_interfaces(*this);
  add_enclosures(*this);

  std::ranges::sort(physics_.bodies);
  if (setup_.time && setup_.time->initial) {
    Region whole;
    whole.blocks = physics_.bodies;
    whole.measure = measure_of(mesh_, whole.blocks);
    whole.instance.centroid = centroid_of(mesh_, whole.blocks);
    const Coefficient initial = bind(*setup_.time->initial, whole);
    std::vector<DirichletCondition::Piece> pieces;
    for (const int block : whole.blocks) pieces.push_back({block, initial, ""});
    physics_.initial = {mesh_, dofs_.nodes(), std::move(pieces)};
  }
  physics_.dirichlet = {mesh_, dofs_.nodes(), std::move(dirichlet_pieces_)};
  check_well_posed(*this);
}

UnknownPart Builder::lay_out(const Value& value, const Region& region) const {
  UnknownPart part;
  part.value = value;
  part.group = region.group;
  part.blocks = region.blocks;
  part.parameter_cells = {{region.instance.centroid, region.measure}};
  if (!value.unknown) return part;
  if (setup_.time) part.times = time_knots(value, setup_.time->end, sample_times_);
  part.temperatures = value.unknown->temperature_knots;
  if (value.unknown->space != Unknown::Space::uniform)
    divide_into_parameter_cells(mesh_, part, log_);
  return part;
}

std::size_t Builder::slot_for(const Value& value, const Region& region) {
  const auto controller =
      std::ranges::find(setup_.controllers, value.controller, &ControllerSection::name);
  const auto sensor = std::ranges::find(setup_.sensors, controller->sensor, &SensorSection::name);
  const auto [entry, is_new] = physics_.actuators.try_emplace(value.controller);
  Actuators& actuators = entry->second;
  if (is_new) {
    actuators.groups = {""};
    if (sensor->each) {
      const Wanted wanted = sensor->kind.needs_faces ? Wanted::surface : Wanted::any;
      actuators.groups =
          regions_of(mesh_, sensor->origin, sensor->groups, wanted, true)[0].instance.groups;
    }
    actuators.accounts.resize(actuators.groups.size());
    actuators.first_slot = unknowns_.reserve_slots(actuators.groups.size());
  }
  const std::size_t count = std::max<std::size_t>(1, region.instance.groups.size());
  if (sensor->each && count != actuators.groups.size()) {
    value.origin.fail(fmt::format(
        "controller '{}' has {} sensors (the groups of sensor '{}') but {} actuator{} here; the "
        "counts must be equal, so give this section each = true on as many groups",
        controller->name, actuators.groups.size(), sensor->name, count, count == 1 ? "" : "s"));
  }
  const std::size_t loop = sensor->each ? region.instance.index : 0;
  actuators.accounts[loop].push_back(region.account);
  return actuators.first_slot + loop;
}

Coefficient Builder::bind(const Value& value, const Region& region, double scale) {
  const Value instance = value.for_instance(region.instance);
  Coefficient bound = [&]() -> Coefficient {
    if (!instance.controller.empty())
      return Coefficient::controlled(instance, slot_for(instance, region), scale);
    if (!instance.unknown && !instance.deviation) return Coefficient(instance, scale);
    return {instance, unknowns_.add(lay_out(instance, region)), scale};
  }();
  bound.bind_parameters(unknowns_);
  if (setup_.time) bound.set_end(setup_.time->end);
  return bound;
}

Coefficient Builder::add_power(const Value& value, const Region& region) {
  const Value instance = value.for_instance(region.instance);
  if (instance.unknown && instance.unknown->space != Unknown::Space::uniform) {
    value.origin.fail(
        "a power is a total, so it cannot vary in space; make heat_flux or power_density the "
        "unknown, or use each = true for a power per group");
  }
  if (region.measure <= 0.0) value.origin.fail("its groups have no area; are they on the axis?");
  if (instance.profile.depends_on_position()) {
    log_.warn(value.origin.describe(
        "the power is spread evenly and then multiplied by its `profile`, so it is the total only "
        "if the profile's mean is 1."));
  }
  // The total stays the same when a layer stretches.
  physics_.stretches.require_alike(region.blocks, value.origin, "a power");
  Coefficient density = bind(value, region, 1.0 / region.measure);
  for (const int block : region.blocks) {
    physics_.terms.push_back(std::make_unique<RobinTerm>(
        mesh_, block, region.account, Property(gain_law(), {density}), lumped()));
  }
  return density;
}

void Builder::note_sink(const Region& region, const Coefficient& strength,
                        const Coefficient& ambient) {
  physics_.ambients.push_back(ambient);
  const Value& given = strength.value();
  if (given.function.is_constant() && given.function.at() == 0.0) return;
  physics_.sinks.insert(physics_.sinks.end(), region.blocks.begin(), region.blocks.end());
}

void Builder::add_dirichlet_condition(const Region& region, const Coefficient& temperature) {
  for (const int block : region.blocks) {
    dirichlet_pieces_.push_back({block, temperature, region.account});
    physics_.sinks.push_back(block);
  }
}

void Builder::add_robin_term(const Region& region, const Property& loss, const std::string& kind) {
  for (const int block : region.blocks) {
    physics_.terms.push_back(std::make_unique<RobinTerm>(
        mesh_, block, kind.empty() ? region.account : region.account + "." + kind,
        physics_.stretches.per_measure(loss, block), lumped()));
  }
}

}  // namespace backheat
