#pragma once

#include <vector>

#include "case/sections.hpp"

namespace backheat {

/// The points of a line sensor.
std::vector<Point> points_along(const LineSpec& line);

}  // namespace backheat
