#pragma once

#include <array>
#include <optional>

#include "case/sections.hpp"

// The sections for radiation between surfaces. Their keys are declared in case/keys/radiant.cpp.
namespace backheat {

struct EnclosureSection : Section {
  std::optional<Value> ambient;                   ///< absent if it is closed
  std::array<std::optional<double>, 3> symmetry;  ///< the plane across each axis, in metres
  bool cache = true;
  std::optional<double> design_step;
};

/// A surface with one temperature through its thickness.
struct WallSection : Section {
  std::optional<Value> heat_capacity;  ///< per area
  std::optional<Value> resistance;     ///< to `ambient`
  std::optional<Value> ambient;
  std::optional<Value> sheet_conductance;
  bool two_sided = false;
};

}  // namespace backheat
