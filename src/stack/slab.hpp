#pragma once

#include <span>

#include "input/function.hpp"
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

  /// The rate at which a mode decays with depth.
  double decay(double along_x, double along_y) const {
    return std::sqrt((conductivity[0] * along_x * along_x + conductivity[1] * along_y * along_y) /
                     conductivity[2]);
  }
};

/// The quadrupole in the form that cannot overflow:
///   top temperature = resistance * top flux + transmission * bottom temperature,
///   bottom flux = transmission * top flux - leak * bottom temperature.
struct Quadrupole {
  Quadrupole(const Slab& slab, double along_x, double along_y);

  double resistance;    ///< tanh(gamma e) / (k gamma)
  double transmission;  ///< 1 / cosh(gamma e)
  double leak;          ///< k gamma tanh(gamma e)
};

/// The temperature per flux on the top of slab `first` (zero if that is -1), were all the slabs
/// from there down equally wide and each on a uniform resistance.
double impedance_from(std::span<const Slab> slabs, std::span<const double> resistances, int first,
                      double along_x, double along_y);

}  // namespace backheat
