#include "output/report/canvas.hpp"

#include <algorithm>

#include "algebra/point.hpp"

namespace backheat::report {
namespace {

// Pixels are sampled just off their centres, where the edges of a regular mesh would make ties.
constexpr double sample_x = 0.5013;
constexpr double sample_y = 0.4979;
constexpr double line_width = 9.0;

}  // namespace

Canvas::Canvas(int width, int height, std::size_t layers)
    : width_(width),
      height_(height),
      depths_(width * height, HUGE_VAL),
      tones_(depths_.size(), -HUGE_VAL),
      layers_(layers, tones_) {}

void Canvas::triangle(const Vertex& a, const Vertex& b, const Vertex& c, int region) {
  const auto pixel = [](double at, int size) {
    return static_cast<int>(std::clamp(std::ceil(at), 0.0, 1.0 * size));
  };
  const Point normal =
      cross({b.x - a.x, b.y - a.y, b.depth - a.depth}, {c.x - a.x, c.y - a.y, c.depth - a.depth});
  const double area = normal[2];
  if (!(std::abs(area) > 1e-12)) return;
  const int left = pixel(std::min({a.x, b.x, c.x}) - sample_x, width_);
  const int right = pixel(std::max({a.x, b.x, c.x}) - sample_x, width_);
  const int top = pixel(std::min({a.y, b.y, c.y}) - sample_y, height_);
  const int bottom = pixel(std::max({a.y, b.y, c.y}) - sample_y, height_);
  // Lamps above and below the viewer leave level faces in their true colours.
  const double lit = (0.85 * std::abs(normal[1]) + 0.53 * std::abs(area)) / norm(normal);
  const double tone = region + std::clamp(1.4 * (1.0 - lit), 0.0, 0.95);
  const double scale = 1.0 / area;
  for (int row = top; row < bottom; ++row) {
    const double y = row + sample_y - a.y;
    for (int column = left; column < right; ++column) {
      const double x = column + sample_x - a.x;
      const double v = (x * (c.y - a.y) - y * (c.x - a.x)) * scale;
      const double w = (y * (b.x - a.x) - x * (b.y - a.y)) * scale;
      if (v < -1e-9 || w < -1e-9 || v + w > 1.0 + 1e-9) continue;
      const auto between = [&](double at_a, double at_b, double at_c) {
        return at_a + v * (at_b - at_a) + w * (at_c - at_a);
      };
      const std::size_t i = row * width_ + column;
      const double depth = between(a.depth, b.depth, c.depth);
      if (depth >= depths_[i]) continue;
      depths_[i] = depth;
      tones_[i] = tone;
      for (std::size_t k = 0; k < layers_.size(); ++k) {
        layers_[k][i] = between(a.values[k], b.values[k], c.values[k]);
      }
    }
  }
}

void Canvas::segment(const Vertex& a, const Vertex& b) {
  const double reach = 0.5 * line_width / std::hypot(b.x - a.x, b.y - a.y);
  const auto beside = [&](Vertex end, double side) {
    end.x += side * reach * (a.y - b.y);
    end.y += side * reach * (b.x - a.x);
    return end;
  };
  triangle(beside(a, 1), beside(a, -1), beside(b, 1), 0);
  triangle(beside(a, -1), beside(b, -1), beside(b, 1), 0);
}

void Canvas::merge(Communicator comm) {
  if (comm.size() == 1) return;
  const std::vector<double> own = depths_;
  comm.min_each(depths_);
  const auto take_nearest = [&](std::vector<double>& values) {
    for (std::size_t i = 0; i < own.size(); ++i) {
      if (own[i] != depths_[i]) values[i] = -HUGE_VAL;
    }
    comm.max_each(values);
  };
  take_nearest(tones_);
  for (std::vector<double>& layer : layers_) take_nearest(layer);
}

Raster Canvas::raster(std::size_t layer) const {
  Raster raster{width_, height_, layers_.at(layer)};
  std::ranges::replace(raster.values, -HUGE_VAL, double{NAN});
  return raster;
}

std::vector<std::uint8_t> Canvas::shades(bool is_lit) const {
  std::vector<std::uint8_t> shades(depths_.size());
  const std::size_t row = width_;
  for (std::size_t i = 0; i < shades.size(); ++i) {
    if (depths_[i] == HUGE_VAL) continue;
    if (is_lit) shades[i] = static_cast<int>(Raster::darkest * (tones_[i] - std::floor(tones_[i])));
    if (i < row || i + row >= shades.size() || i % row == 0 || (i + 1) % row == 0) continue;
    for (const std::size_t step : {std::size_t{1}, row}) {
      const bool is_crease = std::abs(tones_[i + step] - tones_[i]) > 0.22;
      const bool hides_more = depths_[i - step] + depths_[i + step] - 2.0 * depths_[i] > 6.0;
      if (is_crease || hides_more) shades[i] = Raster::darkest;
    }
  }
  return shades;
}

}  // namespace backheat::report
