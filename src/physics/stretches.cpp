#include "physics/stretches.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "case/stack.hpp"

namespace backheat {

Stretches::Stretches(const Case& setup, const Mesh& mesh, Unknowns& unknowns) {
  if (!setup.stack) return;
  for (const Layer& layer : setup.stack->layers) {
    if (!layer.changing_thickness) continue;
    const Value& thickness = *layer.changing_thickness;
    if (!setup.walls.empty() || !setup.enclosures.empty()) {
      thickness.origin.fail("must be known in a case with walls or enclosures");
    }
    const auto group = std::ranges::find_if(mesh.groups, [&](const Group& one) {
      return one.name == layer.name && one.dimension == mesh.dimension;
    });
    const auto is_inside = [&](int block) { return std::ranges::count(group->blocks, block) > 0; };
    layers_.resize(mesh.blocks.size(), -1);
    for (int index = 0; index < std::ssize(mesh.blocks); ++index) {
      const Block& block = mesh.blocks[index];
      const bool is_side = std::ranges::any_of(block.neighbours, is_inside) &&
                           block.upper[2] - block.lower[2] > 1e-6 * layer.thickness;
      if (is_side && block.role != Block::Role::outer) {
        thickness.origin.fail("must be known, since the layer touches another one sideways");
      }
      if (is_side || is_inside(index)) layers_[index] = static_cast<int>(stretches_.size());
    }
    stretches_.emplace_back(thickness, bind_scalar(thickness, unknowns), 1.0 / layer.thickness);
  }
}

Property Stretches::per_measure(const Property& property, int block) const {
  return of(block) != nullptr ? property.times(*of(block), 1) : property;
}

std::vector<Property> Stretches::conductivity(std::vector<Property> tensor, int block) const {
  if (of(block) == nullptr) return tensor;
  if (tensor.size() == 1) {
    tensor.resize(3, Property(tensor[0]));
    tensor.resize(6, Property(Coefficient::constant(0.0)));
  }
  constexpr std::array exponents{1, 1, -1, 1, 0, 0};
  for (std::size_t c = 0; c < exponents.size(); ++c) {
    if (exponents[c] != 0) tensor[c] = tensor[c].times(*of(block), exponents[c]);
  }
  return tensor;
}

void Stretches::require_alike(std::span<const int> blocks, const Origin& origin,
                              const std::string& what) const {
  for (const int block : blocks) {
    if (of(block) == of(blocks.front())) continue;
    const Coefficient& stretch = *(of(block) != nullptr ? of(block) : of(blocks.front()));
    origin.fail(fmt::format(
        "{} cannot reach beyond a layer whose thickness is not known ({}); give each its own", what,
        stretch.value().origin.key));
  }
}

}  // namespace backheat
