#include "case/stack.hpp"

#include <fmt/format.h>

#include <cmath>

#include "case/keys/sections.hpp"
#include "input/hotspot.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

// What [stack.rectangle.NAME] and [stack.floorplan.NAME] share.
struct OnFace {
  enum class Face { top, bottom };

  Origin origin;
  std::string name;
  std::string layer;
  Face face = Face::top;
  std::optional<PlanePoint> offset;
};

struct RectangleKeys : OnFace {
  PlanePoint size{};
  std::optional<std::array<int, 2>> count;
  std::optional<PlanePoint> pitch;
};

struct FloorplanKeys : OnFace {
  std::filesystem::path file;
};

struct StackKeys : StackSection {
  std::vector<RectangleKeys> repeated;
  std::vector<FloorplanKeys> floorplans;
};

Type<double> length(Range range = Range::positive) {
  auto type = coordinate().then([range](double metres, Node& node, Context&) {
    check_range(metres, range, "m", node.origin);
    return metres;
  });
  type.shape.words = "a length";
  return type;
}

template <class T>
Type<std::array<T, 2>> pair_of(Type<T> item) {
  return list_of(std::move(item), 2, 2).then([](const std::vector<T>& given, Node&, Context&) {
    return std::array{given[0], given[1]};
  });
}

Type<std::string> group_name() {
  return text().then([](const std::string& name, Node& node, Context&) {
    if (name.empty() || !is_plain_name(name)) node.fail_expecting("letters, digits, _ and -");
    return name;
  });
}

void declare_layer(Keys& keys, Layer& layer) {
  const std::string name = layer.name.empty() ? "NAME" : layer.name;
  layer.top_name = name + "_top";
  layer.bottom_name = name + "_bottom";
  keys.required("size", layer.size, pair_of(length()), "Along x and y.");
  const Type<Value> thickness = length_value(Range::positive, form::delicate);
  keys.add({"thickness", thickness.shape, "Along z.", true},
           [&layer, thickness](Node& node, Context& context) {
             const Value given = thickness.read(node, context);
             layer.thickness = given.function.at() * given.profile.at();
             check_range(layer.thickness, Range::positive, "m", node.origin);
             if (given.can_change()) layer.changing_thickness = given;
           });
  keys.optional("offset", layer.offset, pair_of(coordinate()),
                "Its least x and y. If absent it is centred under what rests on it, or else starts "
                "at the origin.");
  keys.optional("rests_on", layer.rests_on, text(), "The layer under it. The next one if absent.");
  keys.optional("top", layer.top_name, group_name(), "The name of the bare part of its top.");
  keys.optional("bottom", layer.bottom_name, group_name(),
                "The name of the part of its underside that rests on a layer, or of the whole "
                "underside of the last one.");
  keys.optional("cells", layer.cells, pair_of(integer(2, 8192)),
                "Spectral: its cells and modes along x and y. Chosen from the case if absent.");
  keys.check([](const Node& table, Context& context) {
    require_plain_section_name(context, table.origin);
  });
}

void declare_face(Keys& keys, OnFace& on) {
  keys.optional("layer", on.layer, text(), "The layer that it is on. The first one if absent.");
  keys.optional("face", on.face, choice_of<OnFace::Face>({"top", "bottom"}), "Of that layer.");
  keys.optional("offset", on.offset, pair_of(coordinate()),
                "Where it starts in x and y. The layer's corner if absent.");
  keys.check([](const Node& table, Context& context) {
    require_plain_section_name(context, table.origin);
  });
}

void declare_rectangle(Keys& keys, RectangleKeys& rectangle) {
  declare_face(keys, rectangle);
  keys.required("size", rectangle.size, pair_of(length()), "Along x and y.");
  keys.optional("count", rectangle.count, pair_of(integer(1, 100)),
                "Repeats it along x and y, as NAME_1, NAME_2 and so on, with x fastest.");
  keys.optional("pitch", rectangle.pitch, pair_of(length(Range::non_negative)),
                "From one to the next. Its size if absent.");
  keys.needs("pitch", "count");
}

void declare_floorplan(Keys& keys, FloorplanKeys& floorplan) {
  keys.required("file", floorplan.file, path(), "A HotSpot floorplan (.flp).");
  declare_face(keys, floorplan);
}

