#pragma once

#include <fmt/format.h>

#include <string>
#include <string_view>

namespace backheat {

/// The refusal of a feature whose optional library is not in this build. `way_round` is what the
/// user can do short of building again.
inline std::string missing_library(std::string_view feature, std::string_view library,
                                   std::string_view way_round) {
  return fmt::format(
      "{0} needs {1}, and this backheat was built without {1}. {2}, or install {1} and build "
      "backheat again.",
      feature, library, way_round);
}

}  // namespace backheat
