#pragma once

#include <cstdint>
#include <vector>

#include "observe/camera/pixel_grid.hpp"
#include "observe/temperature_field.hpp"

namespace backheat {

/// The mean over each pixel's area, by Gauss points. It is taken in two stages, from temperatures
/// to samples and from those to pixels, so that a radiance can be taken in between.
class PixelMeans {
 public:
  enum class Cover : std::uint8_t { none, part, whole };

  /// Unless it `keeps_points`, a sample is this rank's share of a whole pixel. Collective.
  PixelMeans(TemperatureField& field, const PixelGrid& grid, bool keeps_points);

  /// How much of each pixel is on the surface; none, unless its centre is. The same on every rank.
  const std::vector<Cover>& covers() const { return covers_; }
  /// The pixels whose centres are on this rank, in rising order, and the places of those centres.
  const std::vector<std::int32_t>& own() const { return own_; }
  const std::vector<Point>& positions() const { return positions_; }

  Vector samples(std::span<const double> temperature) const;
  void add_transposed_samples(std::span<const double> samples, std::span<double> temperature) const;
  /// The means of the pixels that are this rank's own, or of all. Collective.
  Vector means(Vector samples, bool of_all) const;
  /// The transpose. Collective.
  Vector transposed_means(Vector means, bool of_all) const;

 private:
  void find_centres(TemperatureField& field, const PixelGrid& grid);
  /// Returns this rank's share of the part of each pixel that is on the surface.
  Vector add_points(TemperatureField& field, const PixelGrid& grid, bool keeps_points);
  void check_rims(TemperatureField& field, const PixelGrid& grid);
  void sum_over_ranks(Vector& pixels, bool of_all) const;

  Communicator comm_;
  std::vector<Cover> covers_;
  std::vector<std::int32_t> own_;
  std::vector<Point> positions_;
  std::size_t sample_count_ = 0;
  Triplets samples_;
  std::optional<Triplets> points_;    // from samples to pixels, if those differ
  Vector factors_;                    // make a mean of a pixel that is only in part on the surface
  std::vector<std::int32_t> shared_;  // the pixels that reach beyond the rank of their centre
};

}  // namespace backheat
