#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>

#include "physics/radiation/cache.hpp"
#include "physics/radiation/enclosure_geometry.hpp"
#include "physics/radiation/enclosure_term.hpp"
#include "physics/radiation/scene.hpp"

namespace backheat {
namespace {

// Turns [enclosure] sections into terms.
class EnclosureBuilder {
 public:
  explicit EnclosureBuilder(Builder& builder) : builder_(builder), mesh_(builder.mesh()) {
    for (const BoundarySection& section : builder.setup().boundaries) {
      if (!section.emissivity) continue;
      for (const Region& region : builder.regions(section, Wanted::surface)) {
        const Coefficient emissivity = builder.bind(*section.emissivity, region);
        for (const int block : region.blocks) set_emissivity(block, emissivity);
      }
    }
  }

  void add(const EnclosureSection& section, const Region& region) {
    radiation::Scene::require_support(section.origin);
    if (mesh_.dimension == 1 || mesh_.axisymmetric) {
      section.origin.fail(
          "needs a 3-D or a planar 2-D mesh; mesh a quarter of a body of revolution, and give "
          "`symmetry`");
    }
    for (const int block : region.blocks) check_surface(section, block);
    const Stopwatch watch;
    const EnclosureGeometry geometry = survey_enclosure(builder_, section, region);
    std::vector<EnclosureTerm::Surface> surfaces = surfaces_of(section, region, geometry);
    radiation::ViewFactors factors(mesh_.comm, geometry.cavity, geometry.sides, geometry.areas,
                                   section.cache ? radiation::default_cache_folder() : "");
    builder_.log().say(fmt::format(
        "{}: view factors of {} facets {} in {:.3g} s, {:.3g} MB, row sums corrected by at most "
        "{:.2g}",
        region.account, factors.size(), factors.was_cached() ? "read from the cache" : "computed",
        watch.seconds(), radiation::HalfMatrix::bytes(factors.size()) / 1e6, factors.row_error()));

    Physics& physics = builder_.physics();
    std::optional<Coefficient> ambient;
    if (section.ambient) {
      ambient = physics.ambients.emplace_back(builder_.bind(*section.ambient, region));
      physics.sinks.insert(physics.sinks.end(), region.blocks.begin(), region.blocks.end());
    }
    physics.terms.push_back(std::make_unique<EnclosureTerm>(mesh_, region.account,
                                                            std::move(surfaces), ambient,
                                                            std::move(factors), builder_.lumped()));
  }

  void check_all_are_used() const {
    for (const auto& [block, emissivity] : emissivities_) {
      if (used_.contains(block)) continue;
      emissivity.value().origin.fail(fmt::format(
          "{} is in no enclosure; name it in the `on` of an [enclosure.NAME] or, for radiation to "
          "the surroundings alone, write radiation = {{ emissivity = ..., ambient = ... }}",
          name_of_block(mesh_, block)));
    }
  }

 private:
  void set_emissivity(int block, const Coefficient& emissivity) {
    const auto [earlier, is_first] = emissivities_.try_emplace(block, emissivity);
    if (is_first) return;
    emissivity.value().origin.fail(
        fmt::format("{} has one already, from {}; narrow `on`, or leave it out with `except`",
                    name_of_block(mesh_, block), earlier->second.value().origin.key));
  }

  void check_surface(const EnclosureSection& section, int block) {
    const std::string name = name_of_block(mesh_, block);
    if (mesh_.blocks[block].role == Block::Role::interface) {
      section.origin.fail(name + " is an interface, which cannot radiate; leave it out");
    }
    if (!emissivities_.contains(block)) {
      section.origin.fail(fmt::format(
          "the surface {} has no emissivity; give one, from 0 to 1, in its [boundary.NAME]", name));
    }
    used_.insert(block);
  }

  std::vector<EnclosureTerm::Surface> surfaces_of(const EnclosureSection& section,
                                                  const Region& region,
                                                  const EnclosureGeometry& geometry) {
    std::vector<std::array<std::int32_t, 2>> sides(geometry.ids.size(), {-1, -1});
    for (std::int32_t k = 0; k < std::ssize(geometry.sides); ++k) {
      const auto [face, is_back] = geometry.sides[k];
      sides[face][sides[face][0] < 0 ? 0 : 1] = k;
      const auto [earlier, is_first] =
          owners_.try_emplace({geometry.ids[face], is_back}, region.account);
      if (is_first) continue;
      section.origin.fail(
          fmt::format("it shares a radiating side of a surface with {}; make the two one enclosure",
                      earlier->second));
    }
    std::vector<EnclosureTerm::Surface> surfaces;
    for (const int block : region.blocks) {
      surfaces.push_back({block, Property(emissivities_.at(block))});
      for (const std::int64_t id : mesh_.blocks[block].ids) {
        surfaces.back().sides.push_back(
            sides[std::ranges::lower_bound(geometry.ids, id) - geometry.ids.begin()]);
      }
    }
    return surfaces;
  }

  Builder& builder_;
  const Mesh& mesh_;
  std::map<int, Coefficient> emissivities_;  // by block
  std::set<int> used_;
  std::map<std::pair<std::int64_t, bool>, std::string> owners_;  // of each side of each face
};

}  // namespace

void add_enclosures(Builder& builder) {
  EnclosureBuilder enclosures(builder);
  for (const auto& section : builder.setup().enclosures) {
    for (const Region& region : builder.regions(*section, Wanted::surface)) {
      enclosures.add(*section, region);
    }
  }
  enclosures.check_all_are_used();
}

}  // namespace backheat
