#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "output/report/axis.hpp"

namespace backheat::report {

/// Colour maps whose lightness changes evenly. `heat` is drawn in bands, which show isotherms.
enum class Palette { viridis, heat, cividis, diverging };

/// The colour at a share from 0 to 1, as #rrggbb.
std::string css_colour(Palette palette, double share);

/// Values on pixels, row by row from the top; NaN where there is nothing.
struct Raster {
  static constexpr int darkest = 7;

  int width = 0;
  int height = 0;
  std::vector<double> values;
  std::vector<std::uint8_t> shades;  ///< from 0 to `darkest`; empty if all are 0
};

/// A PNG file as a data: address.
std::string png_address(const Raster& raster, Palette palette, const Axis& scale);

}  // namespace backheat::report
