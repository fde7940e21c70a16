#pragma once

#include <optional>

#include "observe/camera/outline.hpp"

namespace backheat {

/// Where a frame shows an outline, and how blurred. Lengths are those of FramePoint. A pixel that
/// is stated to be at X is truly at magnification * R(rotation) X + shift.
struct OutlineFit {
  FramePoint shift{};
  double rotation = 0.0;
  double magnification = 1.0;
  double blur = 1.0;
  double blur_deviation = 0.0;
  double radius = 0.0;  ///< of the part of the outline that was used, about its centre
};

/// The margin, in pixels, within which an outline must be known to register a frame.
int registration_margin(const std::array<int, 2>& pixels);

/// Fits blurred steps to an image along the outline, from a guess of the blur. The image, of the
/// grid's frame alone, must be linear in radiance. Nothing if it shows no such steps, or with
/// `finds_pose`, too few of them to fix the pose.
std::optional<OutlineFit> fit_outline(const Outline& outline, const PixelGrid& grid,
                                      const Vector& image, double blur, bool finds_pose);

/// The frame, moved as a fit says.
ImageSpec registered(const PixelGrid& grid, const OutlineFit& fit);

}  // namespace backheat
