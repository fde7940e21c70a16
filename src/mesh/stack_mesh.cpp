#include "mesh/stack_mesh.hpp"

#include <algorithm>
#include <map>

namespace backheat::meshing {
namespace {

using Index = std::array<int, 3>;

// The lines at which a box starts and ends.
struct Span {
  Span(const StackLines& lines, const Rectangle& outline, double bottom, double top) {
    const Point lower{outline.lower[0], outline.lower[1], bottom};
    const Point upper{outline.upper[0], outline.upper[1], top};
    for (int axis = 0; axis < 3; ++axis) {
      const auto line = [&](double x) {
        return static_cast<int>(std::ranges::lower_bound(lines[axis], x) - lines[axis].begin());
      };
      first[axis] = line(lower[axis]);
      last[axis] = line(upper[axis]);
    }
  }

  template <class Visit>
  void for_each_column(const Visit& visit) const {
    for (int j = first[1]; j < last[1]; ++j) {
      for (int i = first[0]; i < last[0]; ++i) visit(i, j);
    }
  }
  bool has_column(int i, int j) const {
    return i >= first[0] && i < last[0] && j >= first[1] && j < last[1];
  }

  Index first{};
  Index last{};
};

class Generator {
 public:
  Generator(const StackSection& stack, const StackLines& lines)
      : stack_(stack),
        lines_(lines),
        numbers_(lines[0].size() * lines[1].size() * lines[2].size(), -1) {
    for (const Layer& layer : stack.layers) {
      spans_.emplace_back(lines, layer.outline, layer.bottom, layer.top);
    }
  }

  RawMesh generate() && {
    raw_.dimension = 3;
    raw_.axes = {{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    for (std::size_t layer = 0; layer < spans_.size(); ++layer) add_cells(layer);
    for (std::size_t layer = 0; layer < spans_.size(); ++layer) {
      name_top_and_bottom(layer);
      add_sides(layer);
    }
    for (const FaceRectangle& face : stack_.rectangles) {
      const double z = stack_.height_of(face);
      const Span span(lines_, face.outline, z, z);
      const int group = add_group(face.name, 2);
      span.for_each_column([&](int i, int j) { levels_[{span.first[2], j, i}].push_back(group); });
    }
    std::map<std::vector<int>, std::size_t> sets;
    for (const auto& [place, groups] : levels_) {
      const auto [entry, is_new] = sets.try_emplace(groups, raw_.sets.size());
      if (is_new) raw_.sets.push_back({Shape::quad4, groups});
      ElementSet& set = raw_.sets[entry->second];
      add_corners(set, {place[2], place[1], place[0]}, 2);
      set.ids.push_back(set.total++);
    }
    raw_.id_limit = std::ssize(raw_.points);
    return std::move(raw_);
  }

 private:
  int add_group(const std::string& name, int dimension) {
    const auto index = static_cast<int>(raw_.groups.size());
    raw_.groups.push_back({name, index + 1, dimension});
    return index;
  }

  std::int32_t node_at(const Index& at) {
    std::int32_t& number = numbers_[(at[2] * lines_[1].size() + at[1]) * lines_[0].size() + at[0]];
    if (number >= 0) return number;
    number = static_cast<std::int32_t>(raw_.points.size());
    raw_.node_ids.push_back(number);
    raw_.points.push_back((1.0 / stack_.unit) *
                          Point{lines_[0][at[0]], lines_[1][at[1]], lines_[2][at[2]]});
    return number;
  }

  // Those of the quadrilateral that starts at a node and lies across the axis `normal`.
  void add_corners(ElementSet& set, Index at, int normal) {
    for (int corner = 0; corner < 4; ++corner) {
      set.nodes.push_back(node_at(at));
      at[(normal + 1 + corner % 2) % 3] += corner < 2 ? 1 : -1;
    }
  }

  void add_cells(std::size_t layer) {
    ElementSet set{Shape::hexa8, {add_group(stack_.layers[layer].name, 3)}};
    for (int k = spans_[layer].first[2]; k < spans_[layer].last[2]; ++k) {
      spans_[layer].for_each_column([&](int i, int j) {
        add_corners(set, {i, j, k}, 2);
        add_corners(set, {i, j, k + 1}, 2);
        set.ids.push_back(set.total++);
      });
    }
    raw_.sets.push_back(std::move(set));
  }

  void name_top_and_bottom(std::size_t index) {
    const Layer& layer = stack_.layers[index];
    const Span& span = spans_[index];
    const int top = add_group(layer.top_name, 2);
    const int bottom = add_group(layer.bottom_name, 2);
    const int overhang = add_group(layer.overhang_name(), 2);
    span.for_each_column([&](int i, int j) {
      const bool is_covered = std::ranges::any_of(spans_, [&](const Span& other) {
        return other.first[2] == span.last[2] && other.has_column(i, j);
      });
      if (!is_covered) levels_[{span.last[2], j, i}].push_back(top);
      const bool rests = layer.below < 0 || spans_[layer.below].has_column(i, j);
      levels_[{span.first[2], j, i}].push_back(rests ? bottom : overhang);
    });
  }

  void add_sides(std::size_t layer) {
    const Span& span = spans_[layer];
    ElementSet set{Shape::quad4, {add_group(stack_.layers[layer].sides_name(), 2)}};
    for (int normal = 0; normal < 2; ++normal) {
      const int along = 1 - normal;
      for (const int wall : {span.first[normal], span.last[normal]}) {
        Index at{};
        at[normal] = wall;
        for (at[2] = span.first[2]; at[2] < span.last[2]; ++at[2]) {
          for (at[along] = span.first[along]; at[along] < span.last[along]; ++at[along]) {
            add_corners(set, at, normal);
            set.ids.push_back(set.total++);
          }
        }
      }
    }
    raw_.sets.push_back(std::move(set));
  }

  const StackSection& stack_;
  const StackLines& lines_;
  std::vector<Span> spans_;            // of each layer
  std::vector<std::int32_t> numbers_;  // of the node where three lines cross; -1 if there is none
  std::map<Index, std::vector<int>> levels_;  // the groups of each level face, by z, y and x
  RawMesh raw_;
};

}  // namespace

RawMesh mesh_between(const StackSection& stack, const StackLines& lines) {
  return Generator(stack, lines).generate();
}

double cells_between(const StackSection& stack, const StackLines& lines) {
  double total = 0.0;
  for (const Layer& layer : stack.layers) {
    const Span span(lines, layer.outline, layer.bottom, layer.top);
    double cells = 1.0;
    for (int axis = 0; axis < 3; ++axis) cells *= span.last[axis] - span.first[axis];
    total += cells;
  }
  return total;
}

}  // namespace backheat::meshing
