#pragma once

#include <span>
#include <vector>

#include "algebra/dual.hpp"
#include "algebra/point.hpp"
#include "stack/cell_grid.hpp"

// One layer's response to one cosine mode. Fluxes count downwards.
namespace backheat {

/// A layer as the spectral solver sees it. Slabs are listed from the top: each comes before the
/// one that it rests on, whose outline holds its own, and the last one rests on the sink.
struct Slab {
  CellGrid grid;
  double top = 0.0;  ///< its z
  double thickness = 0.0;
  Point conductivity{};
  int below = -1;
  /// About that under it: for the modes that are too fine to be followed into a wider slab.
  double nominal_resistance = 0.0;
};

/// The numbers of a slab with their derivatives in one unknown.
struct DualSlab {
  Dual<1> thickness;
  std::array<Dual<1>, 3> conductivity;
  int below = -1;
};

// What follows is for either kind of slab.

/// The rate at which a mode decays with depth.
template <class AnySlab>
auto decay_in(const AnySlab& slab, double along_x, double along_y) {
  using std::sqrt;
  const auto& k = slab.conductivity;
  return sqrt((k[0] * (along_x * along_x) + k[1] * (along_y * along_y)) / k[2]);
}

/// Past this many decay lengths nothing arrives, and subnormal numbers would only slow every loop.
inline constexpr double opaque_depth = 36.0;

/// The quadrupole in the form that cannot overflow:
///   top temperature = resistance * top flux + transmission * bottom temperature,
///   bottom flux = transmission * top flux - leak * bottom temperature.
template <class AnySlab>
struct Quadrupole {
  using Number = decltype(AnySlab::thickness);

  Quadrupole(const AnySlab& slab, double along_x, double along_y) {
    using std::expm1;
    const Number gamma = decay_in(slab, along_x, along_y);
    const Number depth = gamma * slab.thickness;
    const Number drop = depth < opaque_depth ? expm1(-depth) : Number(-1.0);
    const Number left = 1.0 + drop;
    const Number tanh = -drop * (1.0 + left) / (1.0 + left * left);
    const Number k = slab.conductivity[2];
    resistance = gamma > 0.0 ? tanh / (k * gamma) : slab.thickness / k;
    transmission = 2.0 * left / (1.0 + left * left);
    leak = k * gamma * tanh;
  }

  Number resistance;    ///< tanh(gamma e) / (k gamma)
  Number transmission;  ///< 1 / cosh(gamma e)
  Number leak;          ///< k gamma tanh(gamma e)
};

/// The temperature per flux on the top of slab `first` (zero if that is -1), were all the slabs
/// from there down equally wide and each on a uniform resistance.
template <class AnySlab>
decltype(AnySlab::thickness) impedance_from(const std::vector<AnySlab>& slabs,
                                            std::span<const double> resistances, int first,
                                            double along_x, double along_y) {
  if (first < 0) return 0.0;
  const Quadrupole pole(slabs[first], along_x, along_y);
  if (!(pole.transmission > 0.0)) return pole.resistance;
  const auto under =
      resistances[first] + impedance_from(slabs, resistances, slabs[first].below, along_x, along_y);
  return (pole.resistance + under) / (1.0 + pole.leak * under);
}

/// The share of a mode of one face that is left at a depth from it, as a share of the thickness,
/// with the other face at zero: sinh(gamma (1 - depth) e) / sinh(gamma e).
template <class AnySlab>
decltype(AnySlab::thickness) fading_in(const AnySlab& slab, double depth, double along_x,
                                       double along_y) {
  using std::exp;
  using std::expm1;
  if (along_x == 0.0 && along_y == 0.0) return 1.0 - depth;
  const auto whole = decay_in(slab, along_x, along_y) * slab.thickness;
  if (whole * depth > opaque_depth) return 0.0;
  return exp(-whole * depth) * expm1(-2.0 * whole * (1.0 - depth)) / expm1(-2.0 * whole);
}

}  // namespace backheat
