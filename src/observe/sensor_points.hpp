#pragma once

#include <array>
#include <vector>

#include "case/sections.hpp"

namespace backheat {

/// The centres of an image's pixels, row by row.
std::vector<Point> pixel_centres(const ImageSpec& image, const std::array<int, 2>& pixels);

/// The points of a line sensor.
std::vector<Point> points_along(const LineSpec& line);

}  // namespace backheat
