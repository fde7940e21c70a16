// The integral of cos cos / (pi r^2) over two facets, by the cheapest of three rules that is
// accurate at their distance, times the share of it that rays find clear.
#include "physics/radiation/pair.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <tuple>

#include "mesh/reference_cell.hpp"

namespace backheat::radiation {
namespace {

using std::numbers::pi;

// Distances between centres, over the sum of the radii.
constexpr double near_limit = 2.0;
constexpr double far_limit = 6.0;

enum class Place { behind, across, in_front };

Place place_of(const Facet& facet, const Facet& viewer, double flat) {
  const double middle = viewer.height_of(facet.centre);
  if (std::abs(middle) > facet.radius) return middle > 0.0 ? Place::in_front : Place::behind;
  double lowest = middle;
  double highest = middle;
  for (const Point& corner : facet.corners()) {
    const double height = viewer.height_of(corner);
    lowest = std::min(lowest, height);
    highest = std::max(highest, height);
  }
  if (highest <= flat) return Place::behind;
  return lowest >= -flat ? Place::in_front : Place::across;
}

// Hottel's rule, which is exact.
double crossed_strings(const Facet& a, const Facet& b) {
  const auto string = [&](int i, int j) { return norm(a.vertices[i] - b.vertices[j]); };
  return 0.5 * std::abs(string(0, 0) + string(1, 1) - string(0, 1) - string(1, 0));
}

// The kernel at the centres, and its second derivatives against the facets' second moments.
double far_apart(const Facet& a, const Facet& b) {
  const Point r = b.centre - a.centre;
  const double inverse = 1.0 / dot(r, r);
  const double out = dot(a.normal, r);
  const double in = -dot(b.normal, r);
  const Point moved = along(a.spread, r) + along(b.spread, r);
  double trace = 0.0;
  for (int x = 0; x < 3; ++x) trace += a.spread[x][x] + b.spread[x][x];
  const double correction = 4.0 * (out * dot(b.normal, moved) - in * dot(a.normal, moved)) +
                            out * in * (12.0 * dot(r, moved) * inverse - 2.0 * trace);
  return a.area * b.area / pi * inverse * inverse * (out * in + inverse * correction);
}

// Lambert's formula for the view factor from a point to a polygon.
double point_factor(const Point& point, const Point& normal, const Facet& target) {
  double sum = 0.0;
  Point from = target.corners().back() - point;
  for (const Point& corner : target.corners()) {
    const Point to = corner - point;
    const Point across = cross(from, to);
    const double sine = norm(across);
    if (sine > 0.0) sum += std::atan2(sine, dot(from, to)) * dot(normal, across) / sine;
    from = to;
  }
  return std::abs(sum) / (2.0 * pi);
}

double by_quadrature(const Facet& small, const Facet& large) {
  static const Quadrature& rule = ReferenceCell::of(Shape::triangle3).quadrature(4);
  const auto& v = small.vertices;
  double mean = 0.0;
  for (int k = 0; k + 2 < small.count; ++k) {
    for (std::size_t q = 0; q < rule.points.size(); ++q) {
      const Point point =
          v[0] + rule.points[q][0] * (v[k + 1] - v[0]) + rule.points[q][1] * (v[k + 2] - v[0]);
      mean += 2.0 * rule.weights[q] * small.shares[k] * point_factor(point, small.normal, large);
    }
  }
  return mean * small.area;
}

struct Edge {
  Edge(const Facet& facet, int k, const Facet& frame)
      : start((1.0 / frame.radius) * (facet.vertices[k] - frame.centre)),
        direction(facet.vertices[(k + 1) % facet.count] - facet.vertices[k]),
        length(norm(direction) / frame.radius) {
    if (length > 0.0) direction = normalised(direction);
  }

  /// The integral of ln r along the edge, less a constant that a closed contour cancels.
  double potential(const Point& point) const {
    const Point offset = start - point;
    const double from = dot(offset, direction);
    const double to = from + length;
    const double gap = norm(cross(offset, direction));
    const auto part = [&](double t) { return 0.5 * t * std::log(t * t + gap * gap + 1e-300); };
    return part(to) - part(from) + gap * std::atan2(gap * length, gap * gap + from * to);
  }

