#include "fem/batch.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <type_traits>

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array would drop the attributes of Pack.
namespace backheat {
namespace {

// Whatever a kernel calls must be inlined, to be compiled for the kernel's instruction set.
#define BACKHEAT_INLINE [[gnu::always_inline]] inline
#define BACKHEAT_INLINE_BODY __attribute__((always_inline))

// Calls body(nodes, points), with constants for the commonest elements so that their loops unroll.
template <class Body>
BACKHEAT_INLINE void with_sizes(int nodes, int points, const Body& body) {
  using One = std::integral_constant<int, 1>;
  using Four = std::integral_constant<int, 4>;
  using Eight = std::integral_constant<int, 8>;
  if (nodes == 4 && points == 1) return body(Four(), One());
  if (nodes == 4 && points == 4) return body(Four(), Four());
  if (nodes == 8 && points == 8) return body(Eight(), Eight());
  body(nodes, points);
}

// The nodes of each lane's element.
struct Rows {
  BACKHEAT_INLINE Rows(const Block& block, std::size_t first, int count, int nodes) {
    for (int lane = 0; lane < lanes; ++lane)
      of[lane] = block.nodes.data() + (first + std::min(lane, count - 1)) * nodes;
  }

  // Built in registers: a pack that is stored lane by lane stalls the load that follows.
  BACKHEAT_INLINE void gather(const double* values, long stride, int node, Pack& into) const {
    const auto at = [&](int lane) BACKHEAT_INLINE_BODY { return values[stride * of[lane][node]]; };
    into = Pack{at(0), at(1), at(2), at(3), at(4), at(5), at(6), at(7)};
  }

