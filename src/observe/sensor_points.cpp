#include "observe/sensor_points.hpp"

namespace backheat {

std::vector<Point> points_along(const LineSpec& line) {
  std::vector<Point> points(line.points);
  for (int k = 0; k < line.points; ++k) {
    const double share = line.points > 1 ? k / (line.points - 1.0) : 0.0;
    points[k] = (1.0 - share) * line.from + share * line.to;
  }
  return points;
}

}  // namespace backheat