  Point start;
  Point direction;
  double length;
};

double gauss(const Edge& path, const Edge& source, double from, double to) {
  static const Quadrature& rule = ReferenceCell::of(Shape::line2).quadrature(7);
  const double half = 0.5 * (to - from);
  double sum = 0.0;
  for (std::size_t q = 0; q < rule.points.size(); ++q) {
    const double place = from + half * (1.0 + rule.points[q][0]);
    sum += rule.weights[q] * source.potential(path.start + place * path.direction);
  }
  return half * sum;
}

// Halves an interval until its integral, roughly `whole`, changes by less than the tolerance.
double refine(const Edge& path, const Edge& source, double from, double to, double whole,
              double tolerance) {
  const double middle = 0.5 * (from + to);
  const double left = gauss(path, source, from, middle);
  const double right = gauss(path, source, middle, to);
  if (!(std::abs(left + right - whole) > tolerance) || to - from < 1e-6) return left + right;
  return refine(path, source, from, middle, left, tolerance) +
         refine(path, source, middle, to, right, tolerance);
}

// By Stokes's theorem, the double integral of ln r dl . dl' / (2 pi) around both. It stays accurate
// where they touch.
double by_contours(const Facet& small, const Facet& large) {
  const double unit_area = small.radius * small.radius;
  const double tolerance = std::max(1e-6 * small.area / unit_area, 1e-11);
  double sum = 0.0;
  for (int i = 0; i < small.count; ++i) {
    const Edge path(small, i, small);
    for (int j = 0; j < large.count; ++j) {
      const Edge source(large, j, small);
      const double cosine = dot(path.direction, source.direction);
      if (std::abs(cosine) < 1e-12) continue;
      const double rough = gauss(path, source, 0.0, path.length);
      sum += cosine * refine(path, source, 0.0, path.length, rough, tolerance);
    }
  }
  return std::abs(sum) * unit_area / (2.0 * pi);
}

// Of facets that lie wholly in front of each other.
double unobstructed(const Facet& a, const Facet& b) {
  if (a.is_segment()) return crossed_strings(a, b);
  const double distance = norm(b.centre - a.centre) / (a.radius + b.radius);
  if (distance > far_limit) return std::max(0.0, far_apart(a, b));
  const auto& [small, large] = a.radius <= b.radius ? std::tie(a, b) : std::tie(b, a);
  return distance > near_limit ? by_quadrature(small, large) : by_contours(small, large);
}

double clear_share(const Facet& a, const Facet& b, double factor, const Shadowing& shadowing) {
  const Scene& scene = *shadowing.scene;
  EvenSequence sequence(shadowing.seed);
  double all = 0.0;
  double clear = 0.0;
  for (int ray = static_cast<int>(factor * shadowing.rays); ray >= 0; --ray) {
    const auto& u = sequence.next();
    const Point from = a.sample(u[0], u[2]);
    const Point to = b.sample(u[1], u[3]);
    const Point r = to - from;
    const double square = dot(r, r);
    const double weight = 1e-200 + std::abs(dot(a.normal, r) * dot(b.normal, r)) /
                                       (square * (a.is_segment() ? std::sqrt(square) : square));
    all += weight;
    if (!scene.blocks(scene.lifted(from, a), scene.lifted(to, b))) clear += weight;
  }
  return clear / all;
}

double facing(const Facet& a, const Facet& b, const Shadowing& shadowing) {
  const double smaller = std::min(a.area, b.area);
  if (smaller == 0.0) return 0.0;
  const double area = unobstructed(a, b);
  if (shadowing.scene == nullptr) return area;
  return area * clear_share(a, b, std::min(1.0, area / smaller), shadowing);
}

}  // namespace

double exchange_area(const Facet& a, const Facet& b, double flat, const Shadowing& shadowing) {
  const Place of_b = place_of(b, a, flat + a.warp);
  if (of_b == Place::behind) return 0.0;
  const Place of_a = place_of(a, b, flat + b.warp);
  if (of_a == Place::behind) return 0.0;
  if (of_a == Place::in_front && of_b == Place::in_front) return facing(a, b, shadowing);
  return facing(of_a == Place::across ? a.clipped_by(b) : a,
                of_b == Place::across ? b.clipped_by(a) : b, shadowing);
}

}  // namespace backheat::radiation
