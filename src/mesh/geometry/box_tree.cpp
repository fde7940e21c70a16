#include "mesh/geometry/box_tree.hpp"

#include <algorithm>
#include <utility>

namespace backheat::meshing {

BoxTree::BoxTree(std::vector<Item> items) : items_(std::move(items)) { build(0, items_.size()); }

void BoxTree::build(std::size_t first, std::size_t last) {
  constexpr std::size_t leaf_size = 8;
  Box box;
  for (std::size_t i = first; i < last; ++i) box.add(items_[i].box);
  const std::size_t at = nodes_.size();
  nodes_.push_back({box, first, last});
  if (last - first > leaf_size) {
    nodes_[at].last = first;
    const int axis = box.longest_axis();
    const std::size_t middle = (first + last) / 2;
    std::nth_element(&items_[first], &items_[middle], items_.data() + last,
                     [axis](const Item& a, const Item& b) {
                       return a.box.lower[axis] + a.box.upper[axis] <
                              b.box.lower[axis] + b.box.upper[axis];
                     });
    build(first, middle);
    build(middle, last);
  }
  nodes_[at].after = nodes_.size();
}

}  // namespace backheat::meshing
