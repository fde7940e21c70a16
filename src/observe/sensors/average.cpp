#include <cmath>

#include "observe/sensor.hpp"

namespace backheat {

std::unique_ptr<Sensor> make_average_sensor(const SensorSection& section,
                                            const SensorContext& context) {
  const std::vector<Region> regions = context.field.regions(section);
  Triplets integrals;
  for (const Region& region : regions) {
    const Function weight =
        section.weight ? section.weight->for_instance(region.instance).function : 1.0;
    context.field.integrate(section, region, weight, region.instance.index, integrals);
  }
  Vector totals(regions.size());
  for (const auto& entry : integrals.entries()) totals[entry.row] += entry.value;
  context.field.comm().sum_each(totals);
  for (const double total : totals) {
    if (total != 0.0 && std::isfinite(total)) continue;
    section.origin.fail(section.weight ? "its weight integrates to zero; x, y and z are in metres"
                                       : "its group has no area to average over");
  }
  Triplets weights;
  for (const auto& entry : integrals.entries())
    weights.add(entry.row, entry.column, entry.value / totals[entry.row]);
  return make_weighted_sum(layout_over(section, regions), std::move(weights), context.field.comm());
}

}  // namespace backheat
