#include "case/keys/sections.hpp"

namespace backheat {

void declare_source(Keys& keys, SourceSection& source) {
  declare_groups(keys, source);
  keys.optional("power", source.power, power_value(), "The total over the section's groups.");
  keys.optional("power_density", source.power_density, power_density_value("W/m^3"),
                "Power per volume.");
  keys.optional("current", source.current, value("A", Range::any, form::total | form::controlled),
                "Heats by the material's `resistivity`.");
  keys.optional("cross_section", source.cross_section,
                value("m^2", Range::positive, form::constant),
                "The area that the current flows through.");
  keys.optional("max_current_density", source.max_current_density,
                quantity("A/m^2", Range::positive), "A warning is given above this.");
  keys.exactly_one_of({"power", "power_density", "current"});
  keys.needs("current", "cross_section");
  keys.needs("max_current_density", "cross_section");
}

}  // namespace backheat
