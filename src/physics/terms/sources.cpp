#include <fmt/format.h>

#include <algorithm>

#include "physics/builder.hpp"

namespace backheat {
namespace {

// Q = resistivity(T) (I / A)^2
void add_joule_heating(Builder& builder, const SourceSection& section, const Region& region,
                       const Coefficient& current, double area) {
  const Value& given = current.value();
  if (given.unknown && given.function.is_constant() && given.function.at() == 0.0) {
    given.origin.fail(
        "heat goes with the square of the current, so a guess of zero gives no "
        "gradient; guess a small current");
  }
  const auto law = [area](auto, auto resistivity, auto i) {
    return -resistivity * i * i / (area * area);
  };
  for (const int block : region.blocks) {
    const std::optional<Coefficient>& resistivity = builder.physics().materials[block].resistivity;
    if (!resistivity) {
      section.current->origin.fail(fmt::format("needs a resistivity; add one to the material of {}",
                                               name_of_block(builder.mesh(), block)));
    }
    Region one = region;
    one.blocks = {block};
    builder.add_robin_term(one, {make_law<2>(Law::Shape::constant, law), {*resistivity, current}});
  }
}

void add_heating(Builder& builder, const SourceSection& section, const Region& region) {
  const double area = section.cross_section
                          ? section.cross_section->for_instance(region.instance).function.at()
                          : 0.0;
  const Coefficient drive = section.current ? builder.bind(*section.current, region)
                            : section.power ? builder.add_power(*section.power, region)
                                            : builder.bind(section.power_density.value(), region);
  if (section.current) {
    add_joule_heating(builder, section, region, drive, area);
  } else if (section.power_density) {
    builder.add_robin_term(region, {gain_law(), {drive}});
  }
  if (!section.cross_section) return;
  for (const int block : region.blocks) {
    if (const Coefficient* stretch = builder.physics().stretches.of(block)) {
      stretch->value().origin.fail("must be known, since the layer has a `cross_section`");
    }
    if (builder.physics().materials[block].resistivity) continue;
    section.cross_section->origin.fail(
        fmt::format("gives a current only with a resistivity; add one to the material of {}",
                    name_of_block(builder.mesh(), block)));
  }
  builder.physics().strips.push_back({&section, region.group, region.blocks, drive, area});
}

}  // namespace

void add_sources(Builder& builder) {
  for (const SourceSection& section : builder.setup().sources) {
    for (const Region& region : builder.regions(section, Wanted::volume)) {
      if (section.power || section.power_density || section.current)
        add_heating(builder, section, region);
      add_laws(builder, section, region);
    }
  }
}

}  // namespace backheat
