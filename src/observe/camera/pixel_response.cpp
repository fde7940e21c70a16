#include "observe/camera/pixel_response.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/statistics.hpp"
#include "observe/load_data.hpp"

namespace backheat {
namespace {

// A pixel that answers less than this is dead, or sees a mirror.
constexpr double least_emissivity = 0.02;

}  // namespace

double median_of(Vector values) {
  std::erase_if(values, [](double value) { return std::isnan(value); });
  return values.empty() ? NAN : median(std::move(values));
}

// The product of two second differences has 36 times the variance of a pixel.
double noise_of_frame(const Frame& frame) {
  constexpr double deviations_per_median = 1.4826;
  Vector sizes;
  const auto bend = [&](std::size_t k) {
    return frame.values[k - 1] - 2.0 * frame.values[k] + frame.values[k + 1];
  };
  const std::size_t width = frame.columns;
  for (int row = 1; row + 1 < frame.rows; ++row) {
    for (std::size_t k = row * width + 1; k + 1 < (row + 1) * width; ++k) {
      sizes.push_back(std::abs(bend(k - width) - 2.0 * bend(k) + bend(k + width)));
    }
  }
  return deviations_per_median * median_of(std::move(sizes)) / 6.0;
}

PixelResponse::PixelResponse(const SensorSection& sensor, const std::array<int, 2>& pixels,
                             const Radiometer& radiometer, Communicator comm, Log& log)
    : radiometer_(radiometer) {
  if (sensor.emissivity_file) {
    emissivity = read_companion(*sensor.emissivity_file, 0, "1", pixels, comm, log).values;
    const double typical = median_of(emissivity);
    if (!(typical > least_emissivity && typical < most_emissivity)) {
      sensor.emissivity_file->origin.fail(fmt::format(
          "the emissivities are about {:.4g}, but must be from 0 to 1; give the file a `scale`",
          typical));
    }
  }
  if (!sensor.references.empty()) fit_references(sensor, pixels, comm, log);
  for (double& value : emissivity) {
    if (!(value >= least_emissivity)) value = NAN;
  }
}

// A straight line through each pixel's signals, by least squares. With one frame its slope is one.
void PixelResponse::fit_references(const SensorSection& sensor, const std::array<int, 2>& pixels,
                                   Communicator comm, Log& log) {
  const auto count = static_cast<double>(sensor.references.size());
  for (const ReferenceFrame& given : sensor.references) {
    mean_signal_ +=
        references_.emplace_back(Reference{radiometer_.signal(given.temperature).value}).signal /
        count;
  }
  for (const Reference& reference : references_)
    spread_ += std::pow(reference.signal - mean_signal_, 2);
  background.assign(std::size_t{1} * pixels[0] * pixels[1], 0.0);
  if (count > 1) emissivity = background;
  for (std::size_t k = 0; k < references_.size(); ++k) {
    const ReferenceFrame& given = sensor.references[k];
    Reference& reference = references_[k];
    const Frame frame = read_companion(given.data, 0, "K", pixels, comm, log);
    reference.is_noise_stated = given.noise.has_value();
    reference.noise = given.noise ? *given.noise : noise_of_frame(frame);
    for (std::size_t pixel = 0; pixel < frame.values.size(); ++pixel) {
      const Radiometer::Signal seen = radiometer_.signal(frame.values[pixel]);
      reference.slopes.push_back(seen.slope);
      background[pixel] += seen.value / count;
      if (count > 1) emissivity[pixel] += seen.value * (reference.signal - mean_signal_) / spread_;
    }
  }
  for (std::size_t pixel = 0; pixel < background.size(); ++pixel) {
    background[pixel] -= (count > 1 ? emissivity[pixel] : 1.0) * mean_signal_;
  }
}

double PixelResponse::whole_noise(std::size_t pixel, double value, double stated) const {
  const Radiometer::Signal seen = radiometer_.signal(value);
  const double lever =
      emissivity.empty()
          ? 0.0
          : ((seen.value - background[pixel]) / emissivity[pixel] - mean_signal_) / spread_;
  double variance = stated * stated;
  for (const Reference& reference : references_) {
    const double leverage =
        1.0 / static_cast<double>(references_.size()) + lever * (reference.signal - mean_signal_);
    // A grainy surface looks like noise, but the same camera is no noisier on a reference.
    const double noise =
        reference.is_noise_stated ? reference.noise : std::fmin(reference.noise, stated);
    variance += std::pow(leverage * noise * reference.slopes[pixel] / seen.slope, 2);
  }
  return std::sqrt(variance);
}

}  // namespace backheat
