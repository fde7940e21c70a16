// The Robin condition of convection: a face loses h (T - ambient).
#include "physics/builder.hpp"

namespace backheat {

void add_convection(Builder& builder, const BoundarySection& section, const Region& region) {
  if (!section.convection) return;
  const auto law = [](auto t, auto h, auto ambient) { return h * (t - ambient); };
  const std::vector coefficients{builder.bind(section.convection->coefficient, region),
                                 builder.bind(section.convection->ambient, region)};
  builder.add_robin_term(region, {make_law<2>(Law::Shape::affine, law, 1), coefficients},
                         "convection");
  builder.note_sink(region, coefficients[0], coefficients[1]);
}

}  // namespace backheat
