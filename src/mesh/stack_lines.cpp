// Where the lines of a stack's mesh go. Each feature asks for a cell size over some stretch of an
// axis, and away from it cells may grow at a steady rate; the finest demand wins.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "mesh/stack_mesh.hpp"

namespace backheat {

bool needs_cells(const Selection& selection) {
  return std::ranges::count(selection.selectors, Selector::Kind::box, &Selector::kind) > 0 ||
         std::ranges::count(selection.except, Selector::Kind::box, &Selector::kind) > 0;
}

bool is_sought_by_cell(const Value& value) {
  return value.unknown && value.unknown->space != Unknown::Space::uniform &&
         (value.unknown->space == Unknown::Space::field || value.unknown->zone_axes == 0);
}

namespace meshing {
namespace {

struct Demand {
  double from;
  double to;
  double size;
};

struct Grading {
  double across_layer;   // cells along the longer side of a layer that bears no other
  double across_source;  // cells of the size at its edge that would span a source's shorter side
  double growth;         // of the cell size with distance
};

// A field has a value for each face, so it asks for many small ones and little else.
constexpr Grading for_fields{96.0, 4.0, 0.45};
constexpr Grading for_linear_cells{48.0, 12.0, 0.25};
constexpr Grading for_quadratic_cells{22.0, 6.0, 0.6};

bool seeks_a_field(const Case& setup) {
  bool found = false;
  for_each_surface_value(
      setup, [&](const Section&, const Value& value) { found |= is_sought_by_cell(value); });
  return found;
}

void sort_and_merge(std::vector<double>& lines) {
  std::ranges::sort(lines);
  lines.erase(std::unique(lines.begin(), lines.end()), lines.end());
}

// A line on the edge of every zone, unless one is all but there.
void add_zone_edges(const Case& setup, StackLines& lines) {
  std::optional<Mesh> outline;
  for_each_surface_value(setup, [&](const Section& section, const Value& value) {
    if (!value.unknown || value.unknown->zone_axes == 0 || needs_cells(section.on)) return;
    if (!outline) outline = outline_of_stack(setup);
    const std::vector<Group> groups = outline->select(section.on, Wanted::surface);
    const std::size_t together = section.each ? 1 : groups.size();
    for (std::size_t first = 0; first < groups.size(); first += together) {
      Box box;
      for (const int block : blocks_of(std::span(groups).subspan(first, together))) {
        box.add(Box{outline->blocks[block].lower, outline->blocks[block].upper});
      }
      for (int axis = 0; axis < 2; ++axis) {
        const int zones = value.unknown->zones[axis];
        const double pitch = box.extent(axis) / zones;
        for (int k = 1; k < zones; ++k) {
          const double x = box.lower[axis] + k * pitch;
          const auto is_near = [&](double line) { return std::abs(line - x) <= 1e-3 * pitch; };
          if (std::ranges::none_of(lines[axis], is_near)) lines[axis].push_back(x);
        }
      }
    }
  });
  for (std::vector<double>& along : lines) sort_and_merge(along);
}

// Appends the lines after `from`, up to `to`, so that each cell meets the demands equally well.
void divide(double from, double to, const std::function<double(double)>& size_at,
            const Origin& origin, std::vector<double>& lines) {
  constexpr double step = 0.125;  // of a cell
  constexpr std::size_t most_cells = 20'000;
  std::vector<double> places{from};
  while (places.back() < to) {
    const double x = places.back();
    places.push_back(x + step * size_at(std::min(to, x + 0.5 * step * size_at(x))));
    if (places.size() + 8 * lines.size() < 8 * most_cells) continue;
    origin.fail(fmt::format("the mesh would have more than {} cells along an axis; raise `size`",
                            most_cells));
  }
  const std::size_t last = places.size() - 2;
  const double steps =
      static_cast<double>(last) + (to - places[last]) / (places[last + 1] - places[last]);
  const int cells = std::max(1, static_cast<int>(std::ceil(steps * step - 0.1)));
  for (int k = 1; k < cells; ++k) {
    const double at = steps * k / cells;
    const auto before = static_cast<std::size_t>(at);
    lines.push_back(std::lerp(places[before], places[before + 1], at - std::floor(at)));
  }
  lines.push_back(to);
}

// How much sooner than in an isotropic solid a detail fades with depth in each layer.
std::vector<double> fading_of(const Case& setup) {
  std::vector<double> fading(setup.stack->layers.size(), 1.0);
  for (const MaterialSection& section : setup.materials) {
    const std::vector<Value>& k = section.conductivity.tensor;
    if (k.empty() || needs_cells(section.on)) continue;
    const auto at = [&](int axis) { return k[axis].function.at({}, 0.0, 300.0); };
    const double ratio = std::sqrt(std::max(at(0), at(1)) / at(2));
    for (const Group& group : outline_of_stack(setup).select(section.on, Wanted::volume)) {
      if (group.kind != Group::Kind::physical || !(ratio > 1.0)) continue;
      fading[setup.stack->layer_named(group.name, section.origin)] = std::min(ratio, 30.0);
    }
  }
  return fading;
}

std::array<std::vector<Demand>, 3> demands_of(const Case& setup, const Grading& grading) {
  const StackSection& stack = *setup.stack;
  std::array<std::vector<Demand>, 3> demands;
  std::vector<double> sizes(stack.layers.size(), HUGE_VAL);  // at the top of each layer
  const std::vector<double> fading = fading_of(setup);
  const bool is_even = &grading == &for_fields;
  for (std::size_t index = 0; index < stack.layers.size(); ++index) {
    const Layer& layer = stack.layers[index];
    const Rectangle& outline = layer.outline;
    const bool is_topmost = !stack.bears_a_layer(index);
    const double own = outline.longer_side() / grading.across_layer;
    const double widest = is_topmost ? stack.size.value_or(own) : std::max(2.0 * own, sizes[index]);
    const double size = std::min(widest, sizes[index]);
    for (int axis = 0; axis < 2; ++axis) {
      if (is_topmost || !is_even) {
        demands[axis].push_back({outline.lower[axis], outline.upper[axis], widest});
      }
    }
    demands[2].push_back({layer.top, layer.top, size / fading[index]});
    // Heat that is switched on starts in a thin skin.
    if (setup.time) demands[2].push_back({layer.top, layer.top, 0.5 * layer.thickness});
    if (layer.below < 0) continue;
    // The flux crowds at a step from one outline to another.
    const bool is_step = outline != stack.layers[layer.below].outline;
    const double at_step = is_step && !is_even ? 0.3 * widest : widest;
    const Rectangle contact = outline.within(stack.layers[layer.below].outline);
    for (int axis = 0; axis < 2 && is_step; ++axis) {
      for (const double x : {contact.lower[axis], contact.upper[axis]}) {
        demands[axis].push_back({x, x, at_step});
      }
    }
    demands[2].push_back({layer.bottom, layer.bottom, at_step});
    sizes[layer.below] = std::min(sizes[layer.below], size + grading.growth * layer.thickness);
  }
  for (const FaceRectangle& face : stack.rectangles) {
    // The temperature falls off a source's edge over about the thickness of its layer.
    const Layer& layer = stack.layers[face.layer];
    const double fall =
        std::max(0.5 * layer.thickness, layer.outline.longer_side() / (3.0 * grading.across_layer));
    const double size =
        std::min(face.outline.shorter_side() / grading.across_source, is_even ? HUGE_VAL : fall);
    for (int axis = 0; axis < 2; ++axis) {
      for (const double x : {face.outline.lower[axis], face.outline.upper[axis]}) {
        demands[axis].push_back({x, x, size});
      }
    }
    const double z = stack.height_of(face);
    demands[2].push_back({z, z, 0.5 * size / fading[face.layer]});
  }
  return demands;
}

}  // namespace

StackLines edges_of(const StackSection& stack) {
  StackLines lines;
  const auto add = [&](const Rectangle& outline) {
    for (int axis = 0; axis < 2; ++axis) {
      lines[axis].insert(lines[axis].end(), {outline.lower[axis], outline.upper[axis]});
    }
  };
  for (const Layer& layer : stack.layers) {
    add(layer.outline);
    lines[2].insert(lines[2].end(), {layer.bottom, layer.top});
  }
  for (const FaceRectangle& face : stack.rectangles) add(face.outline);
  for (std::vector<double>& along : lines) sort_and_merge(along);
  return lines;
}

int order_for_stack(const Case& setup) {
  return setup.stack->order.value_or(seeks_a_field(setup) ? 1 : 2);
}

StackLines graded_lines(const Case& setup, int order) {
  const Grading& grading = seeks_a_field(setup) ? for_fields
                           : order == 1         ? for_linear_cells
                                                : for_quadratic_cells;
  StackLines edges = edges_of(*setup.stack);
  add_zone_edges(setup, edges);
  const auto demands = demands_of(setup, grading);
  StackLines lines;
  for (int axis = 0; axis < 3; ++axis) {
    const auto size_at = [&](double x) {
      double size = HUGE_VAL;
      for (const Demand& demand : demands[axis]) {
        const double distance = std::max({0.0, demand.from - x, x - demand.to});
        size = std::min(size, demand.size + grading.growth * distance);
      }
      return size;
    };
    lines[axis] = {edges[axis].front()};
    for (std::size_t k = 1; k < edges[axis].size(); ++k) {
      divide(edges[axis][k - 1], edges[axis][k], size_at, setup.stack->origin, lines[axis]);
    }
  }
  return lines;
}

}  // namespace meshing
}  // namespace backheat
