#include "observe/sensor_points.hpp"

namespace backheat {

std::vector<Point> pixel_centres(const ImageSpec& image, const std::array<int, 2>& pixels) {
  std::vector<Point> centres;
  centres.reserve(std::size_t{1} * pixels[0] * pixels[1]);
  for (int row = 0; row < pixels[1]; ++row) {
    for (int column = 0; column < pixels[0]; ++column) {
      centres.push_back(image.corner + ((column + 0.5) / pixels[0] * image.across +
                                        (row + 0.5) / pixels[1] * image.down));
    }
  }
  return centres;
}

std::vector<Point> points_along(const LineSpec& line) {
  std::vector<Point> points(line.points);
  for (int k = 0; k < line.points; ++k) {
    const double share = line.points > 1 ? k / (line.points - 1.0) : 0.0;
    points[k] = (1.0 - share) * line.from + share * line.to;
  }
  return points;
}

}  // namespace backheat
