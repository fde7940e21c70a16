#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "case/radiant_sections.hpp"
#include "fem/geometry.hpp"
#include "physics/builder.hpp"
#include "physics/terms/storage.hpp"

namespace backheat {
namespace {

// Gives a surface with no volume behind it a temperature.
void add_body(Builder& builder, int index) {
  const Block& block = builder.mesh().blocks[index];
  Physics& physics = builder.physics();
  if (block.role != Block::Role::loose || std::ranges::count(physics.bodies, index) > 0) return;
  physics.bodies.push_back(index);
  constexpr double radiation_near_room_temperature = 5.0;  // W/(m^2 K)
  const double length = distance(block.lower, block.upper);
  physics.materials[index].typical_conductivity = radiation_near_room_temperature * length * length;
}

void add_loss(Builder& builder, const WallSection& section, const Region& region) {
  const auto law = [](auto t, auto resistance, auto ambient) { return (t - ambient) / resistance; };
  const std::vector coefficients{builder.bind(*section.resistance, region),
                                 builder.bind(*section.ambient, region)};
  builder.add_robin_term(region, {make_law<2>(Law::Shape::affine, law, 1), coefficients});
  Physics& physics = builder.physics();
  physics.ambients.push_back(coefficients[1]);
  physics.sinks.insert(physics.sinks.end(), region.blocks.begin(), region.blocks.end());
}

void add_wall(Builder& builder, const WallSection& section, const Region& region) {
  const Mesh& mesh = builder.mesh();
  Physics& physics = builder.physics();
  const bool is_transient = builder.setup().time.has_value();
  if (section.heat_capacity && section.heat_capacity->unknown && !is_transient) {
    section.heat_capacity->origin.fail(
        "has no effect on a steady state, so it cannot be found; add [time]");
  }
  if (section.resistance) add_loss(builder, section, region);
  for (const int block : region.blocks) {
    add_body(builder, block);
    if (section.sheet_conductance) {
      const std::vector tensor{Property(builder.bind(*section.sheet_conductance, region))};
      physics.terms.push_back(std::make_unique<Conduction>(mesh, block, tensor));
    }
    if (section.heat_capacity && is_transient) {
      physics.storage.push_back(std::make_unique<Storage>(
          mesh, block, Property(builder.bind(*section.heat_capacity, region)), builder.lumped()));
    }
  }
}

}  // namespace

void add_walls(Builder& builder) {
  const Mesh& mesh = builder.mesh();
  std::map<int, const WallSection*> claims;
  for (const auto& section : builder.setup().walls) {
    for (const Region& region : builder.regions(*section, Wanted::surface)) {
      for (const int block : region.blocks) {
        if (mesh.blocks[block].role == Block::Role::interface) {
          section->origin.fail(
              fmt::format("{} is an interface, with a temperature on each side, and a wall has one",
                          name_of_block(mesh, block)));
        }
        const auto [earlier, is_first] = claims.try_emplace(block, section.get());
        if (is_first) continue;
        section->origin.fail(
            fmt::format("{} is a wall already, from {}; narrow `on`, or leave it out with `except`",
                        name_of_block(mesh, block), earlier->second->origin.key));
      }
      add_wall(builder, *section, region);
    }
  }
  // A surface of an enclosure that has no [wall] is one that neither stores nor loses heat.
  for (const auto& enclosure : builder.setup().enclosures) {
    for (const int block : blocks_of(mesh.select(enclosure->on, Wanted::surface))) {
      add_body(builder, block);
    }
  }
}

}  // namespace backheat
