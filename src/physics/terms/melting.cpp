#include "physics/terms/melting.hpp"

#include "physics/terms/front.hpp"

namespace backheat {
namespace {

// How far `x` is through a band around zero, from 0 to 1.
template <class Number>
Number progress(Number x, Number width) {
  const Number s = x / width + 0.5;
  if (s < 0.0) return 0.0;
  return s > 1.0 ? 1.0 : s;
}

// The liquid fraction, from T and the two coefficients of MeltingLaws.
struct Fraction {
  std::optional<double> front_width;

  template <class Number>
  Number operator()(Number t, Number first, Number second) const {
    if (!front_width) {
      const Number s = progress(t - first, second);
      return s * s * (3.0 - 2.0 * s);
    }
    // A sink is the derivative of this step, which is therefore one degree smoother.
    const auto step = [&](Number x) {
      const auto s = progress<Number>(x, *front_width);
      return s * s * s * (10.0 + s * (6.0 * s - 15.0));
    };
    // Less its image in the surface, the fraction integrates to the depth however small that is.
    return step(first - second) - step(-first - second);
  }
};

}  // namespace

MeltingLaws::MeltingLaws(Builder& builder, const MaterialSection& section, const Region& region)
    : builder_(builder),
      section_(section),
      region_(region),
      first_(builder.bind(section.melting->depth.value_or(section.melting->temperature), region)),
      second_(section.melting->front ? depth_below(*section.melting->front)
                                     : builder.bind(section.melting->range, region)) {
  if (const auto& front = section.melting->front) {
    front_width_ = front_width(builder.mesh(), region.blocks, *front, first_.value().origin);
  }
}

Law::Shape MeltingLaws::shape() const {
  return front_width_ ? Law::Shape::constant : Law::Shape::nonlinear;
}

Property MeltingLaws::liquid_fraction() const {
  return {make_law<2>(shape(), Fraction{front_width_}), {first_, second_}};
}

Property MeltingLaws::conductivity(const Coefficient& solid, bool diagonal) const {
  const std::optional<Value>& given = section_.melting->conductivity;
  if (!given) return Property(solid);
  const auto law = [fraction = Fraction{front_width_}](auto t, auto first, auto second,
                                                       auto k_solid, auto k_liquid) {
    return k_solid + fraction(t, first, second) * (k_liquid - k_solid);
  };
  return {make_law<4>(shape(), law),
          {first_, second_, solid,
           diagonal ? builder_.bind(*given, region_) : Coefficient::constant(0.0)}};
}

Property MeltingLaws::capacity() const {
  const Melting& given = *section_.melting;
  const auto law = [fraction = Fraction{front_width_}](auto t, auto first, auto second,
                                                       auto density, auto latent, auto solid,
                                                       auto liquid) {
    const auto sensible = solid + fraction(t, first, second) * (liquid - solid);
    if (fraction.front_width) return density * sensible;
    const auto s = progress(t - first, second);
    return density * (sensible + latent * 6.0 * s * (1.0 - s) / second);
  };
  const Value& solid = section_.specific_heat.value();
  return {make_law<6>(shape(), law),
          {first_, second_, builder_.bind(section_.density.value(), region_),
           builder_.bind(given.latent_heat, region_), builder_.bind(solid, region_),
           builder_.bind(given.specific_heat.value_or(solid), region_)}};
}

Storage::MovingBreakpoints MeltingLaws::breakpoints() const {
  if (front_width_) return {};
  return [temperature = first_, range = second_](const State& state) {
    const double middle = temperature.at(state);
    const double half = 0.5 * range.at(state);
    return std::vector{middle - half, middle + half};
  };
}

void MeltingLaws::add_front() const {
  if (!front_width_ || !builder_.setup().time) return;
  const auto law = [fraction = Fraction{front_width_}](auto t, auto first, auto second,
                                                       auto density, auto latent) {
    return density * latent * fraction(t, first, second);
  };
  add_front_sink(builder_, region_,
                 {make_law<4>(Law::Shape::constant, law),
                  {first_, second_, builder_.bind(section_.density.value(), region_),
                   builder_.bind(section_.melting->latent_heat, region_)}});
}

}  // namespace backheat
