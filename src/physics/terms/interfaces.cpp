#include <algorithm>
#include <cmath>

#include "fem/geometry.hpp"
#include "physics/builder.hpp"
#include "physics/terms/contact.hpp"

namespace backheat {
namespace {

// The least resistance that acts, as a share of that of the cells beside the faces. Below the
// first, rounding would swamp the cells' own terms. Faces that do not match cannot agree at every
// point, and tying them tighter than the second would lock them.
constexpr double floor_of_a_split = 1e-6;
constexpr double floor_of_a_tie = 1e-4;
// A floor is set from the guess, and again from an answer for which it is off by these factors.
constexpr double leeway_of_a_split = 300.0;
constexpr double leeway_of_a_tie = 3.0;

// Of the cells beside a block: at the guess, or else at the values of a state.
double resistance_of_cells(const Mesh& mesh, const Physics& physics, int face_block,
                           const State* state) {
  double least = HUGE_VAL;
  for (const int index : mesh.blocks[face_block].neighbours) {
    if (index < 0) continue;
    const Block& cells = mesh.blocks[index];
    const Material& material = physics.materials[index];
    const double volume =
        cells.measure / mesh.depth(cells.centroid) / static_cast<double>(cells.total_count);
    const double now = state != nullptr && material.changing_conductivity
                           ? material.changing_conductivity->typical(*state, mesh.comm)
                           : 0.0;
    least = std::min(least,
                     std::pow(volume, 1.0 / mesh.dimension) /
                         (now > 0.0 && std::isfinite(now) ? now : material.typical_conductivity));
  }
  return least;
}

std::shared_ptr<const double> add_floor(Builder& builder, int block, bool is_split) {
  const auto floor_at = [&mesh = builder.mesh(), &physics = builder.physics(), block,
                         is_split](const State* state) {
    return (is_split ? floor_of_a_split : floor_of_a_tie) *
           resistance_of_cells(mesh, physics, block, state);
  };
  auto floor = std::make_shared<double>(floor_at(nullptr));
  builder.physics().renewals.emplace_back([floor, floor_at, is_split](const State& state) {
    const double now = floor_at(&state);
    if (!(std::max(now / *floor, *floor / now) > (is_split ? leeway_of_a_split : leeway_of_a_tie)))
      return false;
    *floor = now;
    return true;
  });
  return floor;
}

// Of a block at which the mesh was split.
std::vector<ContactPatch> patches_of_interface(const Mesh& mesh, int block, bool profiled) {
  const Block& faces = mesh.blocks[block];
  const int degree = mass_degree(mesh, block) + (profiled ? 2 : 0);
  const std::size_t n = faces.reference().node_count;
  Vector basis;
  Vector values(n);
  for (const Point& xi : faces.reference().quadrature(degree).points) {
    faces.reference().basis(xi, values);
    for (int side = 0; side < 2; ++side) basis.insert(basis.end(), values.begin(), values.end());
  }
  std::vector<ContactPatch> patches;
  for (Batch batch(mesh, block, {.degree = degree, .positions = true}); batch.next();) {
    for (int lane = 0; lane < batch.count(); ++lane) {
      ContactPatch& patch = patches.emplace_back();
      patch.element = batch.first() + lane;
      patch.near_count = n;
      for (const auto* side : {&faces.nodes, &faces.opposite}) {
        const std::int32_t* first = side->data() + patch.element * n;
        patch.nodes.insert(patch.nodes.end(), first, first + n);
      }
      for (std::size_t i = lane; i < batch.size(); i += lanes) {
        patch.weights.push_back(batch.weights()[i]);
        for (int x = 0; x < 3; ++x) patch.positions[x].push_back(batch.position(x)[i]);
      }
      patch.basis = basis;
    }
  }
  return patches;
}

// Of a block of outer faces that is joined to another body's.
std::vector<ContactPatch> patches_of_tie(const Tie& tie, int block) {
  std::vector<ContactPatch> patches;
  for (const TiePatch& overlap : tie.patches) {
    if (overlap.block != block) continue;
    ContactPatch& patch = patches.emplace_back();
    patch.element = overlap.element;
    patch.far_block = overlap.far_block;
    patch.near_count = overlap.near_nodes.size();
    patch.nodes = overlap.near_nodes;
    patch.nodes.insert(patch.nodes.end(), overlap.far_nodes.begin(), overlap.far_nodes.end());
    for (const TiePoint& point : overlap.points) {
      patch.weights.push_back(point.weight);
      for (int x = 0; x < 3; ++x) patch.positions[x].push_back(point.position[x]);
      std::copy_n(point.near_values.begin(), patch.near_count, std::back_inserter(patch.basis));
      std::copy_n(point.far_values.begin(), overlap.far_nodes.size(),
                  std::back_inserter(patch.basis));
    }
  }
  return patches;
}

// Either way the resistance that acts is sqrt(R^2 + floor^2).
Law conductance_law(bool from_resistance, const std::shared_ptr<const double>& floor) {
  if (from_resistance) {
    return make_law<1>(Law::Shape::constant,
                       [floor](auto, auto r) { return 1.0 / sqrt(r * r + *floor * *floor); });
  }
  return make_law<1>(Law::Shape::constant,
                     [floor](auto, auto g) { return g / sqrt(1.0 + *floor * *floor * g * g); });
}

}  // namespace

void add_interfaces(Builder& builder) {
  const Mesh& mesh = builder.mesh();
  const std::vector<InterfaceSection>& sections = builder.setup().interfaces;
  for (std::size_t index = 0; index < sections.size(); ++index) {
    const InterfaceSection& section = sections[index];
    const auto tie = std::ranges::find(mesh.ties, index, &Tie::section);
    const auto is_split = [&](int block) {
      return mesh.blocks[block].role == Block::Role::interface;
    };
    for (Region& region : builder.regions(section, Wanted::surface)) {
      // Of two faces that are joined, the near one carries the value.
      std::erase_if(region.blocks, [&](int block) {
        return !is_split(block) &&
               (tie == mesh.ties.end() || std::ranges::count(tie->near_blocks, block) == 0);
      });
      if (region.blocks.empty()) {
        section.origin.fail(
            "each = true cannot tell apart the two sides of a joint; give each "
            "joint a section of its own");
      }
      region.measure = measure_of(mesh, region.blocks);
      const Coefficient given =
          builder.bind(section.resistance ? *section.resistance : *section.conductance, region);
      for (const int block : region.blocks) {
        const auto floor = add_floor(builder, block, is_split(block));
        builder.physics().terms.push_back(std::make_unique<Contact>(
            block,
            is_split(block) ? patches_of_interface(mesh, block, given.depends_on_position())
                            : patches_of_tie(*tie, block),
            Property(conductance_law(section.resistance.has_value(), floor), {given})));
      }
    }
  }
}

}  // namespace backheat
