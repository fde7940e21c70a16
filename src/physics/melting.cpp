#include "physics/melting.hpp"

namespace backheat {
namespace {

// How far T is through the melting range, from 0 to 1.
template <class Number>
Number progress(Number t, Number melting, Number range) {
  const Number s = (t - melting) / range + 0.5;
  if (s < 0.0) return 0.0;
  return s > 1.0 ? 1.0 : s;
}

template <class Number>
Number fraction(Number s) {
  return s * s * (3.0 - 2.0 * s);
}

}  // namespace

MeltingLaws::MeltingLaws(Builder& builder, const MaterialSection& section, const Region& region)
    : builder_(builder),
      section_(section),
      region_(region),
      temperature_(builder.bind(section.melting->temperature, region)),
      range_(builder.bind(section.melting->range, region)) {}

Property MeltingLaws::liquid_fraction() const {
  const auto law = [](auto t, auto melting, auto range) {
    return fraction(progress(t, melting, range));
  };
  return {make_law<2>(Law::Shape::nonlinear, law), {temperature_, range_}};
}

Property MeltingLaws::conductivity(const Coefficient& solid, bool diagonal) const {
  const std::optional<Value>& given = section_.melting->conductivity;
  if (!given) return Property(solid);
  const auto law = [](auto t, auto melting, auto range, auto k_solid, auto k_liquid) {
    return k_solid + fraction(progress(t, melting, range)) * (k_liquid - k_solid);
  };
  return {make_law<4>(Law::Shape::nonlinear, law),
          {temperature_, range_, solid,
           diagonal ? builder_.bind(*given, region_) : Coefficient::constant(0.0)}};
}

Property MeltingLaws::capacity() const {
  const Melting& given = *section_.melting;
  const bool per_volume = section_.heat_capacity.has_value();
  const bool liquid_differs = given.specific_heat.has_value();
  const auto law = [=](auto t, auto melting, auto range, auto density, auto latent, auto solid_heat,
                       auto liquid_heat) {
    const auto s = progress(t, melting, range);
    const auto solid = per_volume ? solid_heat : density * solid_heat;
    const auto liquid = liquid_differs ? density * liquid_heat : solid;
    return solid + fraction(s) * (liquid - solid) + density * latent * 6.0 * s * (1.0 - s) / range;
  };
  return {
      make_law<6>(Law::Shape::nonlinear, law),
      {temperature_, range_, builder_.bind(section_.density.value(), region_),
       builder_.bind(given.latent_heat, region_),
       builder_.bind(per_volume ? *section_.heat_capacity : *section_.specific_heat, region_),
       liquid_differs ? builder_.bind(*given.specific_heat, region_) : Coefficient::constant(0.0)}};
}

Storage::MovingCorners MeltingLaws::corners() const {
  return [temperature = temperature_, range = range_](const State& state) {
    const double middle = temperature.at(state);
    const double half = 0.5 * range.at(state);
    return std::vector{middle - half, middle + half};
  };
}

}  // namespace backheat
