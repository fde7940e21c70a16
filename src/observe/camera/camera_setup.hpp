#pragma once

#include <memory>
#include <vector>

#include "observe/camera/pixel_means.hpp"
#include "observe/camera/pixel_response.hpp"
#include "observe/sensor.hpp"

namespace backheat {

/// All that is settled about a camera before anything is solved: where its frame is, how blurred,
/// what each pixel sees, and which pixels can be used. Making one is collective, and adds the
/// camera's unknowns.
class CameraSetup {
 public:
  CameraSetup(const SensorSection& section, const SensorContext& context);

  /// For each local reading: its pixel in the grid.
  const std::vector<std::int32_t>& readings() const { return readings_; }
  SensorLayout take_layout() { return std::move(layout_); }

  Radiometer radiometer;
  PixelGrid grid;
  std::shared_ptr<const PixelResponse> response;
  std::optional<BoundFunction> blur;
  std::optional<PixelMeans> means;
  /// What each pixel of the grid counts for in the blur: its emissivity, or 0 off the surface.
  Vector brightness;

 private:
  /// The frame of the data with the widest range; none without a file.
  void read_hottest_frame();
  void read_mask();
  void look_at_outline();
  void bind_blur();
  void find_brightness();
  /// The share of each pixel's view that is not modelled.
  Vector foreign_shares() const;
  double tolerable_share() const;
  void choose_pixels();
  void check_response() const;
  void report() const;

  const SensorSection& section_;
  SensorContext context_;
  Frame frame_;
  std::vector<bool> is_masked_;  // by pixel of the frame
  CameraFindings findings_;
  double blur_deviation_ = 0.0;  // of findings_.outline_blur
  std::vector<std::int32_t> readings_;
  SensorLayout layout_;
};

}  // namespace backheat
