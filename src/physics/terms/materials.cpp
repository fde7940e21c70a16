#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "fem/geometry.hpp"
#include "physics/builder.hpp"
#include "physics/terms/melting.hpp"
#include "physics/terms/storage.hpp"

namespace backheat {
namespace {

// Only for scales, so any positive number of about the right size will do.
double typical_value(const Value& conductivity, const Point& where) {
  const Value& value = conductivity.tensor.empty() ? conductivity : conductivity.tensor[0];
  for (const double temperature : {300.0, 1000.0, 30.0}) {
    const double k = std::abs(value.function.at(where, 0.0, temperature));
    if (k > 0.0 && std::isfinite(k)) return k;
  }
  return 1.0;
}

void add_material(Builder& builder, const MaterialSection& section, const Region& region) {
  const Mesh& mesh = builder.mesh();
  Physics& physics = builder.physics();
  std::optional<MeltingLaws> melting;
  if (section.melting) melting.emplace(builder, section, region).add_front();

  const Value conductivity = section.conductivity.for_instance(region.instance);
  if (conductivity.tensor_axes == 2 &&
      mesh.upper[2] - mesh.lower[2] > 1e-9 * distance(mesh.lower, mesh.upper)) {
    conductivity.origin.fail("needs zz, since the mesh extends along z");
  }
  std::vector<Property> tensor;
  std::optional<Coefficient> changing;
  for (const Value& component :
       conductivity.tensor.empty() ? std::vector{conductivity} : conductivity.tensor) {
    const Coefficient solid = builder.bind(component, region);
    if (tensor.empty() && solid.has_values()) changing = solid;
    tensor.push_back(melting ? melting->conductivity(solid, tensor.size() < 3) : Property(solid));
  }

  std::optional<Property> capacity;
  if (builder.setup().time && melting) {
    capacity = melting->capacity();
  } else if (builder.setup().time && section.heat_capacity) {
    capacity.emplace(builder.bind(*section.heat_capacity, region));
  } else if (builder.setup().time) {
    capacity.emplace(
        make_law<2>(Law::Shape::constant, [](auto, auto density, auto c) { return density * c; }),
        std::vector{builder.bind(section.density.value(), region),
                    builder.bind(section.specific_heat.value(), region)});
  }

  for (const int block : region.blocks) {
    Material& material = physics.materials[block];
    if (material.section >= 0) {
      section.origin.fail(fmt::format(
          "{} already has a material, from {}; narrow `on`, or leave it out with `except`",
          name_of_block(mesh, block), builder.setup().materials[material.section].origin.key));
    }
    auto conduction =
        std::make_unique<Conduction>(mesh, block, physics.stretches.conductivity(tensor, block));
    material.section = static_cast<int>(&section - builder.setup().materials.data());
    material.conduction = conduction.get();
    material.typical_conductivity = typical_value(conductivity, mesh.blocks[block].centroid);
    material.changing_conductivity = changing;
    if (section.resistivity) material.resistivity = builder.bind(*section.resistivity, region);
    if (melting) material.liquid_fraction = melting->liquid_fraction();
    physics.terms.push_back(std::move(conduction));
    physics.bodies.push_back(block);
    if (!capacity) continue;
    physics.storage.push_back(
        std::make_unique<Storage>(mesh, block, physics.stretches.per_measure(*capacity, block),
                                  builder.lumped(), melting ? melting->breakpoints() : nullptr));
  }
}

}  // namespace

void add_materials(Builder& builder) {
  for (const MaterialSection& section : builder.setup().materials) {
    std::vector stored{section.density, section.specific_heat, section.heat_capacity};
    if (section.melting) {
      stored.insert(stored.end(), {section.melting->latent_heat, section.melting->specific_heat});
    }
    for (const std::optional<Value>& value : stored) {
      if (value && value->unknown && !builder.setup().time) {
        value->origin.fail("has no effect on a steady state, so it cannot be found; add [time]");
      }
    }
    for (const Region& region : builder.regions(section, Wanted::volume)) {
      add_material(builder, section, region);
    }
  }
  const Mesh& mesh = builder.mesh();
  for (int block = 0; block < static_cast<int>(mesh.blocks.size()); ++block) {
    if (mesh.blocks[block].role != Block::Role::cell) continue;
    if (builder.physics().materials[block].section >= 0) continue;
    Origin{builder.setup().file.string()}.fail(
        fmt::format("the volume {} has no material; add a [material.NAME] section for it, or name "
                    "it in the `on` of another (\"*\" is every volume)",
                    name_of_block(mesh, block)));
  }
}

}  // namespace backheat
