#include "physics/radiation/facet.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/random.hpp"

namespace backheat::radiation {
namespace {

void add_square(Axes& sum, double weight, const Point& offset) {
  for (int x = 0; x < 3; ++x) sum[x] = sum[x] + (weight * offset[x]) * offset;
}

void measure_polygon(Facet& facet, const Point& facing) {
  const auto& v = facet.vertices;
  const int triangles = facet.count - 2;
  std::array<Point, Facet::most_vertices - 2> areas{};
  Point total{};
  for (int k = 0; k < triangles; ++k) {
    areas[k] = 0.5 * cross(v[k + 1] - v[0], v[k + 2] - v[0]);
    total = total + areas[k];
  }
  facet.area = norm(total);
  if (facet.area == 0.0) return;
  facet.normal = (std::copysign(1.0, dot(total, facing)) / facet.area) * total;
  for (int k = 0; k < triangles; ++k) {
    facet.shares[k] = dot(areas[k], total) / dot(total, total);
    facet.centre = facet.centre + (facet.shares[k] / 3) * (v[k + 1] - v[0] + (v[k + 2] - v[0]));
  }
  // The midpoints of a triangle's edges integrate quadratics exactly.
  for (int k = 0; k < triangles; ++k) {
    for (const Point& middle : {v[0] + v[k + 1], v[k + 1] + v[k + 2], v[k + 2] + v[0]}) {
      add_square(facet.spread, facet.shares[k] / 3, 0.5 * middle - facet.centre);
    }
  }
}

}  // namespace

Facet::Facet(std::span<const Point> corners, const Point& facing)
    : centre(corners[0]), normal(facing), count(static_cast<int>(corners.size())) {
  std::ranges::copy(corners, vertices.begin());
  if (is_segment()) {
    centre = 0.5 * (corners[0] + corners[1]);
    area = norm(corners[1] - corners[0]);
  } else {
    measure_polygon(*this, facing);
  }
  for (const Point& corner : corners) {
    radius = std::max(radius, norm(corner - centre));
    warp = std::max(warp, std::abs(height_of(corner)));
  }
}

Point Facet::sample(double u, double v) const {
  if (is_segment()) return vertices[0] + u * (vertices[1] - vertices[0]);
  int k = 0;
  while (k + 3 < count && u >= shares[k]) u -= shares[k++];
  const Point far =
      vertices[k + 1] + (shares[k] > u ? u / shares[k] : 1.0) * (vertices[k + 2] - vertices[k + 1]);
  return vertices[0] + std::sqrt(v) * (far - vertices[0]);
}

Facet Facet::turned() const {
  Facet other = *this;
  other.normal = -1.0 * normal;
  return other;
}

Facet Facet::clipped_by(const Facet& other) const {
  std::array<Point, most_vertices> kept{};
  std::size_t size = 0;
  for (int k = 0; k < count; ++k) {
    const Point& from = vertices[k];
    const Point& to = vertices[(k + 1) % count];
    const double start = other.height_of(from);
    const double end = other.height_of(to);
    if (start > 0.0) kept.at(size++) = from;
    if ((start > 0.0) != (end > 0.0) && !(is_segment() && k == 1)) {
      kept.at(size++) = from + (start / (start - end)) * (to - from);
    }
  }
  return {std::span(kept).first(size), normal};
}

std::vector<Facet> with_images(std::span<const Facet> facets, std::span<const Mirror> mirrors) {
  std::vector<Facet> all(facets.begin(), facets.end());
  all.reserve(all.size() << mirrors.size());
  for (const Mirror& mirror : mirrors) {
    for (std::size_t i = 0, count = all.size(); i < count; ++i) {
      Facet image = all[i];
      for (Point& vertex : image.vertices) {
        vertex[mirror.axis] = 2.0 * mirror.position - vertex[mirror.axis];
      }
      image.normal[mirror.axis] *= -1.0;
      all.emplace_back(image.corners(), image.normal);
    }
  }
  return all;
}

Box box_around(std::span<const Facet> facets) {
  Box box;
  for (const Facet& facet : facets) {
    for (const Point& corner : facet.corners()) box.add(corner);
  }
  return box;
}

EvenSequence::EvenSequence(std::uint64_t seed) {
  std::uint64_t bits = scramble(seed);
  for (double& coordinate : point_) {
    coordinate = (static_cast<double>(bits & 0xffffU) + 0.5) * 0x1p-16;
    bits >>= 16U;
  }
}

const std::array<double, 4>& EvenSequence::next() {
  // The powers of 1 / g, where g^5 = g + 1: the golden ratio's counterpart in four dimensions.
  constexpr std::array<double, 4> steps{0.8566748838545029, 0.7338918566271260, 0.6287067210378087,
                                        0.5385972572236101};
  for (std::size_t d = 0; d < steps.size(); ++d) {
    point_[d] += steps[d];
    point_[d] -= point_[d] >= 1.0 ? 1.0 : 0.0;
  }
  return point_;
}

}  // namespace backheat::radiation
