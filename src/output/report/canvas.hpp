#pragma once

#include <array>
#include <vector>

#include "output/report/colours.hpp"
#include "parallel/communicator.hpp"

namespace backheat::report {

/// A small image with a depth buffer and several layers of values. Each rank draws its own share
/// of a mesh, and only the images meet.
class Canvas {
 public:
  static constexpr std::size_t most_layers = 12;

  struct Vertex {
    double x = 0.0;  ///< in pixels, from the top left
    double y = 0.0;
    double depth = 0.0;  ///< in pixels, away from the viewer
    std::array<double, most_layers> values{};
  };

  Canvas(int width, int height, std::size_t layers);

  /// Outlines will run between triangles of different regions.
  void triangle(const Vertex& a, const Vertex& b, const Vertex& c, int region);
  /// A thick line.
  void segment(const Vertex& a, const Vertex& b);

  /// Keeps the nearest of all ranks' pixels. Collective.
  void merge(Communicator comm);
  Raster raster(std::size_t layer) const;
  /// The light on each pixel, with outlines and creases darkest.
  std::vector<std::uint8_t> shades(bool is_lit) const;

 private:
  int width_;
  int height_;
  std::vector<double> depths_;
  std::vector<double> tones_;  // the region, plus the share of light that is lost
  std::vector<std::vector<double>> layers_;
};

}  // namespace backheat::report
