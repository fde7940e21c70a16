#pragma once

#include <array>
#include <optional>
#include <string>

#include "output/report/colours.hpp"
#include "output/report/page.hpp"

namespace backheat::report {

/// How values become colours.
struct Colouring {
  Quantity quantity;
  Extent extent;
  Palette palette = Palette::viridis;
  Axis::Spacing spacing = Axis::Spacing::linear;
};

/// What a raster covers.
struct Window {
  /// Something to be marked on it, in its own coordinates.
  struct Outline {
    std::string label;
    std::array<double, 2> centre{};
    std::vector<std::vector<std::array<double, 2>>> lines;
  };

  Quantity across;
  Quantity up;
  Extent across_extent;
  Extent up_extent;
  bool downwards = false;  ///< the upright axis grows downwards, as in a camera's image
  /// For a view in space, which has no scales: where x, y and z point, to the right and upwards.
  std::optional<std::array<std::array<double, 2>, 3>> directions;
  std::vector<Outline> outlines;

  /// Its width and height in a panel, in CSS pixels. A very thin window is stretched.
  std::array<int, 2> size_in(Width width) const;
  bool is_stretched() const;
  /// The width of panel that suits it, when it stands alone.
  Width natural_width() const;
};

/// A raster with its axes and its colour bar.
Panel draw_map(const std::string& title, const Raster& raster, const Window& window,
               const Colouring& colouring, Width width);

}  // namespace backheat::report
