#include "physics/electric/currents.hpp"

#include <cmath>

#include "fem/geometry.hpp"

namespace backheat {

Vector currents_of(const Mesh& mesh, const Physics& physics, const State& state) {
  Matrix integrals(2, physics.strips.size());  // of the drive and the resistivity
  Fault fault;
  State checked = state;
  for (std::size_t k = 0; k < physics.strips.size(); ++k) {
    const Strip& strip = physics.strips[k];
    // Under a given power the resistivity is in no equation, so no solve has checked its range.
    checked.fault = strip.section->current ? nullptr : &fault;
    for (const int block : strip.blocks) {
      Batch batch(mesh, block, {.degree = mass_degree(mesh, block), .positions = true});
      Vector temperature(batch.size());
      Vector values(batch.size());
      while (batch.next()) {
        batch.interpolate(state.temperature, temperature.data());
        const std::array integrands{&strip.drive, &*physics.materials[block].resistivity};
        for (std::size_t i = 0; i < integrands.size(); ++i) {
          integrands[i]->evaluate(points_of(batch, state.time, temperature.data()), checked,
                                  values);
          batch.integrate(values.data(), 1.0);
          integrals(i, k) += batch.total();
        }
      }
    }
  }
  if (!physics.strips.empty()) {
    const std::string sentence = fault.describe(mesh.comm);
    if (!sentence.empty()) throw NotConverged(sentence);
  }
  mesh.comm.sum_each(integrals.values());
  Vector currents;
  for (std::size_t k = 0; k < physics.strips.size(); ++k) {
    const Strip& strip = physics.strips[k];
    currents.push_back(strip.section->current
                           ? integrals(0, k) / measure_of(mesh, strip.blocks)
                           : strip.cross_section * std::sqrt(integrals(0, k) / integrals(1, k)));
  }
  return currents;
}

}  // namespace backheat
