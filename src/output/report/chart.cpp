#include "output/report/chart.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "algebra/statistics.hpp"
#include "output/report/colours.hpp"
#include "output/report/drawing.hpp"

namespace backheat::report {
namespace {

constexpr std::size_t most_curves = 36;
constexpr std::size_t most_points = 4000;  // of a whole chart
// Okabe and Ito's, which those with colour blindness can tell apart.
constexpr std::array distinct_colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                                      "#e69f00", "#56b4e9", "#39424e"};

// The points to draw: all, or the highest and the lowest of each run of them.
std::vector<std::size_t> thinned(const std::vector<double>& values, std::size_t most) {
  if (values.size() <= most) return spread_evenly(values.size(), most);
  std::vector<std::size_t> kept{0};
  const std::size_t run = 2 * values.size() / most + 1;
  for (std::size_t first = 0; first < values.size(); first += run) {
    std::size_t low = first;
    std::size_t high = first;
    for (std::size_t i = first; i < std::min(first + run, values.size()); ++i) {
      if (values[i] < values[low] || std::isnan(values[low])) low = i;
      if (values[i] > values[high] || std::isnan(values[high])) high = i;
    }
    kept.insert(kept.end(), {std::min(low, high), std::max(low, high)});
  }
  kept.push_back(values.size() - 1);
  return kept;
}

class Plot {
 public:
  Plot(const Chart& chart, Width width)
      : chart_(chart),
        width_(width),
        drawing_(width, chart.title),
        pane_{left_margin, drawing_.top(), static_cast<double>(width - left_margin - right_margin),
              width == full ? 280.0 : 230.0},
        shown_(spread_evenly(chart.curves.size(), most_curves)) {
    for (std::size_t i = 0; i < chart.curves.size(); ++i) {
      colour_count_ = std::max(colour_count_, colour_number(i) + 1);
    }
  }

  Panel finish() {
    Extent across;
    Extent up;
    const auto add = [](Extent& extent, const std::vector<double>& values, Axis::Spacing spacing) {
      for (const double value : values) {
        if (spacing != Axis::Spacing::logarithmic || value > 0.0) extent.add(value);
      }
    };
    bool has_dots = false;
    for (const Curve& curve : chart_.curves) {
      add(across, curve.x, chart_.x_spacing);
      add(up, curve.y, chart_.y_spacing);
      has_dots |= curve.style == Curve::Style::line_and_dots;
    }
    if (across.empty() || up.empty()) return {};
    // A band may widen the axis, but not so far that the curves are lost.
    const double reach = 3.0 * std::max(up.length(), up.magnitude());
    const Extent limits{up.low - reach, up.high + reach};
    for (const Curve& curve : chart_.curves) {
      for (const auto* edge : {&curve.low, &curve.high}) {
        for (const double value : *edge) up.add(std::clamp(value, limits.low, limits.high));
      }
    }
    if (!chart_.categories.empty()) across = {-0.5, chart_.categories.size() - 0.5};
    const Axis x(chart_.x, across, chart_.x_spacing, has_dots ? 0.03 : 0.0);
    const Axis y(chart_.y, up, chart_.y_spacing, 0.06);
    drawing_.axis_beside(pane_, y, true);
    const double bottom =
        chart_.categories.empty() ? drawing_.axis_below(pane_, x, true) : name_categories(x);
    for (const std::size_t i : shown_) add_band(i, x, y);
    for (const std::size_t i : shown_) add_curve(i, x, y);
    drawing_.frame(pane_);
    return drawing_.finish(add_legend(bottom));
  }

 private:
  std::size_t colour_number(std::size_t i) const {
    return chart_.curves[i].colour >= 0 ? chart_.curves[i].colour : i;
  }

  std::string colour_of(std::size_t i) const {
    if (colour_count_ <= distinct_colours.size()) return distinct_colours.at(colour_number(i));
    return css_colour(Palette::viridis, 0.9 * colour_number(i) / (colour_count_ - 1));
  }

  std::size_t points_each() const {
    return std::min<std::size_t>(most_points / shown_.size(), 900);
  }

  // "x y", or nothing if the point has no place.
  std::string place(double x_share, double y_share) const {
    if (std::isnan(x_share) || std::isnan(y_share)) return "";
    return fmt::format("{:.1f} {:.1f}", pane_.x(x_share), pane_.y(std::clamp(y_share, 0.0, 1.0)));
  }

  void stroke(const std::string& path, const std::string& colour, const std::string& how) {
    if (path.empty()) return;
    drawing_.add(fmt::format(R"(<path d="{}" fill="none" stroke="{}" stroke-linejoin="round" {}/>)",
                             path, colour, how));
  }

  void stroke_as(Curve::Style style, const std::vector<std::string>& places,
                 const std::string& colour) {
    std::string line;
    std::string dots;
    for (std::size_t k = 0; k < places.size(); ++k) {
      if (places[k].empty()) continue;
      line += (k == 0 || places[k - 1].empty() ? "M" : "L") + places[k];
      dots += "M" + places[k] + "h0";
    }
    if (style != Curve::Style::dots) {
      stroke(line, colour,
             style == Curve::Style::dashed ? R"(stroke-width="1.4" stroke-dasharray="6 4")"
                                           : R"(stroke-width="1.8")");
    }
    if (style == Curve::Style::dots || style == Curve::Style::line_and_dots || places.size() == 1) {
      stroke(dots, colour,
             places.size() > 60 ? R"(stroke-linecap="round" stroke-width="3.5" opacity=".5")"
                                : R"(stroke-linecap="round" stroke-width="7")");
    }
  }

