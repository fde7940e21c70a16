#include "output/report/drawing.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace backheat::report {

Drawing::Drawing(int width, const std::string& title)
    : width_(width), title_(escaped(shortened(title, width / 8))) {
  if (title.empty()) return;
  svg_ = fmt::format(R"(<text class="title" x="{}" y="15" text-anchor="middle">{}</text>)",
                     (width + left_margin - right_margin) / 2, title_);
}

void Drawing::text(double x, double y, const std::string& words, const char* anchor, int angle) {
  const std::string turn = angle == 0 ? "" : fmt::format(" rotate({})", -angle);
  svg_ += fmt::format(
      R"svg(<text transform="translate({:.1f} {:.1f}){}" text-anchor="{}">{}</text>)svg", x, y,
      turn, anchor, escaped(words));
}

void Drawing::line(double x1, double y1, double x2, double y2, const char* style_class) {
  svg_ += fmt::format(R"(<path class="{}" d="M{:.1f} {:.1f}L{:.1f} {:.1f}"/>)", style_class, x1, y1,
                      x2, y2);
}

void Drawing::frame(const Pane& pane) {
  svg_ +=
      fmt::format(R"(<rect class="frame" x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"/>)",
                  pane.left, pane.top, pane.width, pane.height);
}

double Drawing::axis_below(const Pane& pane, const Axis& axis, bool with_grid) {
  const double bottom = pane.y(0.0);
  std::vector<Axis::Tick> ticks;
  for (int most = std::clamp(static_cast<int>(pane.width / 40), 2, 10); most >= 2; --most) {
    ticks = axis.ticks(most);
    std::size_t longest = 0;
    for (const Axis::Tick& tick : ticks) longest = std::max(longest, tick.text.size());
    if (letter_width * (longest + 1) * ticks.size() < pane.width) break;
  }
  for (const auto& [share, words] : ticks) {
    const double x = pane.x(share);
    if (with_grid) line(x, pane.top, x, bottom, "grid");
    line(x, bottom, x, bottom + 4, "frame");
    text(x, bottom + 17, words);
  }
  text(pane.x(0.5), bottom + 34, shortened(axis.label(), width_ / 8));
  return bottom + 42;
}

void Drawing::axis_beside(const Pane& pane, const Axis& axis, bool with_grid, bool downwards) {
  double room = left_margin - 11;
  for (const auto& [share, words] : axis.ticks(static_cast<int>(pane.height / 32))) {
    const double y = pane.y(downwards ? 1.0 - share : share);
    if (with_grid) line(pane.left, y, pane.x(1.0), y, "grid");
    line(pane.left - 4, y, pane.left, y, "frame");
    text(pane.left - 7, y + 4, words, "end");
    // Long numbers push the label out into the gap between panels.
    if (shortened(words, 6) != words) room = left_margin + 4;
  }
  text(pane.left - room, pane.y(0.5), shortened(axis.label(), 40), "middle", 90);
}

Panel Drawing::finish(double height) const {
  return {width_, fmt::format(R"(<svg role="img" aria-label="{2}" width="{0}" height="{1:.0f}" )"
                              R"(viewBox="0 0 {0} {1:.0f}" overflow="visible">{3}</svg>)",
                              width_, height, title_, svg_)};
}

}  // namespace backheat::report
