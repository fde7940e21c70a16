#include <fmt/format.h>

#include <map>

#include "physics/builder.hpp"

namespace backheat {
namespace {

void add_fixed_temperature(Builder& builder, const Value& given, const Region& region) {
  const Coefficient temperature = builder.bind(given, region);
  for (const int block : region.blocks) {
    if (builder.mesh().axisymmetric && builder.mesh().blocks[block].measure == 0.0) {
      builder.log().warn(given.origin.describe(
          "a fixed temperature on the axis, which has no area, draws a heat that depends on the "
          "mesh. Leave the axis out, with except = { x = 0 }."));
    }
  }
  builder.add_dirichlet_condition(region, temperature);
}

// Faces whose meshes do not match stay outer faces when they are joined.
bool is_joined(const Builder& builder, int block) {
  return std::ranges::any_of(builder.mesh().ties, [&](const Tie& tie) {
    const Selection& faces = builder.setup().interfaces[tie.section].on;
    return std::ranges::count(blocks_of(builder.mesh().select(faces, Wanted::surface)), block) > 0;
  });
}

// Loads on one face add up; a fixed temperature shares its faces with nothing.
void claim_faces(const Builder& builder, const BoundarySection& section, const Region& region,
                 std::map<int, const BoundarySection*>& claims) {
  const Mesh& mesh = builder.mesh();
  for (const int block : region.blocks) {
    const Block::Role role = mesh.blocks[block].role;
    if (role == Block::Role::interface) {
      section.origin.fail(fmt::format(
          "{} is an interface, with a temperature on each side; put the load on a thin volume "
          "beside it",
          name_of_block(mesh, block)));
    }
    if (role == Block::Role::loose && std::ranges::count(builder.physics().bodies, block) == 0) {
      section.origin.fail(fmt::format(
          "{} is not a face of any cell; embed the surface in its volume, mesh that volume, "
          "or make it a [wall]",
          name_of_block(mesh, block)));
    }
    if (is_joined(builder, block)) {
      builder.log().warn(fmt::format(
          "{} acts on the whole of {}, also where an interface joins it to another body; leave "
          "that face out with `except` if this is not meant.",
          section.origin.key, name_of_block(mesh, block)));
    }
    const auto [earlier, is_first] = claims.try_emplace(block, &section);
    if (!is_first && (section.temperature || earlier->second->temperature)) {
      section.origin.fail(fmt::format(
          "{} is also in {}, and a face with a fixed temperature can have no other condition; "
          "narrow `on`, or leave it out with `except`",
          name_of_block(mesh, block), earlier->second->origin.key));
    }
  }
}

}  // namespace

void add_boundaries(Builder& builder) {
  std::map<int, const BoundarySection*> claims;
  for (const BoundarySection& section : builder.setup().boundaries) {
    for (const Region& region : builder.regions(section, Wanted::surface)) {
      const bool only_emits = section.emissivity && !section.temperature && !section.heat_flux &&
                              !section.power && !section.convection && !section.radiation;
      if (!only_emits) claim_faces(builder, section, region, claims);
      if (section.temperature) add_fixed_temperature(builder, *section.temperature, region);
      if (section.heat_flux) {
        builder.add_robin_term(region, {gain_law(), {builder.bind(*section.heat_flux, region)}});
      }
      if (section.power) builder.add_power(*section.power, region);
      add_laws(builder, section, region);
    }
  }
}

}  // namespace backheat
