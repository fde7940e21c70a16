// Radiation to surroundings that are large: a face loses emissivity sigma (T^4 - ambient^4).
#include "physics/builder.hpp"
#include "physics/constants.hpp"

namespace backheat {

void add_radiation(Builder& builder, const BoundarySection& section, const Region& region) {
  if (!section.radiation) return;
  const auto law = [](auto t, auto emissivity, auto ambient) {
    return stefan_boltzmann * emissivity * (t - ambient) * (t + ambient) *
           (t * t + ambient * ambient);
  };
  const std::vector coefficients{builder.bind(section.radiation->emissivity, region),
                                 builder.bind(section.radiation->ambient, region)};
  builder.add_robin_term(region, {make_law<2>(Law::Shape::nonlinear, law, 1), coefficients},
                         "radiation");
  builder.note_sink(region, coefficients[0], coefficients[1]);
}

}  // namespace backheat
