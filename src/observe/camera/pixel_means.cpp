#include "observe/camera/pixel_means.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

using Weight = TemperatureField::Weight;

constexpr double most_points = 4e6;  // in a frame; each keeps about 200 bytes
constexpr int most_points_across = 32;
// A larger frame whose pixels are no wider than the solver's cells is read at their centres. That
// is off by pitch^2 / 24 times the curvature, less than the cells themselves are.
constexpr std::size_t large_frame = 100'000;
// Points are projected in batches, since a search keeps a record of each.
constexpr std::size_t points_at_once = 500'000;
// A pixel is whole if its corners are on the surface, but for this share of its width.
constexpr double rim_tolerance = 0.02;

int gauss_points_along(const PixelGrid& grid, int axis, double spacing) {
  // An image that states nothing of its optics is a grid of points, as in case files of format 1.
  if (!grid.image.blur && !grid.image.band && !grid.image.finds_pose) return 1;
  const double cells = grid.pitch(axis) / spacing;
  if (grid.count() > large_frame && cells < 1.05) return 1;
  const double affordable = std::sqrt(most_points / static_cast<double>(grid.count()));
  const double wanted = 1.0 + std::max(1.0, std::ceil(cells - 0.25));
  return std::clamp(static_cast<int>(std::min(wanted, affordable)), 1, most_points_across);
}

// Adds a row, with one entry for each column.
void flush(std::vector<Weight>& weights, std::size_t row, Triplets& to) {
  std::ranges::sort(weights, {}, &Weight::index);
  double sum = 0.0;
  for (std::size_t k = 0; k < weights.size(); ++k) {
    sum += weights[k].value;
    if (k + 1 == weights.size() || weights[k + 1].index != weights[k].index) {
      to.add(row, weights[k].index, std::exchange(sum, 0.0));
    }
  }
  weights.clear();
}

}  // namespace

PixelMeans::PixelMeans(TemperatureField& field, const PixelGrid& grid, bool keeps_points)
    : comm_(field.comm()), sample_count_(keeps_points ? 0 : grid.count()) {
  if (keeps_points) points_.emplace();
  find_centres(field, grid);
  factors_ = add_points(field, grid, keeps_points);
  for (std::int32_t pixel = 0; pixel < std::ssize(factors_) && comm_.size() > 1; ++pixel) {
    if (factors_[pixel] > 0.0 && !std::ranges::binary_search(own_, pixel)) shared_.push_back(pixel);
  }
  shared_ = comm_.all_gather(shared_);
  std::ranges::sort(shared_);
  shared_.erase(std::unique(shared_.begin(), shared_.end()), shared_.end());
  comm_.sum_each(factors_);
  for (std::size_t pixel = 0; pixel < covers_.size(); ++pixel) {
    const double share = factors_[pixel];
    covers_[pixel] = share == 0.0 ? Cover::none : share < 1.0 - 1e-9 ? Cover::part : Cover::whole;
    factors_[pixel] = share > 0.0 ? 1.0 / share : 0.0;
  }
  check_rims(field, grid);
}

void PixelMeans::find_centres(TemperatureField& field, const PixelGrid& grid) {
  std::vector<Point> centres(grid.count());
  for (std::size_t pixel = 0; pixel < centres.size(); ++pixel) centres[pixel] = grid.at(pixel);
  Vector is_hit(centres.size());
  field.project(grid.image, centres,
                [&](std::size_t pixel, const Point& position, std::span<const Weight>) {
                  is_hit[pixel] = 1.0;
                  own_.push_back(static_cast<std::int32_t>(pixel));
                  positions_.push_back(position);
                });
  comm_.max_each(is_hit);
  for (const double hit : is_hit) covers_.push_back(hit > 0.0 ? Cover::whole : Cover::none);
}

