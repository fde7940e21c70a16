#include "output/report/map.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "output/report/drawing.hpp"

namespace backheat::report {
namespace {

constexpr double thinnest = 0.05;  // a window's short side over its long one, if drawn to scale
constexpr double stretched = 0.22;

// Height over width.
double true_aspect(const Window& window) {
  const double aspect = window.up_extent.length() / window.across_extent.length();
  return std::isnan(aspect) ? 1.0 : aspect;
}

void add_image(Drawing& drawing, const Pane& pane, const Raster& raster, Palette palette,
               const Axis& scale) {
  drawing.add(fmt::format(
      R"(<image x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" preserveAspectRatio="none"{})"
      R"( href="{}"/>)",
      pane.left, pane.top, pane.width, pane.height,
      2 * raster.width < pane.width ? R"( class="cells")" : "",
      png_address(raster, palette, scale)));
}

void add_directions(Drawing& drawing, double x, double y, const Window& window) {
  for (int axis = 0; axis < 3; ++axis) {
    const auto [right, up] = window.directions->at(axis);
    drawing.line(x, y, x + 20 * right, y - 20 * up, "frame");
    const double reach = 20 + 8 / std::max(std::hypot(right, up), 0.1);
    drawing.text(x + reach * right, y - reach * up + 4, std::string(1, "xyz"[axis]));
  }
}

// White on black, to show on any colour. The inner picture clips them to the pane.
void add_outlines(Drawing& drawing, const Pane& pane, const Window& window) {
  const auto x = [&](double at) {
    return pane.width * (at - window.across_extent.low) / window.across_extent.length();
  };
  const auto y = [&](double at) {
    return pane.height * (window.up_extent.high - at) / window.up_extent.length();
  };
  std::string path;
  std::string labels;
  for (const Window::Outline& outline : window.outlines) {
    double right = x(outline.centre[0]);
    for (const auto& line : outline.lines) {
      for (const auto& point : line) {
        path += fmt::format("{}{:.1f},{:.1f}", &point == line.data() ? 'M' : ' ', x(point[0]),
                            y(point[1]));
        right = std::max(right, x(point[0]));
      }
    }
    labels += fmt::format(
        R"(<text x="{:.1f}" y="{:.1f}" style="fill:#fff;stroke:#000;stroke-width:3;paint-order:stroke">{}</text>)",
        std::min(right + 4, pane.width - 16),
        std::clamp(y(outline.centre[1]) + 4, 12.0, std::max(12.0, pane.height - 2)),
        escaped(outline.label));
  }
  drawing.add(fmt::format(
      R"(<svg x="{0:.1f}" y="{1:.1f}" width="{2:.1f}" height="{3:.1f}"><g fill="none">)"
      R"(<path d="{4}" stroke="#000" stroke-width="3"/><path d="{4}" stroke="#fff" stroke-width="1.5"/></g>{5}</svg>)",
      pane.left, pane.top, pane.width, pane.height, path, labels));
}

double add_colour_bar(Drawing& drawing, const Pane& bar, Palette palette, const Axis& scale) {
  Raster ramp{254, 1};
  for (int i = 0; i < ramp.width; ++i) ramp.values.push_back((i + 0.5) / ramp.width);
  add_image(drawing, bar, ramp, palette, Axis({}, {0.0, 1.0}));
  drawing.frame(bar);
  return drawing.axis_below(bar, scale, false);
}

}  // namespace

bool Window::is_stretched() const {
  const double aspect = true_aspect(*this);
  return !directions && (aspect < thinnest || aspect > 1.0 / thinnest);
}

Width Window::natural_width() const {
  return !directions && true_aspect(*this) < 0.5 ? full : half;
}

std::array<int, 2> Window::size_in(Width width) const {
  double aspect = true_aspect(*this);
  if (is_stretched()) aspect = std::clamp(aspect, stretched, 1.0 / stretched);
  const double room = width - left_margin - right_margin;
  const double height = std::min(room * aspect, std::min(room, 400.0));
  return {std::max(2, static_cast<int>(std::min(room, height / aspect))),
          std::max(2, static_cast<int>(height))};
}

Panel draw_map(const std::string& title, const Raster& raster, const Window& window,
               const Colouring& colouring, Width width) {
  Drawing drawing(width, title);
  const auto [across, up] = window.size_in(width);
  const double room = width - left_margin - right_margin;
  const Pane pane{left_margin + 0.5 * (room - across), drawing.top(), 1.0 * across, 1.0 * up};
  const Axis scale(colouring.quantity, colouring.extent, colouring.spacing);
  add_image(drawing, pane, raster, colouring.palette, scale);
  if (!window.outlines.empty()) add_outlines(drawing, pane, window);
  double bottom = pane.y(0.0) + 8;
  if (window.directions) {
    add_directions(drawing, 30, bottom - 10, window);
  } else {
    // Both axes get the same prefix, unless one of them is stretched.
    const double size = std::max(window.across_extent.magnitude(), window.up_extent.magnitude());
    const auto axis = [&](const Quantity& quantity, const Extent& extent) {
      return Axis(window.is_stretched() ? quantity : quantity.suited_to(size), extent,
                  quantity.unit.empty() ? Axis::Spacing::whole : Axis::Spacing::linear);
    };
    drawing.frame(pane);
    drawing.axis_beside(pane, axis(window.up, window.up_extent), false, window.downwards);
    bottom = drawing.axis_below(pane, axis(window.across, window.across_extent), false);
  }
  const double length = std::min(room, 480.0);
  const Pane bar{left_margin + 0.5 * (room - length), bottom + 4, length, 11};
  return drawing.finish(add_colour_bar(drawing, bar, colouring.palette, scale));
}

}  // namespace backheat::report
