#pragma once

#include <cstdint>
#include <vector>

#include "case/radiant_sections.hpp"
#include "physics/builder.hpp"
#include "physics/radiation/cavity.hpp"

namespace backheat {

/// An enclosure as the view factors see it. Every rank has all of it.
struct EnclosureGeometry {
  radiation::Cavity cavity;
  std::vector<std::int64_t> ids;  ///< of the cavity's faces in the mesh, rising
  std::vector<radiation::Side> sides;
  Vector areas;  ///< of the sides, in the heat balance
};

/// Gathers the faces of a region, and finds the sides that radiate. Refuses an enclosure that
/// leaks, that crosses its planes of symmetry, or whose view factors would not fit. Collective.
EnclosureGeometry survey_enclosure(const Builder& builder, const EnclosureSection& section,
                                   const Region& region);

}  // namespace backheat