Vector PixelMeans::add_points(TemperatureField& field, const PixelGrid& grid, bool keeps_points) {
  const double spacing = field.spacing(grid.image);
  const ReferenceCell& line = ReferenceCell::of(Shape::line2);
  const Quadrature across = line.quadrature(2 * gauss_points_along(grid, 0, spacing) - 1);
  const Quadrature down = line.quadrature(2 * gauss_points_along(grid, 1, spacing) - 1);
  const std::size_t width = across.weights.size();
  const std::size_t per_pixel = width * down.weights.size();
  Vector shares(grid.count());
  for (std::size_t next = 0; next < grid.count();) {
    std::vector<std::size_t> pixels;
    std::vector<Point> points;
    for (; next < grid.count() && points.size() < points_at_once; ++next) {
      if (covers_[next] == Cover::none) continue;
      pixels.push_back(next);
      for (std::size_t k = 0; k < per_pixel; ++k) {
        points.push_back(grid.at(next, 0.5 * (1.0 + across.points[k % width][0]),
                                 0.5 * (1.0 + down.points[k / width][0])));
      }
    }
    std::vector<Weight> row;
    std::size_t last = 0;
    field.project(grid.image, points,
                  [&](std::size_t query, const Point&, std::span<const Weight> weights) {
                    const std::size_t pixel = pixels[query / per_pixel];
                    const std::size_t k = query % per_pixel;
                    const double share = 0.25 * across.weights[k % width] * down.weights[k / width];
                    shares[pixel] += share;
                    if (keeps_points) {
                      for (const Weight& weight : weights)
                        samples_.add(sample_count_, weight.index, weight.value);
                      return points_->add(pixel, sample_count_++, share);
                    }
                    if (pixel != last) flush(row, std::exchange(last, pixel), samples_);
                    for (const Weight& weight : weights)
                      row.push_back({weight.index, share * weight.value});
                  });
    flush(row, last, samples_);
  }
  return shares;
}

// Gauss points keep away from a pixel's edges, so those at the rim are tried at their corners too.
void PixelMeans::check_rims(TemperatureField& field, const PixelGrid& grid) {
  const auto [width, height] = grid.size();
  const auto is_inside = [&](int column, int row) {
    return column >= 0 && column < grid.size()[0] && row >= 0 && row < grid.size()[1] &&
           covers_[std::size_t{1} * row * grid.size()[0] + column] == Cover::whole;
  };
  std::vector<std::size_t> rim;
  std::vector<Point> corners;
  for (int row = 0; row < height; ++row) {
    for (int column = 0; column < width; ++column) {
      bool is_surrounded = true;
      for (int k = 0; k < 9; ++k)
        is_surrounded = is_surrounded && is_inside(column + k % 3 - 1, row + k / 3 - 1);
      if (is_surrounded || !is_inside(column, row)) continue;
      rim.push_back(std::size_t{1} * row * width + column);
      for (const double down : {rim_tolerance, 1.0 - rim_tolerance}) {
        for (const double across : {rim_tolerance, 1.0 - rim_tolerance})
          corners.push_back(grid.at(rim.back(), across, down));
      }
    }
  }
  Vector hits(rim.size());
  field.project(grid.image, corners, [&](std::size_t query, const Point&, std::span<const Weight>) {
    hits[query / 4] += 1.0;
  });
  comm_.sum_each(hits);
  for (std::size_t k = 0; k < rim.size(); ++k) {
    if (hits[k] < 4.0) covers_[rim[k]] = Cover::part;
  }
}

Vector PixelMeans::samples(std::span<const double> temperature) const {
  Vector result(sample_count_);
  samples_.apply(temperature, result);
  return result;
}

void PixelMeans::add_transposed_samples(std::span<const double> samples,
                                        std::span<double> temperature) const {
  samples_.apply_transpose(samples, temperature);
}

void PixelMeans::sum_over_ranks(Vector& pixels, bool of_all) const {
  if (of_all) return comm_.sum_each(pixels);
  if (shared_.empty()) return;
  Vector sums;
  for (const std::int32_t pixel : shared_) sums.push_back(pixels[pixel]);
  comm_.sum_each(sums);
  for (std::size_t k = 0; k < sums.size(); ++k) pixels[shared_[k]] = sums[k];
}

Vector PixelMeans::means(Vector samples, bool of_all) const {
  Vector pixels = std::move(samples);
  if (points_) {
    const Vector points = std::exchange(pixels, Vector(covers_.size()));
    points_->apply(points, pixels);
  }
  sum_over_ranks(pixels, of_all);
  for (std::size_t pixel = 0; pixel < pixels.size(); ++pixel) pixels[pixel] *= factors_[pixel];
  return pixels;
}

Vector PixelMeans::transposed_means(Vector means, bool of_all) const {
  for (std::size_t pixel = 0; pixel < means.size(); ++pixel) means[pixel] *= factors_[pixel];
  sum_over_ranks(means, of_all);
  if (!points_) return means;
  Vector samples(sample_count_);
  points_->apply_transpose(means, samples);
  return samples;
}

}  // namespace backheat
