#pragma once

#include <cstddef>
#include <vector>

#include "mesh/geometry/box.hpp"

namespace backheat::meshing {

/// Finds which of many boxes or points overlap a box.
class BoxTree {
 public:
  struct Item {
    Box box;
    std::size_t index = 0;
  };

  explicit BoxTree(std::vector<Item> items);

  /// Calls found(index) for each item that overlaps `box`.
  template <class Found>
  void visit(const Box& box, Found&& found) const {
    find(box, [&](std::size_t index) {
      found(index);
      return false;
    });
  }
  bool overlaps(const Box& box) const {
    return find(box, [](std::size_t) { return true; });
  }

 private:
  // In depth-first order. A branch has no items of its own.
  struct Node {
    Box box;
    std::size_t first = 0;
    std::size_t last = 0;
    std::size_t after = 0;  // the first node outside this one's subtree
  };

  template <class Stop>
  bool find(const Box& box, Stop&& stop) const {
    for (std::size_t at = 0; at < nodes_.size();) {
      const Node& node = nodes_[at];
      if (!node.box.overlaps(box)) {
        at = node.after;
        continue;
      }
      for (std::size_t i = node.first; i < node.last; ++i) {
        if (items_[i].box.overlaps(box) && stop(items_[i].index)) return true;
      }
      ++at;
    }
    return false;
  }
  void build(std::size_t first, std::size_t last);

  std::vector<Item> items_;
  std::vector<Node> nodes_;
};

}  // namespace backheat::meshing
