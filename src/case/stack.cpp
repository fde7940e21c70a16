#include "case/stack.hpp"

#include <fmt/format.h>

#include <cmath>

#include "input/text.hpp"

namespace backheat {
namespace {

// Coordinates along one axis, of which near ones are taken for the same.
class Lines {
 public:
  double snapped(double x, double slack) {
    const auto near =
        std::ranges::find_if(lines_, [&](double line) { return std::abs(line - x) <= slack; });
    return near != lines_.end() ? *near : lines_.emplace_back(x);
  }

 private:
  std::vector<double> lines_;
};

void snap(Rectangle& outline, std::array<Lines, 2>& lines, double slack) {
  for (int axis = 0; axis < 2; ++axis) {
    outline.lower[axis] = lines[axis].snapped(outline.lower[axis], slack);
    outline.upper[axis] = lines[axis].snapped(outline.upper[axis], slack);
  }
}

double rounding_of(const StackSection& stack) {
  double longest = 0.0;
  for (const Layer& layer : stack.layers) longest = std::max(longest, std::ranges::max(layer.size));
  return 1e-9 * longest;
}

std::string span_of(const Rectangle& outline, double unit) {
  return fmt::format("x = {:.6g} to {:.6g} and y = {:.6g} to {:.6g}", outline.lower[0] / unit,
                     outline.upper[0] / unit, outline.lower[1] / unit, outline.upper[1] / unit);
}

void find_supports(StackSection& stack) {
  const auto count = static_cast<int>(stack.layers.size());
  for (int index = 0; index < count; ++index) {
    Layer& layer = stack.layers[index];
    layer.below = index + 1 < count ? index + 1 : -1;
    if (layer.rests_on.empty()) continue;
    const Origin key{layer.origin.file, layer.origin.line, layer.origin.key + ".rests_on"};
    layer.below = stack.layer_named(layer.rests_on, key);
    if (layer.below > index) continue;
    key.fail("a layer must rest on one that comes after it. List the layers from the top down.");
  }
}

void find_outlines(StackSection& stack) {
  std::array<Lines, 2> lines;
  std::vector<std::optional<Rectangle>> borne(stack.layers.size());
  for (std::size_t index = 0; index < stack.layers.size(); ++index) {
    Layer& layer = stack.layers[index];
    for (int axis = 0; axis < 2; ++axis) {
      double& lower = layer.outline.lower[axis];
      if (borne[index]) lower = borne[index]->middle(axis) - 0.5 * layer.size[axis];
      if (layer.offset) lower = (*layer.offset)[axis];
      layer.outline.upper[axis] = lower + layer.size[axis];
    }
    snap(layer.outline, lines, rounding_of(stack));
    if (layer.outline.area() == 0.0) {
      layer.origin.fail("its size is lost in rounding beside the other layers. Check the units.");
    }
    if (layer.below < 0) continue;
    borne[layer.below] = layer.outline.joined(borne[layer.below].value_or(layer.outline));
  }
}

void find_heights(StackSection& stack) {
  std::vector<Layer>& layers = stack.layers;
  double sink = 0.0;
  for (int index = 0; index >= 0; index = layers[index].below) sink -= layers[index].thickness;
  Lines lines;
  lines.snapped(0.0, 0.0);
  for (std::size_t index = layers.size(); index-- > 0;) {
    Layer& layer = layers[index];
    layer.bottom = layer.below < 0 ? sink : layers[layer.below].top;
    layer.top = lines.snapped(layer.bottom + layer.thickness, -1e-13 * sink);
    if (layer.top > layer.bottom) continue;
    layer.origin.fail("its thickness is lost in rounding; make it an [interface] instead.");
  }
}

void check_contacts(const StackSection& stack) {
  const std::vector<Layer>& layers = stack.layers;
  for (std::size_t index = 0; index < layers.size(); ++index) {
    const Layer& layer = layers[index];
    for (std::size_t later = index + 1; later < layers.size(); ++later) {
      const Layer& other = layers[later];
      const Rectangle shared = layer.outline.within(other.outline);
      const std::string spans =
          fmt::format("it spans {}, and {} spans {}", span_of(layer.outline, stack.unit),
                      in_quotes(other.name), span_of(other.outline, stack.unit));
      if (static_cast<int>(later) == layer.below) {
        if (shared.area() > 0.0) continue;
        layer.origin.fail(fmt::format(
            "this layer is unsupported, as no part of it is over the layer that it rests on: {}. "
            "Change an `offset`, or `rests_on`.",
            spans));
      }
      const double height = std::min(layer.top, other.top) - std::max(layer.bottom, other.bottom);
      if (shared.shorter_side() < 0.0 || height < 0.0) continue;
      layer.origin.fail(fmt::format(
          "this layer {} {}: {}. Layers side by side need a gap between them; change an `offset`.",
          shared.area() * height > 0.0 ? "overlaps" : "touches", in_quotes(other.name), spans));
    }
  }
}

}  // namespace

int StackSection::layer_named(const std::string& name, const Origin& asker) const {
  std::vector<std::string> names;
  for (const Layer& layer : layers) {
    if (layer.name == name) return static_cast<int>(names.size());
    names.push_back(layer.name);
  }
  asker.fail(fmt::format("the stack has no layer {}.{} Its layers are {}.", in_quotes(name),
                         suggestion(name, names), list_in_words(names, "and")));
}

void place_layers(StackSection& stack) {
  find_supports(stack);
  find_outlines(stack);
  find_heights(stack);
  check_contacts(stack);
}

void add_rectangles(StackSection& stack, std::vector<FaceRectangle> rectangles, double slack) {
  std::array<Lines, 2> lines;
  for (Layer& layer : stack.layers) snap(layer.outline, lines, 0.0);
  for (FaceRectangle& face : stack.rectangles) snap(face.outline, lines, 0.0);
  const std::size_t first = stack.rectangles.size();
  for (FaceRectangle& face : rectangles) {
    snap(face.outline, lines, std::max(slack, rounding_of(stack)));
    const Layer& layer = stack.layers[face.layer];
    if (!layer.outline.holds(face.outline) || face.outline.area() == 0.0) {
      face.origin.fail(fmt::format(
          "{} is off its face: it spans {}, but layer {} spans {}, in the stack's unit.",
          in_quotes(face.name), span_of(face.outline, stack.unit), in_quotes(layer.name),
          span_of(layer.outline, stack.unit)));
    }
    for (std::size_t k = first; k < stack.rectangles.size(); ++k) {
      const Rectangle shared = face.outline.within(stack.rectangles[k].outline);
      if (shared.area() == 0.0) continue;
      face.origin.fail(fmt::format("{} overlaps {} over {}. Move them apart.", in_quotes(face.name),
                                   in_quotes(stack.rectangles[k].name),
                                   span_of(shared, stack.unit)));
    }
    stack.rectangles.push_back(std::move(face));
  }
}

void check_surface_names(const StackSection& stack) {
  std::map<std::string, std::string> owners;
  const auto claim = [&](const std::string& name, const Origin& origin) {
    const auto [earlier, is_new] = owners.try_emplace(name, origin.key);
    if (is_new) return;
    origin.fail(fmt::format("the name {} is also that of a part of {}. Rename one of them.",
                            in_quotes(name), earlier->second));
  };
  for (const Layer& layer : stack.layers) {
    for (const std::string& name : {layer.name, layer.top_name, layer.bottom_name,
                                    layer.sides_name(), layer.overhang_name()}) {
      claim(name, layer.origin);
    }
  }
  for (const FaceRectangle& face : stack.rectangles) claim(face.name, face.origin);
  for (const auto& [name, members] : stack.sets) {
    claim(name, std::ranges::find(stack.rectangles, members[0], &FaceRectangle::name)->origin);
  }
}

}  // namespace backheat
