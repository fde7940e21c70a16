#include "stack/outline.hpp"

#include <algorithm>

#include "mesh/stack_mesh.hpp"

namespace backheat {

SpectralLack::SpectralLack(const Origin& origin, const std::string& what)
    : InputError(origin.describe("the spectral solver cannot take " + what +
                                 "; set stack.solver to \"finite-element\", or leave it out.")),
      reason_(origin.key.empty() ? what : what + " (" + origin.key + ")") {}

StackOutline::StackOutline(const Case& setup) : stack_(*setup.stack) {
  for (const Selection& selection : setup.selections) {
    if (needs_cells(selection)) throw SpectralLack(selection.origin, "a group that is a box");
  }
  mesh_ = outline_of_stack(setup);
}

std::vector<Region> StackOutline::regions(const Origin& origin, const Selection& selection,
                                          Wanted wanted, bool each) const {
  return regions_of(mesh_, origin, selection, wanted, each);
}

int StackOutline::layer_of(int block) const {
  const auto holds_it = [&](const Group& group) {
    return group.kind == Group::Kind::physical && std::ranges::count(group.blocks, block) > 0;
  };
  return stack_.layer_named(std::ranges::find_if(mesh_.groups, holds_it)->name, stack_.origin);
}

std::vector<int> StackOutline::layers_of(const Region& region) const {
  std::vector<int> layers;
  for (const int block : region.blocks) {
    if (mesh_.blocks[block].role != Block::Role::cell) return {};
    layers.push_back(layer_of(block));
  }
  return layers;
}

std::vector<Piece> StackOutline::pieces_of(const Region& region, const Origin& origin) const {
  std::vector<Piece> pieces;
  for (const int index : region.blocks) {
    const Block& block = mesh_.blocks[index];
    for (std::size_t element = 0; element < block.size(); ++element) {
      meshing::Box box;
      for (const std::int32_t node : block.nodes_of(element)) box.add(mesh_.points[node]);
      if (box.extent(2) > 0.0) throw SpectralLack(origin, "a group that is not all level faces");
      Piece& piece = pieces.emplace_back(
          Piece{{{box.lower[0], box.lower[1]}, {box.upper[0], box.upper[1]}}, box.lower[2]});
      piece.is_interface = block.role == Block::Role::interface;
      for (const int cells : block.neighbours) {
        if (cells < 0) continue;
        (mesh_.blocks[cells].centroid[2] > piece.z ? piece.upper : piece.lower) = layer_of(cells);
      }
    }
  }
  return pieces;
}

std::vector<Piece> StackOutline::interfaces() const {
  Region all;
  for (int block = 0; block < std::ssize(mesh_.blocks); ++block) {
    if (mesh_.blocks[block].role == Block::Role::interface) all.blocks.push_back(block);
  }
  return pieces_of(all, stack_.origin);
}

}  // namespace backheat
