#pragma once

#include <array>
#include <vector>

#include "algebra/dense.hpp"
#include "case/sections.hpp"
#include "observe/camera/radiometer.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Noise and a camera's own calibration can carry a black surface a little over one.
inline constexpr double most_emissivity = 1.2;

/// What each pixel of a frame makes of the signal S of a black body in the surface's place:
///   emissivity * S + background.
/// It is known from reference frames or from a map. Both are NaN where they cannot be.
struct PixelResponse {
  /// Reads the sensor's files. Collective.
  PixelResponse(const SensorSection& sensor, const std::array<int, 2>& pixels,
                const Radiometer& radiometer, Communicator comm, Log& log);

  /// The standard deviation of a datum: its own, and what the noise of the references adds to the
  /// prediction at that value.
  double whole_noise(std::size_t pixel, double value, double stated) const;

  Vector emissivity;  ///< empty without a map or two references
  Vector background;  ///< empty without references

 private:
  struct Reference {
    double signal = 0.0;  ///< of a black body at its temperature
    Vector slopes;        ///< of each pixel's signal in its reading
    double noise = 0.0;
    bool is_noise_stated = false;
  };

  void fit_references(const SensorSection& sensor, const std::array<int, 2>& pixels,
                      Communicator comm, Log& log);

  Radiometer radiometer_;
  std::vector<Reference> references_;
  double mean_signal_ = 0.0;
  double spread_ = 0.0;  // the sum of the squared departures of their signals from that
};

/// The noise of a frame, from the median size of its finest checks, which features hardly move.
double noise_of_frame(const Frame& frame);
/// Of the values that are numbers; NaN if there are none.
double median_of(Vector values);

}  // namespace backheat
