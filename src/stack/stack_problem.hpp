#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "stack/resistance_map.hpp"
#include "stack/slab.hpp"

namespace backheat {

/// Where a load acts on a slab, as in SlabLoads.
enum class LoadKind { top, bottom, jump };

/// A value for each cell, or each account: known + by_value * (the local unknowns).
struct Affine {
  Vector at(const Vector& values) const;

  Vector known;
  Triplets by_value;
};

/// The numbers of a slab, any of which may follow the unknowns.
struct SlabProperties {
  BoundFunction thickness;
  std::array<BoundFunction, 3> conductivity;
};

/// The materials, loads and resistances of a stack case, on the cells of its layers.
struct StackProblem {
  /// Throws SpectralLack. Collective.
  StackProblem(const Case& setup, const StackOutline& outline, const Resolution& resolution,
               Unknowns& unknowns);

  /// At some local values. Throws NotConverged if a number is not positive.
  std::vector<Slab> slabs_at(const Vector& values) const;
  /// Their derivatives in one of the values.
  std::vector<DualSlab> dual_slabs_at(const Vector& values, std::size_t slot) const;

  std::vector<Slab> slabs;  ///< at the guess
  std::vector<SlabProperties> properties;
  std::set<std::size_t> slab_slots;  ///< the local values that those depend on
  SampledFormulas formulas;
  std::vector<int> materials;  ///< the section of each slab
  std::vector<ResistanceMap> resistances;
  std::map<std::pair<int, LoadKind>, Affine> loads;
  std::vector<Footprint> footprints;

  std::vector<std::string> accounts;  ///< of the heat inputs
  Affine powers;
  std::string sink_account;
};

}  // namespace backheat
