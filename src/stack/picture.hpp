#pragma once

#include "mesh/mesh.hpp"
#include "stack/spectral_model.hpp"

namespace backheat {

/// A spectral solution on a mesh that is only for drawing, and is all on the root. Block k is the
/// footprint k of the unknowns, with an element for each site, and the layers follow.
struct StackPicture {
  /// At the values last predicted. Collective.
  explicit StackPicture(const SpectralModel& model);

  Mesh mesh;
  std::vector<int> bodies;
  Vector temperature;  ///< by node
  Vector heat_flux;    ///< three for each cell
  Vector material;     ///< by cell
};

}  // namespace backheat
