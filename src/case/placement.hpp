#pragma once

#include <optional>
#include <vector>

#include "case/selection.hpp"

namespace backheat {

/// The [placement] section, for `backheat place`.
struct PlacementSection {
  enum class Criterion { variance, volume };

  Origin origin;
  int count = 1;
  double noise = 0.0;  ///< K
  std::optional<Selection> on;
  int candidates = 200;
  std::vector<Point> points;  ///< in place of `on`
  Criterion criterion = Criterion::variance;
};

}  // namespace backheat
