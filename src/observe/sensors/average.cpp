#include <algorithm>
#include <cmath>

#include "observe/sensors/kinds.hpp"

namespace backheat {
namespace {

// Adds the integral of weight * phi_a over a region to `nodal`. An interface counts half for each
// of its sides.
void integrate_weight(const Mesh& mesh, const Region& region, const Function& weight,
                      Triplets& nodal) {
  Vector values;
  for (const int index : region.blocks) {
    const Block& block = mesh.blocks[index];
    const bool profiled = !weight.is_constant();
    const int degree = mass_degree(mesh, index) + (profiled ? 3 : 0);
    for (Batch batch(mesh, index, {.degree = degree, .positions = profiled}); batch.next();) {
      values.resize(batch.size());
      weight.evaluate(points_of(batch, 0.0, nullptr).at, values);
      batch.integrate(values.data(), block.opposite.empty() ? 1.0 : 0.5);
      for (int lane = 0; lane < batch.count(); ++lane) {
        for (int a = 0; a < batch.node_count(); ++a) {
          const std::size_t place = (batch.first() + lane) * batch.node_count() + a;
          const double share = batch.element_vector(a, lane);
          nodal.merge(block.nodes[place], region.instance.index, share);
          if (!block.opposite.empty())
            nodal.merge(block.opposite[place], region.instance.index, share);
        }
      }
    }
  }
}

}  // namespace

std::unique_ptr<Sensor> make_average(const SensorSection& section, const SensorContext& context) {
  const Mesh& mesh = context.mesh;
  const auto regions = regions_of(mesh, section.origin, section.groups, Wanted::any, section.each);
  Triplets nodal;
  for (const Region& region : regions) {
    const auto dimension_of = [&](int block) { return mesh.blocks[block].reference().dimension; };
    if (std::ranges::any_of(region.blocks, [&](int block) {
          return dimension_of(block) != dimension_of(region.blocks.front());
        })) {
      section.groups.origin.fail(
          "one average cannot weigh volumes against faces; make two sensors, or set each = true");
    }
    const Function weight =
        section.weight ? section.weight->for_instance(region.instance).function : 1.0;
    integrate_weight(mesh, region, weight, nodal);
  }
  Vector totals(regions.size());
  for (const auto& entry : nodal.entries()) totals[entry.column] += entry.value;
  mesh.comm.sum_each(totals);
  for (const double total : totals) {
    if (total != 0.0 && std::isfinite(total)) continue;
    section.origin.fail(section.weight ? "its weight integrates to zero; x, y and z are in metres"
                                       : "its group has no area to average over");
  }
  Triplets weights;
  for (const auto& entry : nodal.entries()) {
    weights.add(entry.column, entry.row, entry.value / totals[entry.column]);
  }
  return make_linear(layout_over(section, regions), std::move(weights), mesh.comm);
}

}  // namespace backheat
