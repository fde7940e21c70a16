#include "case/keys/sections.hpp"
#include "case/radiant_sections.hpp"

namespace backheat {
namespace {

using Planes = decltype(EnclosureSection::symmetry);

void declare_planes(Keys& keys, Planes& planes) {
  for (std::size_t axis = 0; axis < planes.size(); ++axis) {
    const std::string name(1, "xyz"[axis]);
    keys.optional(name, planes[axis], coordinate(), "The plane at this " + name + ".");
  }
}

void declare_enclosure(Keys& keys, EnclosureSection& enclosure) {
  declare_groups(keys, enclosure);
  keys.optional(
      "ambient", enclosure.ambient, value("K", Range::non_negative, form::total),
      "The temperature of all else that its surfaces see. Without it, it must be closed.");
  const Type<Planes> planes = table_of<Planes>(declare_planes);
  keys.add({"symmetry", planes.shape, "Mirror planes, if the mesh is a half, quarter or eighth."},
           [&enclosure, planes](Node& node, Context& context) {
             enclosure.symmetry = planes.read(node, context);
           });
  keys.optional("cache", enclosure.cache, boolean(), "Keeps the view factors for later runs.");
  keys.optional("design_step", enclosure.design_step, quantity("s", Range::positive),
                "Of the march of method \"step-by-step\". By default, time.step.");
}

void declare_wall(Keys& keys, WallSection& wall) {
  declare_groups(keys, wall);
  keys.optional("heat_capacity", wall.heat_capacity,
                value("J/(m^2 K)", Range::positive, form::coefficient),
                "Per area: density times specific heat times thickness. None if absent.");
  keys.optional("resistance", wall.resistance, value("m^2 K/W", Range::positive, form::coefficient),
                "To the outside, through which the wall loses (T - ambient) / resistance.");
  keys.optional("ambient", wall.ambient, value("K", Range::non_negative, form::imposed),
                "The temperature outside.");
  keys.optional(
      "sheet_conductance", wall.sheet_conductance, value("W/K", Range::positive, form::coefficient),
      "Along the wall: conductivity times thickness. Without it, each face is a zone with "
      "a temperature of its own.");
  keys.optional("two_sided", wall.two_sided, boolean(),
                "Both sides radiate, even one that sees no other surface of its enclosure.");
  keys.needs("resistance", "ambient");
  keys.needs("ambient", "resistance");
}

template <class T>
auto shared_sections_of(void (*declare)(Keys&, T&)) {
  return sections_of<T>(declare).then([](std::vector<T> sections, Node&, Context&) {
    std::vector<std::shared_ptr<const T>> shared;
    shared.reserve(sections.size());
    for (T& section : sections) shared.push_back(std::make_shared<const T>(std::move(section)));
    return shared;
  });
}

}  // namespace

void declare_walls_and_enclosures(Keys& keys, Case& whole) {
  keys.optional("wall", whole.walls, shared_sections_of(declare_wall),
                "A thin wall: a surface that needs no volume behind it.");
  keys.optional("enclosure", whole.enclosures, shared_sections_of(declare_enclosure),
                "Gray, diffuse surfaces that exchange radiation. Each needs an `emissivity` in a "
                "[boundary.NAME].");
}

}  // namespace backheat
