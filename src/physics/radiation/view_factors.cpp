#include "physics/radiation/view_factors.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "physics/radiation/cache.hpp"
#include "physics/radiation/pair.hpp"

namespace backheat::radiation {
namespace {

std::uint64_t key_of(std::span<const Facet> facets, const Cavity& cavity) {
  std::uint64_t key = facets.size();
  const auto add = [&](std::span<const Point> points) { key = digest(std::as_bytes(points), key); };
  for (const auto& list : {facets, std::span<const Facet>(cavity.obstacles)}) {
    for (const Facet& facet : list) {
      add(facet.corners());
      add({&facet.normal, 1});
    }
  }
  for (const Mirror& mirror : cavity.mirrors)
    add(std::vector{Point{1.0 * mirror.axis, mirror.position}});
  return key;
}

// Whether there are points on both sides of a facet's plane.
bool divides(const Facet& facet, std::span<const Point> points, double flat) {
  bool above = false;
  bool below = false;
  for (const Point& point : points) {
    const double height = facet.height_of(point);
    above |= height > flat;
    below |= height < -flat;
    if (above && below) return true;
  }
  return false;
}

// The faces and obstacles that can come between two facets. A convex cavity has none. Collective.
std::vector<Facet> blockers_of(Communicator comm, const Cavity& cavity,
                               std::span<const Facet> images, double flat) {
  std::vector<Point> points;
  for (const Facet& facet : images) {
    points.insert(points.end(), facet.corners().begin(), facet.corners().end());
  }
  std::ranges::sort(points);
  points.erase(std::unique(points.begin(), points.end()), points.end());
  std::vector<Facet> blockers;
  for (const std::vector<Facet>* list : {&cavity.faces, &cavity.obstacles}) {
    Vector blocks(list->size());
    for (std::size_t i = comm.rank(); i < blocks.size(); i += comm.size()) {
      blocks[i] = divides((*list)[i], points, flat) ? 1.0 : 0.0;
    }
    comm.sum_each(blocks);
    for (std::size_t i = 0; i < blocks.size(); ++i) {
      if (blocks[i] > 0.0) blockers.push_back((*list)[i]);
    }
  }
  return with_images(blockers, cavity.mirrors);
}

// An entry depends on its two facets alone, so it is the same on any number of ranks.
void integrate(const Cavity& cavity, std::span<const Facet> facets, double unit_area,
               HalfMatrix& matrix) {
  const Communicator comm = matrix.comm();
  const std::size_t size = facets.size();
  const std::vector<Facet> images = with_images(facets, cavity.mirrors);
  const Box bounds = box_around(images);
  const double flat = 1e-9 * bounds.size() + bounds.rounding();
  const std::vector<Facet> blockers = blockers_of(comm, cavity, images, flat);
  comm.together([&] {
    std::optional<Scene> scene;
    if (!blockers.empty()) scene.emplace(blockers, bounds);
    Shadowing shadowing{scene ? &*scene : nullptr, 4096.0 + 1e6 / static_cast<double>(size)};
    for (std::size_t i = comm.rank(); i < size; i += comm.size()) {
      const std::span<float> row = matrix.row(i);
      std::ranges::fill(row, 0.0F);
      for (std::size_t k = 0, length = matrix.length_of(i); k < length; ++k) {
        double sum = 0.0;
        for (std::size_t j = i + k < size ? i + k : i + k - size; j < images.size(); j += size) {
          shadowing.seed = i * images.size() + j;
          sum += exchange_area(facets[i], images[j], flat, shadowing);
        }
        row[k] = static_cast<float>(sum / unit_area);
      }
    }
  });
}

}  // namespace

ViewFactors::ViewFactors(Communicator comm, const Cavity& cavity, const std::vector<Side>& sides,
                         Vector areas, const std::filesystem::path& cache)
    : matrix_(comm, sides.size()), areas_(std::move(areas)) {
  const std::vector<Facet> facets = facets_of(cavity, sides);
  const double unit_area = std::ranges::max(facets, {}, &Facet::area).area;
  const std::uint64_t key = key_of(facets, cavity);
  was_cached_ = load_cached(cache, key, matrix_);
  if (!was_cached_) {
    integrate(cavity, facets, unit_area, matrix_);
    save_cached(cache, key, matrix_);
  }
  balance(facets, unit_area, cavity.is_open);
}

// Sinkhorn's symmetric scaling keeps zeros and signs. What it leaves goes on the diagonal, where it
// moves no heat.
void ViewFactors::balance(std::span<const Facet> facets, double unit_area, bool is_open) {
  constexpr int sweeps = 12;
  const Vector ones(size(), 1.0);
  Vector wanted = matrix_.apply(ones);
  for (std::size_t i = 0; i < size(); ++i) {
    const double found = wanted[i] * unit_area / facets[i].area;
    const double sum = is_open ? std::min(found, 1.0) : 1.0;
    row_error_ = std::max(row_error_, std::abs(found - sum));
    wanted[i] = sum * areas_[i];
    scales_.push_back(std::sqrt(unit_area * areas_[i] / facets[i].area));
  }
  diagonal_.assign(size(), 0.0);
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    const Vector sums = apply(ones);
    for (std::size_t i = 0; i < size(); ++i) {
      if (sums[i] > 0.0) scales_[i] *= std::clamp(std::sqrt(wanted[i] / sums[i]), 0.9, 1.1);
    }
  }
  diagonal_ = difference(wanted, apply(ones));
}

Vector ViewFactors::apply(std::span<const double> x) const {
  Vector y(size());
  for (std::size_t i = 0; i < size(); ++i) y[i] = scales_[i] * x[i];
  y = matrix_.apply(y);
  for (std::size_t i = 0; i < size(); ++i) y[i] = scales_[i] * y[i] + diagonal_[i] * x[i];
  return y;
}

Matrix ViewFactors::whole() const {
  Matrix all = matrix_.whole();
  all.scale_rows(scales_);
  for (std::size_t j = 0; j < size(); ++j) {
    scale(all.column(j), scales_[j]);
    all(j, j) += diagonal_[j];
  }
  return all;
}

}  // namespace backheat::radiation