// Moves rectangles, which are given from the origin, to their place on a face.
void add_to_face(StackSection& stack, const OnFace& on, std::vector<FaceRectangle> faces,
                 double slack) {
  const int layer = on.layer.empty() ? 0 : stack.layer_named(on.layer, on.origin);
  const PlanePoint start = on.offset.value_or(stack.layers[layer].outline.lower);
  for (FaceRectangle& face : faces) {
    face.layer = layer;
    face.is_on_top = on.face == OnFace::Face::top;
    for (int axis = 0; axis < 2; ++axis) {
      face.outline.lower[axis] += start[axis];
      face.outline.upper[axis] += start[axis];
    }
    if (faces.size() > 1 || face.name != on.name) stack.sets[on.name].push_back(face.name);
  }
  add_rectangles(stack, std::move(faces), slack);
}

void add_repeated(StackSection& stack, const RectangleKeys& given) {
  const std::array<int, 2> count = given.count.value_or(std::array{1, 1});
  const PlanePoint pitch = given.pitch.value_or(given.size);
  std::vector<FaceRectangle> faces;
  for (int j = 0; j < count[1]; ++j) {
    for (int i = 0; i < count[0]; ++i) {
      const PlanePoint lower{i * pitch[0], j * pitch[1]};
      faces.push_back(
          {.origin = given.origin,
           .name = given.count ? fmt::format("{}_{}", given.name, faces.size() + 1) : given.name,
           .outline = {lower, {lower[0] + given.size[0], lower[1] + given.size[1]}}});
    }
  }
  add_to_face(stack, given, std::move(faces), 0.0);
}

void add_floorplan(StackSection& stack, const FloorplanKeys& given) {
  std::vector<FaceRectangle> faces;
  double narrowest = HUGE_VAL;
  for (const FloorplanBlock& block : read_floorplan(given.file, given.origin)) {
    faces.push_back({.origin = {given.file.string(), block.line, given.origin.key},
                     .name = block.name,
                     .outline = {{block.left, block.bottom},
                                 {block.left + block.width, block.bottom + block.height}}});
    narrowest = std::min({narrowest, block.width, block.height});
  }
  // Floorplans are written to the micrometre, so blocks that meet may miss or overlap by that.
  add_to_face(stack, given, std::move(faces), std::min(1.5e-6, 0.02 * narrowest));
}

void declare_stack(Keys& keys, StackKeys& stack) {
  keys.required("unit", stack.unit, length_unit().then([](double unit, Node&, Context& context) {
    return context.result.mesh.unit = unit;
  }),
                R"(The unit of bare lengths and positions, such as "mm".)");
  keys.optional("solver", stack.solver,
                choice_of<StackSection::Solver>({"auto", "spectral", "finite-element"}),
                "By default the spectral one, wherever it has the physics of the case.");
  keys.optional(
      "size", stack.size, length(),
      "The widest cell of the layers that bear no other. Chosen from the case if absent.");
  keys.optional("refine", stack.refine, integer(0, 6), "How many times every cell is halved.");
  keys.optional("order", stack.order, integer(1, 2),
                "Finite elements: linear or quadratic. Quadratic if absent, unless a field is "
                "sought.");
  keys.required("layer", stack.layers, sections_of<Layer>(declare_layer),
                "A layer, which is a volume of that name. List them from the top down.");
  keys.optional("rectangle", stack.repeated, sections_of<RectangleKeys>(declare_rectangle),
                "A surface of that name on a face, for a source or a sensor.");
  keys.optional("floorplan", stack.floorplans, sections_of<FloorplanKeys>(declare_floorplan),
                "A surface for each block of a floorplan. NAME stands for them all.");
  keys.check([&stack](const Node& table, Context&) {
    if (stack.layers.empty()) table.origin.fail("a stack needs a [stack.layer.NAME].");
    place_layers(stack);
    for (const RectangleKeys& rectangle : stack.repeated) add_repeated(stack, rectangle);
    for (const FloorplanKeys& floorplan : stack.floorplans) add_floorplan(stack, floorplan);
    check_surface_names(stack);
  });
}

}  // namespace

void declare_geometry(Keys& keys, Case& whole) {
  const Type<MeshSection> mesh = table_of<MeshSection>(declare_mesh);
  keys.add({"mesh", mesh.shape, "The geometry, from a file."},
           [&whole, mesh](Node& node, Context& context) { whole.mesh = mesh.read(node, context); });
  const Type<StackKeys> stack = table_of<StackKeys>(declare_stack);
  keys.add({"stack", stack.shape, "The geometry, as rectangular layers."},
           [&whole, stack](Node& node, Context& context) {
             whole.stack = std::make_shared<StackKeys>(stack.read(node, context));
             whole.mesh.origin = node.origin;
             whole.mesh.refine = whole.stack->refine;
           });
  keys.exactly_one_of({"mesh", "stack"});
}

}  // namespace backheat
