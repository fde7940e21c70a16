// The walk through a block, and its geometry. The integrals are in batch_integrals.cpp.
#include "fem/batch.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "fem/element_sizes.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays): they are small enough to live in registers.
namespace backheat {
namespace {

BACKHEAT_INLINE void gather_points(const Point* points, const std::int32_t* at, Pack& x, Pack& y,
                                   Pack& z) {
  const auto of = [&](int lane, int axis) BACKHEAT_INLINE_BODY { return points[at[lane]][axis]; };
  const auto along = [&](int k) BACKHEAT_INLINE_BODY {
    return Pack(Four{of(0, k), of(1, k), of(2, k), of(3, k)},
                Four{of(4, k), of(5, k), of(6, k), of(7, k)});
  };
  x = along(0);
  y = along(1);
  z = along(2);
}

// dx/dxi. Differences from the first node keep small cells exact far from the origin.
BACKHEAT_INLINE void find_tangents(int nodes, const Pack* const* corner, const double* slopes,
                                   Pack (&tangent)[3][3]) {
#pragma GCC unroll 3
  for (int x = 0; x < 3; ++x) {
    Pack sum[3] = {};
    for (int a = 1; a < nodes; ++a) {
      const Pack step = corner[x][a] - corner[x][0];
#pragma GCC unroll 3
      for (int d = 0; d < 3; ++d) sum[d] += slopes[3 * a + d] * step;
    }
#pragma GCC unroll 3
    for (int d = 0; d < 3; ++d) tangent[d][x] = sum[d];
  }
}

BACKHEAT_INLINE void cross(const Pack (&a)[3], const Pack (&b)[3], Pack (&c)[3]) {
  c[0] = a[1] * b[2] - a[2] * b[1];
  c[1] = a[2] * b[0] - a[0] * b[2];
  c[2] = a[0] * b[1] - a[1] * b[0];
}

// From the tangents dx/dxi of an element of any dimension in space: the gradients of the
// reference coordinates, and the ratio of physical to reference measure.
BACKHEAT_INLINE void invert(int dimension, Pack (&tangent)[3][3], Pack (&dual)[3][3], Pack& size) {
  if (dimension == 0) {
    size = 1.0;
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
  reference_nodes_ = cell.nodes;

  std::array<double, max_nodes> values{};
  std::array<Point, max_nodes> slopes{};
  for (const Point& xi : rule.points) {
    cell.basis(xi, std::span(values).first(nodes_), std::span(slopes).first(nodes_));
    for (int a = 0; a < nodes_; ++a) {
      basis_.push_back(values[a]);
      slopes_.insert(slopes_.end(), slopes[a].begin(), slopes[a].end());
    }
  }
  slopes_.resize(slopes_.size() + 9);  // nodes are taken four at a time, even where there are fewer
  const std::size_t n = nodes_;
  const std::size_t most = std::max(nodes_, points_);
  for (int x = 0; x < 3; ++x) {
    corner_[x].resize(n);
    position_[x].resize(most);
  }
  weight_.resize(most);
  duals_.resize(options.gradients ? 9 * points_ : 0);
  flux_.resize(options.gradients ? 3 * n * points_ : most * n);
  lane_nodes_.resize(n * lanes);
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
  list_nodes();
  if (recall_weights()) return true;
  map_geometry();
  if (options_.lumped) {
    lump();
  } else if (walks_ > 3 && !options_.gradients && !options_.positions) {
    keep_weights();
  }
  return true;
}

void Batch::list_nodes() {
  with_sizes(nodes_, points_, [&](auto n, auto) {
    const std::int32_t* const first = block_.nodes.data() + first_ * n;
    std::int32_t* const listed = lane_nodes_.data();
    const int last = count_ - 1;
    for (int k = 0; k < lanes * n; k += 16) __builtin_prefetch(first + 8L * lanes * n + k);
    for (int lane = 0; lane < lanes; ++lane) {
      const std::int32_t* own = first + std::min(lane, last) * n;
      for (int a = 0; a < n; ++a) listed[a * lanes + lane] = own[a];
    }
  });
}

// Whether every node lies where the tangents at the first point put it, as in most meshes. The
// margin is for the rounding of coordinates.
BACKHEAT_WIDEST_SIMD bool Batch::is_flat() const {
  const Pack* const corner[3] = {&corner_[0][0], &corner_[1][0], &corner_[2][0]};
  Pack tangent[3][3];
  find_tangents(nodes_, corner, slopes_.data(), tangent);
  Pack strays = {};
  for (int x = 0; x < 3; ++x) {
    Pack margin = {};
    for (int d = 0; d < dimension_; ++d) margin += 1e-20 * tangent[d][x] * tangent[d][x];
    for (int a = 1; a < nodes_; ++a) {
      Pack gap = corner_[x][a] - corner_[x][0];
      for (int d = 0; d < dimension_; ++d) {
        gap -= (reference_nodes_[a][d] - reference_nodes_[0][d]) * tangent[d][x];
      }
      strays += greater(gap * gap - margin, 0.0);
    }
  }
  return sum_of(strays) == 0.0;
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
    weight_[q] = kept[affine_ ? 0 : q] * (affine_ ? rule_weights_[q] / rule_weights_[0] : 1.0);
  }
  return true;
}

BACKHEAT_WIDEST_SIMD void Batch::map_geometry() {
  with_sizes(nodes_, points_, [&](auto n, auto points) BACKHEAT_INLINE_BODY {
    Pack* const corner[3] = {&corner_[0][0], &corner_[1][0], &corner_[2][0]};
    for (int a = 0; a < n; ++a) {
      gather_points(mesh_.points.data(), &lane_nodes_[a * lanes], corner[0][a], corner[1][a],
                    corner[2][a]);
    }
    if (!affine_ && flat_.size() == first_ / lanes) flat_.push_back(is_flat());
    const bool is_affine = affine_ || flat_[first_ / lanes];
    Pack* const weight = &weight_[0];
    dual_stride_ = is_affine ? 0 : 9;
    const double* const all_slopes = slopes_.data();
    Pack dual[3][3] = {};
    Pack size = {};
    for (int q = 0; q < points; ++q) {
      const double* slopes = all_slopes + 3L * n * q;
      if (q == 0 || !is_affine) {
        Pack tangent[3][3];
        find_tangents(n, corner, slopes, tangent);
        invert(dimension_, tangent, dual, size);
#pragma GCC unroll 9
        for (int k = 0; k < 9; ++k) {
          if (options_.gradients) duals_[9 * q + k] = dual[k / 3][k % 3];
        }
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
