#include "stack/slab.hpp"

namespace backheat {

Quadrupole::Quadrupole(const Slab& slab, double along_x, double along_y) {
  const double gamma = slab.decay(along_x, along_y);
  const double depth = gamma * slab.thickness;
  // Past this depth nothing arrives, and subnormal numbers would only slow every loop.
  const double drop = depth < 36.0 ? std::expm1(-depth) : -1.0;
  const double left = 1.0 + drop;
  const double tanh = -drop * (1.0 + left) / (1.0 + left * left);
  const double k = slab.conductivity[2];
  resistance = gamma > 0.0 ? tanh / (k * gamma) : slab.thickness / k;
  transmission = 2.0 * left / (1.0 + left * left);
  leak = k * gamma * tanh;
}

double impedance_from(std::span<const Slab> slabs, std::span<const double> resistances, int first,
                      double along_x, double along_y) {
  if (first < 0) return 0.0;
  const Quadrupole pole(slabs[first], along_x, along_y);
  if (pole.transmission == 0.0) return pole.resistance;
  const double under =
      resistances[first] + impedance_from(slabs, resistances, slabs[first].below, along_x, along_y);
  return (pole.resistance + under) / (1.0 + pole.leak * under);
}

}  // namespace backheat
