#pragma once

#include <string>
#include <vector>

#include "output/report/axis.hpp"
#include "output/report/page.hpp"

namespace backheat::report {

/// A rectangle of a drawing, in pixels from its top left.
struct Pane {
  double left = 0.0;
  double top = 0.0;
  double width = 0.0;
  double height = 0.0;

  double x(double share) const { return left + share * width; }
  double y(double share) const { return top + (1.0 - share) * height; }
};

/// The room that an upright axis takes on the left of a pane, and that is left on its right.
constexpr int left_margin = 66;
constexpr int right_margin = 14;
/// About the width of a letter.
constexpr double letter_width = 7.0;

/// An SVG picture in the making: what charts and maps share.
class Drawing {
 public:
  Drawing(int width, const std::string& title);

  /// The height that the title takes.
  double top() const { return title_.empty() ? 8.0 : 26.0; }

  void add(const std::string& markup) { svg_ += markup; }
  /// `anchor` is start, middle or end. The text is turned anticlockwise by `angle` degrees.
  void text(double x, double y, const std::string& words, const char* anchor = "middle",
            int angle = 0);
  void line(double x1, double y1, double x2, double y2, const char* style_class);
  void frame(const Pane& pane);
  /// Ticks and a label below the pane. Returns where they end.
  double axis_below(const Pane& pane, const Axis& axis, bool with_grid);
  /// The same on its left; `downwards` puts the least value at the top.
  void axis_beside(const Pane& pane, const Axis& axis, bool with_grid, bool downwards = false);

  Panel finish(double height) const;

 private:
  int width_;
  std::string title_;
  std::string svg_;
};

}  // namespace backheat::report
