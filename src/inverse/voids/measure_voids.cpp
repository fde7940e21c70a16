#include "inverse/voids/measure_voids.hpp"

#include <algorithm>
#include <map>
#include <numbers>
#include <numeric>

namespace backheat {
namespace {

struct Tuning {
  // Lobes are one void if together they cover this much of a cell that each reaches into.
  double joined_cover = 0.9;
  // A cell's one value stands for all its parts, so an edge is placed to about this share of a
  // cell, and the same way all round.
  double edge_error = 0.05;
  int outline_points = 96;
};
constexpr Tuning tuning;

using Covers = std::vector<std::vector<VoidMap::Cover>>;  // by lobe

// The first lobe of the void that each belongs to.
std::vector<std::size_t> leaders_of(const Covers& covers, Communicator comm) {
  const std::size_t count = covers.size();
  std::map<std::size_t, std::vector<std::pair<std::size_t, double>>> by_cell;
  Matrix touch(count, count);
  for (std::size_t a = 0; a < count; ++a) {
    for (const auto& [cell, share] : covers[a]) {
      for (const auto& [b, other] : by_cell[cell])
        touch(a, b) = std::max(touch(a, b), share + other);
      by_cell[cell].emplace_back(a, share);
    }
  }
  comm.max_each(touch.values());
  std::vector<std::size_t> leaders(count);
  std::iota(leaders.begin(), leaders.end(), 0);
  for (std::size_t a = 0; a < count; ++a) {
    for (std::size_t b = 0; b < a; ++b) {
      if (touch(a, b) < tuning.joined_cover) continue;
      const auto [low, high] = std::minmax({leaders[a], leaders[b]});
      std::ranges::replace(leaders, high, low);
    }
  }
  return leaders;
}

// The stretches of a lobe's edge that lie in no other lobe.
void add_outline(const Surface& surface, const VoidMap& map, const Lobe& lobe, Void& into) {
  if (surface.dimension() == 1)
    return into.outline.push_back({lobe.edge_at(0.0), lobe.edge_at(std::numbers::pi)});
  bool is_drawing = false;
  for (int k = 0; k <= tuning.outline_points; ++k) {
    const SurfaceCell at{
        .position = lobe.edge_at(2.0 * std::numbers::pi * k / tuning.outline_points),
        .size = surface.mean_size()};
    const bool is_bare = std::ranges::none_of(
        map.lobes, [&](const Lobe& other) { return &other != &lobe && other.cover(at) > 0.5; });
    if (is_bare && !is_drawing) into.outline.emplace_back();
    if (is_bare) into.outline.back().push_back(at.position);
    is_drawing = is_bare;
  }
}

}  // namespace

VoidReport measure_voids(const Surface& surface, const VoidMap& map, VoidFit& fit, double clutter) {
  const Communicator comm = surface.comm();
  const std::vector<SurfaceCell>& cells = surface.cells();
  const Matrix covariance = fit.covariance(clutter);
  const Vector open = map.open_shares();
  Covers covers;
  Vector cover_sums(cells.size());
  for (const Lobe& lobe : map.lobes) {
    for (const auto& [cell, share] : covers.emplace_back(map.covers(lobe)))
      cover_sums[cell] += share;
  }
  const std::vector<std::size_t> leaders = leaders_of(covers, comm);

  // By leader: the area, its first moments, and its change if every edge moved by a cell.
  Matrix sums(5, map.lobes.size());
  Matrix slopes(covariance.rows(), map.lobes.size());  // of the area
  std::size_t first = fit.first_of_lobes();
  for (std::size_t k = 0; k < map.lobes.size(); ++k) {
    const Lobe& lobe = map.lobes[k];
    Vector uncovered(cells.size());  // by the other lobes
    for (const auto& [i, share] : covers[k]) {
      const double area = cells[i].area * (1.0 - open[i]) * share / cover_sums[i];
      const Point& at = cells[i].position;
      add_scaled(sums.column(leaders[k]), area, std::array{1.0, at[0], at[1], at[2], 0.0});
      if (share < 1.0) uncovered[i] = open[i] / (1.0 - share);
    }
    const std::vector<VoidMap::Slopes> own = map.slopes_of(lobe);
    for (std::size_t n = 0; n < own.size(); ++n) {
      for (std::size_t c = 0; c < own[n].cells.size(); ++c) {
        const std::size_t i = own[n].cells[c];
        const double change = cells[i].area * uncovered[i] * own[n].of_cover[c];
        slopes(first + n, leaders[k]) += change;
        if (n == Lobe::log_radius) sums(4, leaders[k]) += change * cells[i].size / lobe.radius();
      }
    }
    first += own.size();
  }
  comm.sum_each(sums.values());
  comm.sum_each(slopes.values());

  const auto deviation_of = [&](std::span<const double> slope, double edges) {
    return std::sqrt(dot(slope, product(covariance, slope)) +
                     std::pow(tuning.edge_error * edges, 2));
  };
  VoidReport report{.area = surface.area()};
  Vector total_slope(covariance.rows());
  double total_edges = 0.0;
  for (std::size_t k = 0; k < map.lobes.size(); ++k) {
    if (leaders[k] != k) continue;
    Void& one = report.voids.emplace_back(
        Void{(1.0 / sums(0, k)) * Point{sums(1, k), sums(2, k), sums(3, k)}, sums(0, k),
             deviation_of(slopes.column(k), sums(4, k))});
    for (std::size_t other = k; other < map.lobes.size(); ++other) {
      if (leaders[other] == k) add_outline(surface, map, map.lobes[other], one);
    }
    report.fraction += one.area / report.area;
    add_scaled(total_slope, 1.0, slopes.column(k));
    total_edges += sums(4, k);
  }
  std::ranges::stable_sort(report.voids, std::greater(), &Void::area);
  report.fraction_deviation = deviation_of(total_slope, total_edges) / report.area;

  // The mean of log conductance over what is not void.
  Vector level_slope(covariance.rows());
  for (std::size_t k = 0; k < map.terms.size(); ++k) {
    const Vector shape = map.slopes_of_term(k).of_log_conductance;
    for (std::size_t i = 0; i < cells.size(); ++i)
      level_slope[k] += cells[i].area * open[i] * shape[i];
  }
  comm.sum_each(level_slope);
  scale(level_slope, 1.0 / level_slope[0]);
  double level = 0.0;
  for (std::size_t k = 0; k < map.terms.size(); ++k) level += level_slope[k] * map.terms[k].value;
  report.sound_resistance = std::exp(-level);
  report.sound_deviation = report.sound_resistance * deviation_of(level_slope, 0.0);
  return report;
}

}  // namespace backheat
