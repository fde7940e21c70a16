#include "case/keys/sections.hpp"

namespace backheat {
namespace {

Type<Value> property(const char* unit, Forms more = form::constant) {
  return value(unit, Range::positive, form::coefficient | more);
}

void declare_melting(Keys& keys, Melting& melting) {
  const auto unless_front = [&keys](const char* name, Value& target, const Type<Value>& type,
                                    const char* help) {
    keys.add({name, type.shape, help},
             [&target, type](Node& node, Context& context) { target = type.read(node, context); });
  };
  unless_front("temperature", melting.temperature, value("K", Range::positive, form::unknown),
               "The middle of the melting range.");
  unless_front("range", melting.range, value({"K", true}, Range::positive, form::unknown),
               "Its full width.");
  keys.required("latent_heat", melting.latent_heat,
                value("J/kg", Range::non_negative, form::coefficient), "Taken up over the range.");
  keys.optional("conductivity", melting.conductivity, property("W/(m K)"),
                "Of the liquid. The solid's if absent.");
  keys.optional("specific_heat", melting.specific_heat, property("J/(kg K)"),
                "Of the liquid. The solid's if absent.");
  keys.optional("depth", melting.depth, value("m", Range::non_negative, form::total),
                "Of a planar front, above which the material is liquid whatever its temperature.");
  keys.optional("front", melting.front, table_of<LineSpec>(declare_segment),
                "From the surface, straight down as far as the front may reach.");
  keys.exactly_one_of({"temperature", "depth"});
  keys.needs("temperature", "range");
  keys.needs("range", "temperature");
  keys.needs("depth", "front");
  keys.needs("front", "depth");
}

}  // namespace

void declare_material(Keys& keys, MaterialSection& material) {
  declare_groups(keys, material);
  keys.required("conductivity", material.conductivity, property("W/(m K)", form::tensor),
                "Thermal conductivity.");
  keys.optional("density", material.density, property("kg/m^3"), "Mass per volume.");
  keys.optional("specific_heat", material.specific_heat, property("J/(kg K)"),
                "Heat capacity per mass.");
  keys.optional("heat_capacity", material.heat_capacity, property("J/(m^3 K)"),
                "Heat capacity per volume.");
  keys.optional("resistivity", material.resistivity, property("ohm m"),
                "Electrical, for a source with a `current`.");
  keys.optional("melting", material.melting, table_of<Melting>(declare_melting),
                "A change of phase.");
  keys.excludes("heat_capacity", {"density", "specific_heat"});
  keys.needs("melting", "density");
  keys.check([&material](const Node& table, Context& context) {
    if (!context.transient || material.heat_capacity ||
        (material.density && material.specific_heat))
      return;
    table.origin.fail(
        "a case with [time] needs a heat capacity in every material. Give `density` "
        "and `specific_heat`, or `heat_capacity`.");
  });
}

}  // namespace backheat
