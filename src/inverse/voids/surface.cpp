#include "inverse/voids/surface.hpp"

#include <algorithm>
#include <cmath>
#include <map>

namespace backheat {
namespace {

// Cells touch within this many of their sizes, which takes in the corners of squares.
constexpr double touching = 1.6;
constexpr double patches = 40.0;

}  // namespace

Surface::Surface(const Variables& variables, const Variables::Family& family)
    : comm_(variables.comm()), dimension_(family.parts.front()->dimension) {
  const std::vector<std::int64_t> keys = variables.unknowns().keys();
  for (const UnknownPart* part : family.parts) {
    Vector spacings(part->owned_count);
    Vector neighbours(part->owned_count);
    for (const Link& link : part->links) {
      spacings[link.site] += link.distance;
      neighbours[link.site] += 1.0;
    }
    for (std::size_t i = 0; i < part->owned_count; ++i) {
      const ParameterCell& cell = part->parameter_cells[i];
      if (!(cell.measure > 0.0)) continue;
      const double size = dimension_ == 1 && neighbours[i] > 0.0 ? spacings[i] / neighbours[i]
                                                                 : std::sqrt(cell.measure);
      cells_.push_back({cell.position, cell.measure, size, keys[part->owned_offset + i],
                        part->owned_offset + i});
      area_ += cell.measure;
      mean_size_ += cell.measure * size;
      for (int axis = 0; axis < 3; ++axis) {
        lower_[axis] = std::min(lower_[axis], cell.position[axis]);
        upper_[axis] = std::max(upper_[axis], cell.position[axis]);
      }
    }
  }
  area_ = comm_.sum(area_);
  mean_size_ = comm_.sum(mean_size_) / area_;
  comm_.min_each(lower_);
  comm_.max_each(upper_);
  // Nearly equal sides keep their order, so that rounding cannot swap them.
  Point sides = upper_ - lower_;
  for (int& axis : axes_) sides[axis = main_axis(sides)] = 0.0;
  if (axes_[1] == axes_[0]) axes_[1] = (axes_[0] + 1) % 3;
  axes_[2] = 3 - axes_[0] - axes_[1];
}

std::array<double, 2> Surface::place_of(const Point& position) const {
  std::array<double, 2> place{};
  for (int k = 0; k < dimension_; ++k) {
    const int axis = axes_.at(k);
    place.at(k) = (2.0 * position[axis] - lower_[axis] - upper_[axis]) /
                  (upper_[axis] - lower_[axis] + mean_size_);
  }
  return place;
}

double Surface::quantile(const Vector& values, double share) const {
  constexpr int halvings = 30;
  double low = comm_.min(values.empty() ? HUGE_VAL : std::ranges::min(values));
  double high = comm_.max(values.empty() ? -HUGE_VAL : std::ranges::max(values));
  for (int k = 0; k < halvings; ++k) {
    const double middle = 0.5 * (low + high);
    double below = 0.0;
    for (std::size_t i = 0; i < values.size(); ++i)
      below += values[i] <= middle ? cells_[i].area : 0.0;
    (comm_.sum(below) < share * area_ ? low : high) = middle;
  }
  return high;
}

std::vector<Cluster> Surface::clusters(const Vector& weights) const {
  Cluster picked;
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    if (weights[i] > 0.0) picked.emplace_back(cells_[i]).weight = weights[i];
  }
  picked = comm_.all_gather(picked);
  if (picked.empty()) return {};
  std::ranges::sort(picked, {}, &SurfaceCell::key);
  const double pitch = touching * std::ranges::max(picked, {}, &SurfaceCell::size).size;
  using Box = std::array<std::int64_t, 3>;
  const auto box_of = [&](const Point& at) {
    return Box{std::llround(at[0] / pitch), std::llround(at[1] / pitch),
               std::llround(at[2] / pitch)};
  };
  std::map<Box, std::vector<std::size_t>> boxes;
  for (std::size_t i = 0; i < picked.size(); ++i) boxes[box_of(picked[i].position)].push_back(i);
  std::vector<Cluster> all;
  std::vector<bool> is_taken(picked.size());
  for (std::size_t seed = 0; seed < picked.size(); ++seed) {
    if (is_taken[seed]) continue;
    is_taken[seed] = true;
    Cluster& cluster = all.emplace_back(Cluster{picked[seed]});
    for (std::size_t next = 0; next < cluster.size(); ++next) {
      const SurfaceCell cell = cluster[next];
      const Box own = box_of(cell.position);
      for (int k = 0; k < 27; ++k) {
        const auto box =
            boxes.find({own[0] + k % 3 - 1, own[1] + k / 3 % 3 - 1, own[2] + k / 9 - 1});
        if (box == boxes.end()) continue;
        for (const std::size_t other : box->second) {
          if (is_taken[other] || distance(picked[other].position, cell.position) >
                                     touching * std::max(cell.size, picked[other].size))
            continue;
          is_taken[other] = true;
          cluster.push_back(picked[other]);
        }
      }
    }
  }
  return all;
}

// The normal is the direction in which the cells near the point spread least.
Axes Surface::frame_at(const Point& position, double radius) const {
  const double reach = std::max(radius, 4.0 * mean_size_);
  Matrix moments(3, 3);
  for (const SurfaceCell& cell : cells_) {
    const Point away = cell.position - position;
    if (dot(away, away) > reach * reach) continue;
    for (int k = 0; k < 9; ++k) moments(k % 3, k / 3) += cell.area * away[k % 3] * away[k / 3];
  }
  comm_.sum_each(moments.values());
  const Matrix directions = symmetric_spectrum(moments).vectors;
  const std::size_t k = dimension_ == 1 ? 0 : 2;
  Point direction{directions(0, k), directions(1, k), directions(2, k)};
  if (!points_up(direction)) direction = -1.0 * direction;
  return frame_with(direction, static_cast<int>(k));
}

Vector Surface::local_means(const Vector& values, const Vector& weights) const {
  const double aspect = (upper_[axes_[0]] - lower_[axes_[0]] + mean_size_) /
                        (upper_[axes_[1]] - lower_[axes_[1]] + mean_size_);
  const int rows = dimension_ == 1 ? 1 : std::max(1, static_cast<int>(std::sqrt(patches / aspect)));
  const int columns = static_cast<int>(dimension_ == 1 ? std::sqrt(patches) : patches / rows);
  const auto patch_of = [&](const SurfaceCell& cell) {
    // The nudge sends a centre on a patch's edge the same way on any partition.
    const auto [along, across] = place_of(cell.position);
    return static_cast<int>((0.5 * along + 0.5 + 1e-9) * columns) +
           columns * static_cast<int>((0.5 * across + 0.5 + 1e-9) * rows);
  };
  const std::size_t whole = std::size_t{1} * rows * columns;
  Matrix sums(2, whole + 1);
  for (std::size_t i = 0; i < cells_.size(); ++i) {
    for (const std::size_t patch : {static_cast<std::size_t>(patch_of(cells_[i])), whole}) {
      sums(0, patch) += weights[i] * cells_[i].area * values[i];
      sums(1, patch) += weights[i] * cells_[i].area;
    }
  }
  comm_.sum_each(sums.values());
  Vector means;
  for (const SurfaceCell& cell : cells_) {
    const std::size_t patch = sums(1, patch_of(cell)) > 0.0 ? patch_of(cell) : whole;
    means.push_back(sums(0, patch) / sums(1, patch));
  }
  return means;
}

}  // namespace backheat
