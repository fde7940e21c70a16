#include "case/keys/sections.hpp"

namespace backheat {
namespace {

Type<Value> imposed_temperature() { return value("K", Range::non_negative, form::imposed); }

void declare_convection(Keys& keys, Convection& convection) {
  keys.required("coefficient", convection.coefficient,
                value("W/(m^2 K)", Range::non_negative, form::coefficient),
                "The heat transfer coefficient h.");
  keys.required("ambient", convection.ambient, imposed_temperature(),
                "The temperature of the fluid.");
}

void declare_radiation(Keys& keys, Radiation& radiation) {
  keys.required("emissivity", radiation.emissivity, value("1", Range::fraction, form::coefficient),
                "The emissivity of the face.");
  keys.required("ambient", radiation.ambient, imposed_temperature(),
                "The temperature of the surroundings.");
}

}  // namespace

void declare_boundary(Keys& keys, BoundarySection& boundary) {
  declare_groups(keys, boundary);
  keys.optional("temperature", boundary.temperature, imposed_temperature(), "A fixed temperature.");
  keys.optional("heat_flux", boundary.heat_flux, power_density_value("W/m^2"), "Into the body.");
  keys.optional("power", boundary.power, power_value(),
                "Into the body: the total over the section's groups.");
  keys.optional("convection", boundary.convection, table_of<Convection>(declare_convection),
                "A loss of h (T - ambient).");
  keys.optional("radiation", boundary.radiation, table_of<Radiation>(declare_radiation),
                "A loss of emissivity σ (T⁴ - ambient⁴).");
  keys.optional("emissivity", boundary.emissivity, value("1", Range::fraction, form::coefficient),
                "Of a surface of an [enclosure.NAME].");
  keys.excludes("temperature", {"heat_flux", "power", "convection", "radiation"});
}

}  // namespace backheat
