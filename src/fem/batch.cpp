#include "fem/batch.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

// NOLINTBEGIN(modernize-avoid-c-arrays): std::array would drop the attributes of Pack.
namespace backheat {
namespace {

#define BACKHEAT_INLINE [[gnu::always_inline]] inline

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
  for (int d = 0; d < dimension; ++d) {
    for (int x = 0; x < 3; ++x) dual[d][x] *= reciprocal;
  }
  for (int lane = 0; lane < lanes; ++lane) {
    size[lane] = dimension == 3 ? std::abs(volume[lane]) : std::sqrt(volume[lane]);
  }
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

bool Batch::next() {
  first_ += count_;
  if (first_ >= block_.size()) return false;
  count_ = static_cast<int>(std::min<std::size_t>(lanes, block_.size() - first_));
  for (int lane = 0; lane < lanes; ++lane) {
    const auto nodes = nodes_of(std::min(lane, count_ - 1));
    for (int a = 0; a < nodes_; ++a) {
      const Point& point = mesh_.points[nodes[a]];
      corner_[0].data()[a * lanes + lane] = point[0];
      corner_[1].data()[a * lanes + lane] = point[1];
      corner_[2].data()[a * lanes + lane] = point[2];
    }
  }
  map_geometry();
  if (options_.lumped) lump();
  return true;
}

BACKHEAT_WIDEST_SIMD void Batch::map_geometry() {
  const int n = nodes_;
  const int points = points_;
  const Pack* xs = &corner_[0][0];
  const Pack* ys = &corner_[1][0];
  const Pack* zs = &corner_[2][0];
  Pack dual[3][3] = {};
  Pack size = {};
  for (int q = 0; q < points; ++q) {
    const double* slopes = slopes_.data() + 3L * n * q;
    if (q == 0 || !affine_) {
      Pack tangent[3][3] = {};
      for (int a = 1; a < n; ++a) {
        // Differences from the first node keep small cells exact far from the origin.
        const Pack step[3] = {xs[a] - xs[0], ys[a] - ys[0], zs[a] - zs[0]};
#pragma GCC unroll 9
        for (int k = 0; k < 9; ++k) tangent[k / 3][k % 3] += slopes[3 * a + k / 3] * step[k % 3];
      }
      invert(dimension_, tangent, dual, size);
    }
    weight_[q] = size * (rule_weights_[q] * mesh_.thickness);
    if (options_.positions) {
      for (int x = 0; x < 3; ++x) {
        Pack sum = {};
        for (int a = 0; a < n; ++a) sum += basis_[q * n + a] * corner_[x][a];
        position_[x][q] = sum;
      }
      if (mesh_.axisymmetric) weight_[q] *= 2.0 * std::numbers::pi * position_[0][q];
    }
    if (!options_.gradients) continue;
    Pack* gradient = &gradient_[q];
    for (int a = 0; a < n; ++a) {
      const double* s = slopes + 3L * a;
#pragma GCC unroll 3
      for (int x = 0; x < 3; ++x) {
        gradient[(3L * a + x) * points] = s[0] * dual[0][x] + s[1] * dual[1][x] + s[2] * dual[2][x];
      }
    }
  }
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
  const int n = nodes_;
  double* gathered = options_.lumped ? values : nodal_.data();
  for (int lane = 0; lane < lanes; ++lane) {
    const std::int32_t* nodes = nodes_of(std::min(lane, count_ - 1)).data();
    for (int a = 0; a < n; ++a) gathered[a * lanes + lane] = nodal[nodes[a]];
  }
  if (options_.lumped) return;
  Pack* rise = &nodal_[0];
  for (int a = 1; a < n; ++a) rise[a] -= rise[0];
  for (int q = 0; q < points_; ++q) {
    Pack sum = {};
    for (int a = 1; a < n; ++a) sum += basis_[q * n + a] * rise[a];
    packs(values)[q] = rise[0] + sum;
  }
  if (gradient == nullptr) return;
  const int length = 3 * points_;
  for (int k = 0; k < length; ++k) {
    Pack sum = {};
    for (int a = 1; a < n; ++a) sum += gradient_[a * length + k] * rise[a];
    packs(gradient)[k] = sum;
  }
}

BACKHEAT_WIDEST_SIMD void Batch::integrate(const double* f, double scale) {
  if (options_.lumped) {
    for (int a = 0; a < nodes_; ++a) vector_[a] = scale * weight_[a] * packs(f)[a];
    return;
  }
  for (int q = 0; q < points_; ++q) flux_[q] = scale * weight_[q] * packs(f)[q];
  for (int a = 0; a < nodes_; ++a) {
    Pack sum = {};
    for (int q = 0; q < points_; ++q) sum += basis_[q * nodes_ + a] * flux_[q];
    vector_[a] = sum;
  }
}

BACKHEAT_WIDEST_SIMD void Batch::integrate_flux(const double* flux, double scale) {
  const int length = 3 * points_;
  for (int x = 0; x < 3; ++x) {
    for (int q = 0; q < points_; ++q) {
      flux_[x * points_ + q] = scale * weight_[q] * packs(flux)[x * points_ + q];
    }
  }
  for (int a = 0; a < nodes_; ++a) {
    Pack sum = {};
    for (int k = 0; k < length; ++k) sum += gradient_[a * length + k] * flux_[k];
    vector_[a] = sum;
  }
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

double Batch::total() const {
  double sum = 0.0;
  for (int a = 0; a < nodes_; ++a) {
    for (int lane = 0; lane < count_; ++lane) sum += element_vector(a, lane);
  }
  return sum;
}

void Batch::scatter(std::span<double> nodal) const {
  const double* values = vector_.data();
  for (int lane = 0; lane < count_; ++lane) {
    const std::int32_t* nodes = nodes_of(lane).data();
    for (int a = 0; a < nodes_; ++a) nodal[nodes[a]] += values[a * lanes + lane];
  }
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
  const long n = nodes_;
  for (int lane = 0; lane < count_; ++lane) {
    const std::int32_t* nodes = nodes_of(lane).data();
    for (long a = 0; a < n; ++a) {
      const double* values = matrix_.data() + a * n * lanes + lane;
      if (offsets.empty()) {
        for (long b = 0; b < n; ++b) {
          matrix.values[pattern.find(nodes[a], nodes[b])] += values[b * lanes];
        }
        continue;
      }
      double* row = matrix.values.data() + pattern.starts[nodes[a]];
      const std::uint16_t* places = offsets.data() + ((first_ + lane) * n + a) * n;
      for (long b = 0; b < n; ++b) row[places[b]] += values[b * lanes];
    }
  }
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
