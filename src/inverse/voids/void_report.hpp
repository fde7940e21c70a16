#pragma once

#include <cmath>
#include <numbers>
#include <string>
#include <vector>

#include "algebra/point.hpp"

namespace backheat {

struct Void {
  Point centre{};
  double area = 0.0;
  double area_deviation = 0.0;
  std::vector<std::vector<Point>> outline;  ///< open lines that together go round it

  /// Of the circle of that area.
  double radius() const { return std::sqrt(area / std::numbers::pi); }
};

/// An interface as sound bond with sharp-edged voids. The same on every rank.
struct VoidReport {
  std::string path;         ///< of its resistance or conductance
  std::vector<Void> voids;  ///< from the largest down
  double area = 0.0;        ///< of the whole interface
  double fraction = 0.0;
  double fraction_deviation = 0.0;
  double sound_resistance = 0.0;
  double sound_deviation = 0.0;
  /// A round void of this radius would be found 19 times in 20, nearly anywhere.
  double detectable_radius = 0.0;
  double chi2_reduced = NAN;  ///< of this fit; NaN without a stated noise
  /// Why the list cannot be relied on, as a sentence; empty if it can.
  std::string doubt;
  std::string verdict;  ///< "pass", "fail" or "undecided"; empty without limits

  double largest_fraction() const { return voids.empty() ? 0.0 : voids.front().area / area; }
};

}  // namespace backheat
