#include "case/keys/sections.hpp"

namespace backheat {

void declare_interface(Keys& keys, InterfaceSection& interface) {
  declare_groups(keys, interface);
  keys.optional("resistance", interface.resistance,
                value("m^2 K/W", Range::non_negative, form::coefficient | form::positive_guess),
                "The jump in temperature per heat flux. A guess must be above zero.");
  keys.optional("conductance", interface.conductance,
                value("W/(m^2 K)", Range::positive, form::coefficient),
                "The inverse of the resistance.");
  keys.exactly_one_of({"resistance", "conductance"});
}

}  // namespace backheat