  void add_band(std::size_t i, const Axis& x, const Axis& y) {
    const Curve& curve = chart_.curves[i];
    if (curve.low.empty()) return;
    const auto at = [&](const std::vector<double>& edge, std::size_t k) {
      return place(x.share(curve.x[k]), y.share(edge[k]));
    };
    std::string path;
    if (curve.style == Curve::Style::dots) {
      for (const std::size_t k : thinned(curve.y, points_each())) {
        if (at(curve.low, k).empty() || at(curve.high, k).empty()) continue;
        path += "M" + at(curve.low, k) + "m-3 0h6m-3 0L" + at(curve.high, k) + "m-3 0h6";
      }
      stroke(path, colour_of(i), R"(stroke-width="1.2")");
      return;
    }
    for (const auto* edge : {&curve.high, &curve.low}) {
      std::vector<std::size_t> kept = thinned(*edge, points_each());
      if (edge == &curve.low) std::ranges::reverse(kept);
      for (const std::size_t k : kept) {
        const std::string point = at(*edge, k);
        if (!point.empty()) path += (path.empty() ? "M" : "L") + point;
      }
    }
    if (path.empty()) return;
    drawing_.add(
        fmt::format(R"(<path class="band" d="{}z" fill="{}" opacity=".2"/>)", path, colour_of(i)));
  }

  void add_curve(std::size_t i, const Axis& x, const Axis& y) {
    const Curve& curve = chart_.curves[i];
    std::vector<std::string> places;
    for (const std::size_t k : thinned(curve.y, points_each())) {
      places.push_back(place(x.share(curve.x[k]), y.share(curve.y[k])));
    }
    stroke_as(curve.style, places, colour_of(i));
  }

  double name_categories(const Axis& x) {
    const std::vector<std::size_t> named =
        spread_evenly(chart_.categories.size(), static_cast<std::size_t>(pane_.width / 24));
    std::size_t longest = 0;
    for (const std::size_t k : named) longest = std::max(longest, chart_.categories[k].size());
    const double length = letter_width * std::min<std::size_t>(longest, 22);
    const bool is_turned = (length + 6) * named.size() > pane_.width;
    for (const std::size_t k : named) {
      const double at = pane_.x(x.share(static_cast<double>(k)));
      drawing_.line(at, pane_.top, at, pane_.y(0.0), "grid");
      drawing_.text(at + (is_turned ? 3 : 0), pane_.y(0.0) + 15,
                    shortened(chart_.categories[k], 22), is_turned ? "end" : "middle",
                    is_turned ? 45 : 0);
    }
    return pane_.y(0.0) + 24 + (is_turned ? 0.7 * length : 0.0);
  }

  double add_legend(double top) {
    std::vector<std::size_t> named;
    for (const std::size_t i : shown_) {
      if (!chart_.curves[i].name.empty()) named.push_back(i);
    }
    if (named.empty()) return top;
    double x = pane_.left;
    double y = top + 8;
    const auto make_room = [&](double length) {
      if (x > pane_.left && x + length > width_) {
        x = pane_.left;
        y += 18;
      }
    };
    // The colours of many curves run in order, so a few of them tell the rest.
    const std::vector<std::size_t> listed = spread_evenly(named.size(), named.size() > 14 ? 6 : 14);
    for (const std::size_t k : listed) {
      const Curve& curve = chart_.curves[named[k]];
      const std::string name = shortened(curve.name, 36);
      const double length = 38 + letter_width * name.size();
      make_room(length);
      std::vector<std::string> sample{fmt::format("{:.0f} {:.0f}", x + 16, y)};
      if (curve.style != Curve::Style::dots) sample.push_back(fmt::format("{:.0f} {:.0f}", x, y));
      stroke_as(curve.style == Curve::Style::line_and_dots ? Curve::Style::line : curve.style,
                sample, colour_of(named[k]));
      drawing_.text(x + 24, y + 4, name, "start");
      x += length;
    }
    if (listed.size() < named.size() || shown_.size() < chart_.curves.size()) {
      make_room(width_);
      const std::string some =
          shown_.size() < chart_.curves.size() ? fmt::format("{} of ", shown_.size()) : "";
      drawing_.text(x, y + 4,
                    some + count_text(std::ssize(chart_.curves)) + " curves, coloured in order",
                    "start");
    }
    return y + 12;
  }

  const Chart& chart_;
  int width_;
  Drawing drawing_;
  Pane pane_;
  std::vector<std::size_t> shown_;
  std::size_t colour_count_ = 0;
};

}  // namespace

void Curve::add(double at, double value, double lowest, double highest) {
  x.push_back(at);
  y.push_back(value);
  low.push_back(lowest);
  high.push_back(highest);
}

void Curve::add(double at, double value, double deviation) {
  add(at, value, value - normal_95 * deviation, value + normal_95 * deviation);
}

Panel draw(const Chart& chart, Width width) { return Plot(chart, width).finish(); }

std::vector<std::size_t> spread_evenly(std::size_t count, std::size_t most) {
  const std::size_t taken = std::min(count, most);
  std::vector<std::size_t> chosen(taken, count - 1);
  for (std::size_t k = 0; k + 1 < taken; ++k) chosen[k] = k * (count - 1) / (taken - 1);
  return chosen;
}

}  // namespace backheat::report
