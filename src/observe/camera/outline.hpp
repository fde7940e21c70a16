#pragma once

#include <array>
#include <vector>

#include "observe/camera/pixel_grid.hpp"
#include "observe/temperature_field.hpp"

namespace backheat {

/// In the plane of a frame as the case states it: from its centre, along `across` and `down`, in
/// units of the mean size of a pixel.
using FramePoint = std::array<double, 2>;

/// A short piece of an outline that is nearly straight.
struct OutlinePiece {
  FramePoint middle{};
  FramePoint normal{};
  double half_length = 0.0;

  /// How far a point is from the middle: across the piece, and along it.
  FramePoint offset_of(const FramePoint& point) const {
    const double x = point[0] - middle[0];
    const double y = point[1] - middle[1];
    return {x * normal[0] + y * normal[1], y * normal[0] - x * normal[1]};
  }
};

/// Where a camera should see the surface `on` end, or step to another level.
class Outline {
 public:
  /// Within the grid and its margin. Collective, and the same on every rank.
  Outline(TemperatureField& field, const PixelGrid& grid);

  /// The pieces that have no corner, nor any other part of the outline, within `reach` of them.
  std::vector<OutlinePiece> clear_pieces(double reach) const;

 private:
  std::vector<FramePoint> points_;
  std::vector<OutlinePiece> pieces_;
};

}  // namespace backheat