  const std::int32_t* of[lanes];
};

BACKHEAT_INLINE void cross(const Pack (&a)[3], const Pack (&b)[3], Pack (&c)[3]) {
  c[0] = a[1] * b[2] - a[2] * b[1];
  c[1] = a[2] * b[0] - a[0] * b[2];
  c[2] = a[0] * b[1] - a[1] * b[0];
}

// From the tangents dx/dxi of an element of any dimension in space: the gradients of the
// reference coordinates, and the ratio of physical to reference measure.
BACKHEAT_INLINE void invert(int dimension, Pack (&tangent)[3][3], Pack (&dual)[3][3], Pack& size) {
  if (dimension == 0) {
    size = Pack{} + 1.0;
    return;
  }
  Pack volume;
  if (dimension == 1) {
    for (int x = 0; x < 3; ++x) dual[0][x] = tangent[0][x];
  } else {
    // A surface's third tangent is its normal, whose length is the area.
    if (dimension == 2) cross(tangent[0], tangent[1], tangent[2]);
    cross(tangent[1], tangent[2], dual[0]);
    cross(tangent[2], tangent[0], dual[1]);
    cross(tangent[0], tangent[1], dual[2]);
  }
  volume = tangent[0][0] * dual[0][0] + tangent[0][1] * dual[0][1] + tangent[0][2] * dual[0][2];
  const Pack reciprocal = 1.0 / volume;
#pragma GCC unroll 9
  for (int k = 0; k < 9; ++k) dual[k / 3][k % 3] *= reciprocal;
  // The mesh has made every cell's orientation positive.
  size = volume;
  if (dimension == 3) return;
  double roots[lanes];
  *packs(roots) = volume;
  for (double& root : roots) root = std::sqrt(root);
  size = *packs(roots);
}

}  // namespace

Batch::Batch(const Mesh& mesh, int block, const Options& options)
    : mesh_(mesh), block_(mesh.blocks[block]), block_index_(block), options_(options) {
  const ReferenceCell& cell = block_.reference();
  const Quadrature& rule = cell.quadrature(options.degree);
  dimension_ = cell.dimension;
  nodes_ = cell.node_count;
  points_ = static_cast<int>(rule.points.size());
  affine_ = cell.is_simplex && cell.order == 1;
  weighted_lumps_ = cell.order > 1;
  options_.positions = options.positions || mesh.axisymmetric;
  rule_weights_ = rule.weights;

  std::array<double, max_nodes> values{};
  std::array<Point, max_nodes> slopes{};
  for (const Point& xi : rule.points) {
    cell.basis(xi, std::span(values).first(nodes_), std::span(slopes).first(nodes_));
    for (int a = 0; a < nodes_; ++a) {
      basis_.push_back(values[a]);
      slopes_.insert(slopes_.end(), slopes[a].begin(), slopes[a].end());
    }
  }
  const std::size_t n = nodes_;
  const std::size_t most = std::max(nodes_, points_);
  for (int x = 0; x < 3; ++x) {
    corner_[x].resize(n);
    position_[x].resize(most);
  }
  weight_.resize(most);
  gradient_.resize(options.gradients ? 3 * n * points_ : 0);
  flux_.resize(options.gradients ? 3 * n * points_ : most * n);
  nodal_.resize(n);
  vector_.resize(n);
  matrix_.resize(n * n);
}

void Batch::rewind() {
  first_ = count_ = 0;
  ++walks_;
}

bool Batch::next() {
  first_ += count_;
  if (first_ >= block_.size()) return false;
  count_ = static_cast<int>(std::min<std::size_t>(lanes, block_.size() - first_));
  if (recall_weights()) return true;
  map_geometry();
  if (options_.lumped) {
    lump();
  } else if (walks_ > 3 && !options_.gradients && !options_.positions) {
    keep_weights();
  }
  return true;
}

void Batch::keep_weights() {
  const std::size_t kept = affine_ ? 1 : points_;
  if (kept_weights_.size() != first_ * kept) return;
  kept_weights_.reserve((block_.size() + lanes) * kept);
  kept_weights_.insert(kept_weights_.end(), weight_.data(), weight_.data() + lanes * kept);
}

BACKHEAT_WIDEST_SIMD bool Batch::recall_weights() {
  const std::size_t place = first_ * (affine_ ? 1 : points_);
  if (place >= kept_weights_.size()) return false;
  const Pack* kept = packs(kept_weights_.data() + place);
  for (int q = 0; q < points_; ++q) {
    weight_[q] = affine_ ? kept[0] * (rule_weights_[q] / rule_weights_[0]) : kept[q];
  }
  return true;
}

BACKHEAT_WIDEST_SIMD void Batch::map_geometry() {
  with_sizes(nodes_, points_, [&](auto n, auto points) BACKHEAT_INLINE_BODY {
    const Rows rows(block_, first_, count_, n);
    Pack* const corner[3] = {&corner_[0][0], &corner_[1][0], &corner_[2][0]};
    for (int a = 0; a < n; ++a) {
      for (int x = 0; x < 3; ++x) rows.gather(mesh_.points[0].data() + x, 3, a, corner[x][a]);
    }
    Pack* const weight = &weight_[0];
    Pack* const gradient = packs(gradient_.data());
    const double* const all_slopes = slopes_.data();
    Pack dual[3][3] = {};
    Pack size = {};
    for (int q = 0; q < points; ++q) {
      const double* slopes = all_slopes + 3L * n * q;
      if (q == 0 || !affine_) {
        Pack tangent[3][3] = {};
        for (int a = 1; a < n; ++a) {
          // Differences from the first node keep small cells exact far from the origin.
          const Pack step[3] = {corner[0][a] - corner[0][0], corner[1][a] - corner[1][0],
                                corner[2][a] - corner[2][0]};
#pragma GCC unroll 9
          for (int k = 0; k < 9; ++k) tangent[k / 3][k % 3] += slopes[3 * a + k / 3] * step[k % 3];
        }
        invert(dimension_, tangent, dual, size);
      }
      weight[q] = size * (rule_weights_[q] * mesh_.thickness);
      if (options_.positions) {
        for (int x = 0; x < 3; ++x) {
          Pack sum = {};
          for (int a = 0; a < n; ++a) sum += basis_[q * n + a] * corner[x][a];
          position_[x][q] = sum;
        }
        if (mesh_.axisymmetric) weight[q] *= 2.0 * std::numbers::pi * position_[0][q];
      }
      if (!options_.gradients) continue;
      for (int a = 0; a < n; ++a) {
        const double s[3] = {slopes[3L * a], slopes[3L * a + 1], slopes[3L * a + 2]};
#pragma GCC unroll 3
        for (int x = 0; x < 3; ++x) {
          gradient[(3L * a + x) * points + q] =
              s[0] * dual[0][x] + s[1] * dual[1][x] + s[2] * dual[2][x];
        }
      }
    }
  });
}

// Row sums for linear elements. Those of quadratic ones can be negative, so their weights follow
// the diagonal of the mass matrix (Hinton, Rock and Zienkiewicz).
BACKHEAT_WIDEST_SIMD void Batch::lump() {
  Pack measure = {};
  Pack total = {};
  for (int q = 0; q < points_; ++q) measure += weight_[q];
  for (int a = 0; a < nodes_; ++a) {
    Pack sum = {};
    for (int q = 0; q < points_; ++q) {
      const double phi = basis_[q * nodes_ + a];
      sum += weight_[q] * (weighted_lumps_ ? phi * phi : phi);
    }
    vector_[a] = sum;
    total += sum;
  }
  // A face on the axis has no area.
  const Pack factor = measure / (total + 1e-300);
  for (int a = 0; a < nodes_; ++a) {
    weight_[a] = vector_[a] * factor;
    for (int x = 0; x < 3; ++x) position_[x][a] = corner_[x][a];
  }
}

BACKHEAT_WIDEST_SIMD void Batch::interpolate(std::span<const double> nodal, double* values,
                                             double* gradient) {
  with_sizes(nodes_, points_, [&](auto n, auto points) BACKHEAT_INLINE_BODY {
    const Rows rows(block_, first_, count_, n);
    Pack* const rise = options_.lumped ? packs(values) : &nodal_[0];
    for (int a = 0; a < n; ++a) rows.gather(nodal.data(), 1, a, rise[a]);
    if (options_.lumped) return;
    for (int a = 1; a < n; ++a) rise[a] -= rise[0];
    const double* const basis = basis_.data();
    for (int q = 0; q < points; ++q) {
      Pack sum = {};
      for (int a = 1; a < n; ++a) sum += basis[q * n + a] * rise[a];
      packs(values)[q] = rise[0] + sum;
    }
    if (gradient == nullptr) return;
    const Pack* const gradients = &gradient_[0];
    for (int k = 0; k < 3 * points; ++k) {
      Pack sum = {};
      for (int a = 1; a < n; ++a) sum += gradients[a * 3 * points + k] * rise[a];
      packs(gradient)[k] = sum;
    }
  });
}

BACKHEAT_WIDEST_SIMD void Batch::integrate(const double* f, double scale) {
  if (options_.lumped) {
    for (int a = 0; a < nodes_; ++a) vector_[a] = scale * weight_[a] * packs(f)[a];
    return;
  }
  with_sizes(nodes_, points_, [&](auto n, auto points) BACKHEAT_INLINE_BODY {
    Pack* const weighted = &flux_[0];
    Pack* const result = &vector_[0];
    const double* const basis = basis_.data();
    for (int q = 0; q < points; ++q) weighted[q] = scale * weight_[q] * packs(f)[q];
    for (int a = 0; a < n; ++a) {
      Pack sum = {};
      for (int q = 0; q < points; ++q) sum += basis[q * n + a] * weighted[q];
      result[a] = sum;
    }
  });
}

BACKHEAT_WIDEST_SIMD void Batch::integrate_flux(const double* flux, double scale) {
  with_sizes(nodes_, points_, [&](auto n, auto points) BACKHEAT_INLINE_BODY {
    Pack* const weighted = &flux_[0];
    Pack* const result = &vector_[0];
    const Pack* const gradients = &gradient_[0];
    const Pack* const weight = &weight_[0];
    for (int k = 0; k < 3 * points; ++k) weighted[k] = scale * weight[k % points] * packs(flux)[k];
    for (int a = 0; a < n; ++a) {
      Pack sum = {};
      for (int k = 0; k < 3 * points; ++k) sum += gradients[a * 3 * points + k] * weighted[k];
      result[a] = sum;
    }
  });
}

void Batch::append_means(const double* f, Vector& means, std::size_t components) const {
  for (int lane = 0; lane < count_; ++lane) {
    for (std::size_t c = 0; c < components; ++c) {
      double sum = 0.0;
      double measure = 0.0;
      for (std::size_t i = lane; i < size(); i += lanes) {
        sum += weights()[i] * f[c * size() + i];
        measure += weights()[i];
      }
      means.push_back(sum / measure);
    }
  }
}

BACKHEAT_WIDEST_SIMD double Batch::total() const {
  Pack by_element = {};
  for (int a = 0; a < nodes_; ++a) by_element += vector_[a];
  double sum = 0.0;
  for (int lane = 0; lane < count_; ++lane) sum += by_element[lane];
  return sum;
}

void Batch::scatter(std::span<double> nodal) const {
  with_sizes(nodes_, points_, [&](auto n, auto) {
    const double* const values = vector_.data();
    const std::int32_t* const nodes = block_.nodes.data() + first_ * n;
    for (int lane = 0; lane < count_; ++lane) {
      for (int a = 0; a < n; ++a) nodal[nodes[lane * n + a]] += values[a * lanes + lane];
    }
  });
}

BACKHEAT_WIDEST_SIMD void Batch::integrate_mass(const double* f, double scale) {
  const int n = nodes_;
  if (options_.lumped) {
    for (int k = 0; k < n * n; ++k) matrix_[k] = Pack{};
    for (int a = 0; a < n; ++a) matrix_[a * n + a] = scale * weight_[a] * packs(f)[a];
    return;
  }
  for (int a = 0; a < n; ++a) {
    for (int q = 0; q < points_; ++q) {
      flux_[q] = (scale * basis_[q * n + a]) * weight_[q] * packs(f)[q];
    }
    for (int b = 0; b <= a; ++b) {
      Pack sum = {};
      for (int q = 0; q < points_; ++q) sum += basis_[q * n + b] * flux_[q];
      matrix_[a * n + b] = sum;
      matrix_[b * n + a] = sum;
    }
  }
}

BACKHEAT_WIDEST_SIMD void Batch::integrate_stiffness(std::span<const double* const> tensor,
                                                     const double* drift, double scale) {
  static constexpr int component[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};
  const long n = nodes_;
  const long points = points_;
  const long length = 3 * points;
  const Pack* gradient = &gradient_[0];
  Pack* flux = &flux_[0];
  for (long q = 0; q < points; ++q) {
    const Pack weight = scale * weight_[q];
    for (long x = 0; x < 3; ++x) {
      const long k = x * points + q;
      const Pack carried = drift != nullptr ? weight * packs(drift)[k] : Pack{};
      const double* basis = basis_.data() + q * n;
      if (tensor.size() == 1) {
        const Pack factor = weight * packs(tensor[0])[q];
        for (long b = 0; b < n; ++b) {
          flux[b * length + k] = factor * gradient[b * length + k] + basis[b] * carried;
        }
        continue;
      }
      Pack row[3];
      for (int y = 0; y < 3; ++y) row[y] = weight * packs(tensor[component[x][y]])[q];
      for (long b = 0; b < n; ++b) {
        const Pack* g = gradient + b * length + q;
        flux[b * length + k] =
            row[0] * g[0] + row[1] * g[points] + row[2] * g[2 * points] + basis[b] * carried;
      }
    }
  }
  // Two rows by two columns at a time, so that each load feeds two products.
  for (long a = 0; a < n; a += 2) {
    const long a1 = std::min(a + 1, n - 1);
    for (long b = 0; b < n; b += 2) {
      const long b1 = std::min(b + 1, n - 1);
      Pack sum[4] = {};
      for (long k = 0; k < length; ++k) {
        sum[0] += gradient[a * length + k] * flux[b * length + k];
        sum[1] += gradient[a * length + k] * flux[b1 * length + k];
        sum[2] += gradient[a1 * length + k] * flux[b * length + k];
        sum[3] += gradient[a1 * length + k] * flux[b1 * length + k];
      }
      matrix_[a * n + b] = sum[0];
      matrix_[a * n + b1] = sum[1];
      matrix_[a1 * n + b] = sum[2];
      matrix_[a1 * n + b1] = sum[3];
    }
  }
}

void Batch::scatter(LocalMatrix& matrix) const {
  const Pattern& pattern = matrix.pattern();
  const std::vector<std::uint16_t>& offsets = pattern.offsets(block_index_);
  with_sizes(nodes_, points_, [&](auto n, auto) {
    double* const entries = matrix.values.data();
    for (int lane = 0; lane < count_; ++lane) {
      const std::int32_t* nodes = nodes_of(lane).data();
      for (long a = 0; a < n; ++a) {
        const double* values = matrix_.data() + a * n * lanes + lane;
        if (offsets.empty()) {
          for (long b = 0; b < n; ++b)
            entries[pattern.find(nodes[a], nodes[b])] += values[b * lanes];
          continue;
        }
        double* row = entries + pattern.starts[nodes[a]];
        const std::uint16_t* places = offsets.data() + ((first_ + lane) * n + a) * n;
        for (long b = 0; b < n; ++b) row[places[b]] += values[b * lanes];
      }
    }
  });
}

int mass_degree(const Mesh& mesh, int block) {
  return 2 * mesh.blocks[block].reference().order + (mesh.axisymmetric ? 1 : 0);
}

int stiffness_degree(const Mesh& mesh, int block) {
  const ReferenceCell& cell = mesh.blocks[block].reference();
  if (cell.linear == Shape::tetra4) return std::max(1, 2 * cell.order - 2);
  return mass_degree(mesh, block);
}

}  // namespace backheat
// NOLINTEND(modernize-avoid-c-arrays)
