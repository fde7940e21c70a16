#pragma once

#include <map>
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

/// The materials, loads and resistances of a stack case, on the cells of its layers.
struct StackProblem {
  /// Throws SpectralLack. Collective.
  StackProblem(const Case& setup, const StackOutline& outline, const Resolution& resolution,
               Unknowns& unknowns);

  std::vector<Slab> slabs;
  std::vector<int> materials;  ///< the section of each slab
  std::vector<ResistanceMap> resistances;
  std::map<std::pair<int, LoadKind>, Affine> loads;
  std::vector<Footprint> footprints;

  std::vector<std::string> accounts;  ///< of the heat inputs
  Affine powers;
  std::string sink_account;
};

/// Throws SpectralLack if a case has sections or layers that the spectral solver cannot take.
void require_spectral_sections(const Case& setup);

}  // namespace backheat
