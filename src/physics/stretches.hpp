#pragma once

#include <span>
#include <vector>

#include "mesh/mesh.hpp"
#include "physics/property.hpp"

namespace backheat {

/// The layers of a stack whose thickness is unknown or uncertain. Their mesh keeps the stated
/// thickness e0, and the change of variable z = z0 e / e0 moves the stretch s = e / e0 into the
/// coefficients: volumes and upright faces grow by s, and each derivative in z shrinks by it.
class Stretches {
 public:
  Stretches() = default;
  /// Adds the thicknesses to the unknowns. Collective.
  Stretches(const Case& setup, const Mesh& mesh, Unknowns& unknowns);

  /// Null for a block that keeps its measure.
  const Coefficient* of(int block) const {
    return layers_.empty() || layers_[block] < 0 ? nullptr : &stretches_[layers_[block]];
  }
  /// A quantity per volume or per area, on the mesh as it is laid out.
  Property per_measure(const Property& property, int block) const;
  /// The same for a conductivity of one component, or of six: xx, yy, zz, xy, xz, yz.
  std::vector<Property> conductivity(std::vector<Property> tensor, int block) const;
  /// Refuses `what`, which weighs blocks by their measure, unless they all stretch alike.
  void require_alike(std::span<const int> blocks, const Origin& origin,
                     const std::string& what) const;

 private:
  std::vector<Coefficient> stretches_;
  std::vector<int> layers_;  // each block's place among those, or -1
};

}  // namespace backheat
