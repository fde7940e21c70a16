#include "fem/tetrahedra.hpp"

#include <algorithm>

// NOLINTBEGIN(modernize-avoid-c-arrays): they are small enough to live in registers.
namespace backheat {
namespace {

constexpr long per_pack = 12;

// With edges e_i from node 0, grad phi_i = normal_i / det, where normal_1 = e_2 x e_3 and so on,
// and the volume is det / 6.
struct Shapes {
  BACKHEAT_INLINE explicit Shapes(const Pack* e) {
#pragma GCC unroll 9
    for (long k = 0; k < 9; ++k) {
      const Pack* a = e + 4 * ((k / 3 + 1) % 3);
      const Pack* b = e + 4 * ((k / 3 + 2) % 3);
      normal[k / 3][k % 3] = a[(k + 1) % 3] * b[(k + 2) % 3] - a[(k + 2) % 3] * b[(k + 1) % 3];
    }
    weight = (1.0 / 6.0) / (e[0] * normal[0][0] + e[1] * normal[0][1] + e[2] * normal[0][2]);
  }

  // The integral of grad phi_i . grad phi_j is weight * this.
  BACKHEAT_INLINE void coupling(int i, int j, Pack& into) const {
    into = normal[i][0] * normal[j][0] + normal[i][1] * normal[j][1] + normal[i][2] * normal[j][2];
  }

  Pack normal[3][3];
  Pack weight;
};

struct FourNodes {
  Four x, y, z, t;
};

// Every fourth node of a list.
BACKHEAT_INLINE FourNodes gather_four(const Point* points, const double* temperature,
                                      const std::int32_t* nodes) {
  const std::int32_t a = nodes[0], b = nodes[4], c = nodes[8], d = nodes[12];
  const Four even{points[a][0], points[a][1], points[c][0], points[c][1]};
  const Four odd{points[b][0], points[b][1], points[d][0], points[d][1]};
  return {BACKHEAT_SHUFFLE(even, odd, 0, 4, 2, 6), BACKHEAT_SHUFFLE(even, odd, 1, 5, 3, 7),
          Four{points[a][2], points[b][2], points[c][2], points[d][2]},
          Four{temperature[a], temperature[b], temperature[c], temperature[d]}};
}

}  // namespace

Tetrahedra::Tetrahedra(const Mesh& mesh, int block)
    : mesh_(mesh), block_(mesh.blocks[block]), block_index_(block) {
  centre_.resize(width / lanes);
  edges_.resize(per_pack * width / lanes);
}

bool Tetrahedra::next(std::span<const double> temperature) {
  first_ += count_;
  if (first_ >= block_.size()) return false;
  count_ = static_cast<int>(std::min<std::size_t>(width, block_.size() - first_));
  read(temperature.data());
  return true;
}

BACKHEAT_WIDEST_SIMD void Tetrahedra::read(const double* temperature) {
  const std::int32_t* nodes = block_.nodes.data() + 4 * first_;
  std::int32_t padded[4 * width];
  if (count_ < width) {
    for (int k = 0; k < 4 * width; ++k) padded[k] = nodes[4 * std::min(k / 4, count_ - 1) + k % 4];
    nodes = padded;
  }
  const Point* const points = mesh_.points.data();
  for (long p = 0; p < width / lanes; ++p, nodes += 4L * lanes) {
    __builtin_prefetch(nodes + 4L * width);
    __builtin_prefetch(nodes + 4L * width + 16);
    Pack at[4][4];
#pragma GCC unroll 4
    for (int a = 0; a < 4; ++a) {
      const FourNodes low = gather_four(points, temperature, nodes + a);
      const FourNodes high = gather_four(points, temperature, nodes + 16 + a);
      at[a][0] = {low.x, high.x};
      at[a][1] = {low.y, high.y};
      at[a][2] = {low.z, high.z};
      at[a][3] = {low.t, high.t};
    }
    Pack* const e = &edges_[per_pack * p];
#pragma GCC unroll 12
    for (int k = 0; k < per_pack; ++k) e[k] = at[k / 4 + 1][k % 4] - at[0][k % 4];
    centre_[p] = 0.25 * (at[0][3] + at[1][3] + at[2][3] + at[3][3]);
  }
}

BACKHEAT_WIDEST_SIMD void Tetrahedra::add_residual(const double* k, double scale,
                                                   std::span<double> r) const {
  double heat[4][width];
  for (long p = 0; p * lanes < count_; ++p) {
    const Pack* e = &edges_[per_pack * p];
    const Shapes shapes(e);
    const auto& n = shapes.normal;
    const Pack factor = scale * shapes.weight * packs(k)[p];
    Pack flux[3];
    Pack sum = {};
#pragma GCC unroll 3
    for (int x = 0; x < 3; ++x) flux[x] = e[3] * n[0][x] + e[7] * n[1][x] + e[11] * n[2][x];
#pragma GCC unroll 3
    for (int i = 0; i < 3; ++i) {
      const Pack own = factor * (n[i][0] * flux[0] + n[i][1] * flux[1] + n[i][2] * flux[2]);
      packs(heat[i + 1])[p] = own;
      sum -= own;
    }
    packs(heat[0])[p] = sum;
  }
  // Neighbours share nodes, so those of one pack are added far apart, lest each wait for the last.
  const std::int32_t* nodes = block_.nodes.data() + 4 * first_;
  for (int lane = 0; lane < lanes; ++lane) {
    for (int element = lane; element < count_; element += lanes) {
#pragma GCC unroll 4
      for (int a = 0; a < 4; ++a) r[nodes[4 * element + a]] += heat[a][element];
    }
  }
}

BACKHEAT_WIDEST_SIMD void Tetrahedra::add_matrix(const double* k, const double* slope, double scale,
                                                 LocalMatrix& matrix) const {
  const std::int32_t* nodes = block_.nodes.data() + 4 * first_;
  double entries[width / lanes][16][lanes];
  for (long p = 0; p * lanes < count_; ++p) {
    const Pack* e = &edges_[per_pack * p];
    const Shapes shapes(e);
    const Pack factor = scale * shapes.weight * packs(k)[p];
    const Pack drift = slope != nullptr ? 0.25 * scale * shapes.weight * packs(slope)[p] : Pack{};
    Pack* const into = packs(entries[p][0]);
    Pack sums[4] = {};
#pragma GCC unroll 3
    for (int i = 0; i < 3; ++i) {
      Pack row[4];
#pragma GCC unroll 3
      for (int j = 0; j < 3; ++j) shapes.coupling(std::min(i, j), std::max(i, j), row[j + 1]);
      row[0] = -(row[1] + row[2] + row[3]);
      const Pack carried = drift * (row[1] * e[3] + row[2] * e[7] + row[3] * e[11]);
#pragma GCC unroll 4
      for (int b = 0; b < 4; ++b) {
        into[4 * (i + 1) + b] = factor * row[b] + carried;
        sums[b] -= into[4 * (i + 1) + b];
      }
    }
    for (int b = 0; b < 4; ++b) into[b] = sums[b];
  }
  for (int lane = 0; lane < lanes; ++lane) {
    for (int element = lane; element < count_; element += lanes) {
      matrix.add_tetrahedron(block_index_, first_ + element, nodes + 4L * element,
                             &entries[element / lanes][0][lane], lanes);
    }
  }
}

}  // namespace backheat
// NOLINTEND(modernize-avoid-c-arrays)
