#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "mesh/geometry/box_tree.hpp"
#include "mesh/geometry/element.hpp"
#include "mesh/mesh.hpp"

namespace backheat::meshing {

inline Element element_of(const Mesh& mesh, const Block& block, std::size_t index) {
  return {block.reference(), block.nodes_of(index), mesh.points};
}

/// A box, widened by rounding and by a fraction of its size.
inline Box within_reach(const Box& box, double reach) {
  return box.widened(reach * box.size() + box.rounding());
}

/// Calls found(element's index, element, item's index) for the items of a tree that are within
/// reach of an element's box. `wanted` may rule elements out by their index.
template <class Wanted, class Found>
void search_block(const Mesh& mesh, const Block& block, const BoxTree& tree, double reach,
                  Wanted&& wanted, Found&& found) {
  for (std::size_t run = 0; run < block.run_boxes.size(); ++run) {
    if (!tree.overlaps(within_reach(block.run_boxes[run], reach))) continue;
    const std::size_t end = std::min(block.size(), (run + 1) * Block::run_length);
    for (std::size_t e = run * Block::run_length; e < end; ++e) {
      if (!wanted(e)) continue;
      const Element element = element_of(mesh, block, e);
      tree.visit(within_reach(element.box(), reach),
                 [&](std::size_t item) { found(e, element, item); });
    }
  }
}

template <class Found>
void search_block(const Mesh& mesh, const Block& block, const BoxTree& tree, double reach,
                  Found&& found) {
  search_block(
      mesh, block, tree, reach, [](std::size_t) { return true; }, found);
}

/// Sends each item to every rank whose `own` box overlaps its box. Collective.
template <class Item, class BoxOf>
std::vector<Item> send_to_overlapping(Communicator comm, const Box& own, std::vector<Item> items,
                                      BoxOf&& box_of_item) {
  if (comm.size() == 1) return items;
  const BoxTree ranks(
      comm.all_gather(std::vector<BoxTree::Item>{{own, static_cast<std::size_t>(comm.rank())}}));
  std::vector<std::vector<Item>> outgoing(comm.size());
  for (const Item& item : items) {
    ranks.visit(box_of_item(item), [&](std::size_t rank) { outgoing[rank].push_back(item); });
  }
  items.clear();
  for (const auto& part : comm.exchange(outgoing)) {
    items.insert(items.end(), part.begin(), part.end());
  }
  return items;
}

}  // namespace backheat::meshing
