#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "input/function.hpp"
#include "parallel/error.hpp"

namespace backheat {

/// One entry of `on`.
struct Selector {
  enum class Kind {
    name,    ///< "die", "strip_*"; "*" also covers cells that are in no group
    number,  ///< 3: a physical group's number, or an entity's if the file has no such groups
    outer,   ///< { outer = true }: every outer face
    plane,   ///< { x = 0 }: the faces that lie in a plane
    box,     ///< { from = [...], to = [...] }: the cells or faces whose centres are inside
  };

  Kind kind = Kind::name;
  std::string text;  ///< the name or glob; for other kinds a short, unique label
  int number = 0;
  int axis = 0;  ///< of a plane, which lies at from[axis]
  Point from{};  ///< metres
  Point to{};
};

/// The groups that a key names.
struct Selection {
  Origin origin;
  std::vector<Selector> selectors;
  std::vector<Selector> except;  ///< the section's `except`: left out of what `on` selects
};

}  // namespace backheat
