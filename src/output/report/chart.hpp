#pragma once

#include <string>
#include <vector>

#include "output/report/axis.hpp"
#include "output/report/page.hpp"

namespace backheat::report {

/// Stored numbers, with NaN for a gap.
struct Curve {
  enum class Style { line, dashed, dots, line_and_dots };

  std::string name;  ///< empty if it is not in the legend
  Style style = Style::line;
  /// Curves with the same number have the same colour; by default each has its own.
  int colour = -1;
  std::vector<double> x;
  std::vector<double> y;
  std::vector<double> low;  ///< of a band, or of error bars on dots; may be empty
  std::vector<double> high;

  void add(double at, double value, double lowest, double highest);
  /// The band is the 95% interval that `deviation` gives.
  void add(double at, double value, double deviation = NAN);
};

struct Chart {
  std::string title;
  Quantity x;
  Quantity y;
  std::vector<Curve> curves;
  Axis::Spacing x_spacing = Axis::Spacing::linear;
  Axis::Spacing y_spacing = Axis::Spacing::linear;
  std::vector<std::string> categories;  ///< if there are any, x counts them from 0
};

/// The picture's size is bounded: long curves are thinned to their extremes, and of very many
/// curves some are drawn. It is empty if there is no point to draw.
Panel draw(const Chart& chart, Width width);

/// At most `most` of the numbers below `count`, evenly spread, with the last one among them.
std::vector<std::size_t> spread_evenly(std::size_t count, std::size_t most);

}  // namespace backheat::report
