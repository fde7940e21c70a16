#pragma once

#include <algorithm>
#include <array>
#include <cstddef>

#include "case/sections.hpp"

namespace backheat {

/// The pixels of a frame, and a margin of more around it. All are numbered row by row.
struct PixelGrid {
  ImageSpec image;
  std::array<int, 2> pixels{};
  std::array<int, 2> margin{};

  std::array<int, 2> size() const { return {pixels[0] + 2 * margin[0], pixels[1] + 2 * margin[1]}; }
  std::size_t count() const { return std::size_t{1} * size()[0] * size()[1]; }
  double pitch(int axis) const {
    return norm(axis == 0 ? image.across : image.down) / pixels[axis];
  }

  /// The place at some shares of a pixel's width and height.
  Point at(std::size_t pixel, double across = 0.5, double down = 0.5) const {
    const auto [column, row] = place_of(pixel);
    return image.corner +
           ((column + across) / pixels[0] * image.across + (row + down) / pixels[1] * image.down);
  }
  /// Its column and row in the frame, which are negative or too large in the margin.
  std::array<int, 2> place_of(std::size_t pixel) const {
    const std::size_t width = size()[0];
    return {static_cast<int>(pixel % width) - margin[0],
            static_cast<int>(pixel / width) - margin[1]};
  }
  bool is_in_frame(std::size_t pixel) const {
    const auto [column, row] = place_of(pixel);
    return column >= 0 && column < pixels[0] && row >= 0 && row < pixels[1];
  }
  /// The number, within the frame alone, of the frame's nearest pixel.
  std::size_t in_frame(std::size_t pixel) const {
    const auto [column, row] = place_of(pixel);
    return std::size_t{1} * std::clamp(row, 0, pixels[1] - 1) * pixels[0] +
           std::clamp(column, 0, pixels[0] - 1);
  }
};

}  // namespace backheat
