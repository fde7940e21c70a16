// Which bodies and walls heat can leave, directly or by way of others.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "physics/builder.hpp"
#include "physics/radiation/enclosure_term.hpp"

namespace backheat {
namespace {

// Sets of blocks within which heat moves freely: solids with their faces, and enclosures.
std::vector<std::vector<int>> circles_of(const Mesh& mesh, const Physics& physics) {
  std::vector<std::vector<int>> circles = mesh.bodies;
  for (int block = 0; block < std::ssize(mesh.blocks); ++block) {
    const int behind = mesh.blocks[block].neighbours[0];
    if (behind >= 0) circles.push_back({block, behind});
  }
  for (const auto& term : physics.terms) {
    const auto* enclosure = dynamic_cast<const EnclosureTerm*>(term.get());
    if (enclosure == nullptr) continue;
    circles.emplace_back();
    for (const EnclosureTerm::Surface& surface : enclosure->surfaces()) {
      const Function& emissivity = surface.emissivity.coefficients()[0].value().function;
      if (!emissivity.is_constant() || emissivity.at() > 0.0)
        circles.back().push_back(surface.block);
    }
  }
  return circles;
}

// Adds the bodies that share a node with one of `drained`, as walls that conduct do. Collective.
void add_touching(const Mesh& mesh, const Physics& physics, std::set<int>& drained) {
  Vector marks(mesh.points.size());
  for (const int block : drained) {
    for (const std::int32_t node : mesh.blocks[block].nodes) marks[node] = 1.0;
  }
  Ghosts(mesh).sum(marks);
  const auto is_marked = [&](std::int32_t node) { return marks[node] > 0.0; };
  for (const int block : physics.bodies) {
    if (mesh.comm.any(std::ranges::any_of(mesh.blocks[block].nodes, is_marked)))
      drained.insert(block);
  }
}

}  // namespace

void check_well_posed(const Builder& builder) {
  const bool is_steady = !builder.setup().time || !builder.setup().time->initial;
  const Mesh& mesh = builder.mesh();
  const Physics& physics = builder.physics();
  std::set<int> drained(physics.sinks.begin(), physics.sinks.end());
  for (const auto& term : physics.storage) {
    if (!is_steady) drained.insert(term->block());
  }
  const auto is_drained = [&](int block) { return drained.contains(block); };
  const std::vector<std::vector<int>> circles = circles_of(mesh, physics);
  for (std::size_t before = 0; before < drained.size();) {
    before = drained.size();
    for (const std::vector<int>& circle : circles) {
      if (std::ranges::any_of(circle, is_drained)) drained.insert(circle.begin(), circle.end());
    }
    if (std::ranges::all_of(physics.bodies, is_drained)) return;
    if (before == drained.size()) add_touching(mesh, physics, drained);
  }
  const auto stuck = std::ranges::find_if_not(physics.bodies, is_drained);
  if (stuck == physics.bodies.end()) return;
  const Origin origin{builder.setup().file.string()};
  if (mesh.blocks[*stuck].role == Block::Role::cell) {
    origin.fail(fmt::format(
        "the body that holds {} has nowhere to lose heat, so it has no steady state; give one of "
        "its faces a [boundary] with a temperature, convection or radiation",
        name_of_block(mesh, *stuck)));
  }
  origin.fail(
      fmt::format("the wall {} has nowhere to lose heat, so nothing sets its temperature; give it, "
                  "or a surface "
                  "that it sees, {}a [wall] with a resistance or a [boundary] with a temperature",
                  name_of_block(mesh, *stuck), is_steady ? "" : "a heat capacity, "));
}

}  // namespace backheat
