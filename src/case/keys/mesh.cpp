#include "case/keys/sections.hpp"
#include "input/text.hpp"

namespace backheat {

Type<double> length_unit() {
  auto type = text().then([](const std::string& unit, Node& node, Context& context) {
    if (!unit.empty() && is_digit(unit[0]))
      return quantity("m", Range::positive).read(node, context);
    return conversion_of(unit, "m", node.origin).scale;
  });
  type.shape.words = "a unit of length";
  return type;
}

void declare_mesh(Keys& keys, MeshSection& mesh) {
  keys.required("file", mesh.file, path(), "A mesh, a Gmsh script or a CAD file.");
  keys.required("unit", mesh.unit, length_unit(),
                R"(The unit of the file's coordinates, such as "mm".)");
  keys.optional("order", mesh.order, integer(1, 2),
                "Linear or quadratic cells. The file's own if absent.");
  keys.optional("refine", mesh.refine, integer(0, 20), "How many times every edge is halved.");
  keys.optional("parameters", mesh.parameters, map_of(number()), "Constants for a .geo script.");
  keys.optional("size", mesh.size, quantity("m", Range::positive), "The cell size for a CAD file.");
  keys.optional("thickness", mesh.thickness, quantity("m", Range::positive),
                "Of a planar 2-D mesh. 1 m if absent.");
  keys.optional("area", mesh.area, quantity("m^2", Range::positive),
                "The cross-section of a 1-D mesh. 1 m^2 if absent.");
  keys.optional("axisymmetric", mesh.axisymmetric, boolean(),
                "The mesh is turned about the y axis: x is the radius.");
  keys.at_most_one_of({"thickness", "area"});
}

}  // namespace backheat
