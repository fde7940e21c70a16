// Gradients are taken in reference coordinates, where the basis's are plain numbers, and are turned
// by each point's duals.
#include <algorithm>

#include "fem/batch.hpp"
#include "fem/element_sizes.hpp"

// NOLINTBEGIN(modernize-avoid-c-arrays): they are small enough to live in registers.
namespace backheat {
namespace {

// A vector at point q of so many, along each of the duals.
BACKHEAT_INLINE void to_reference(const Pack* dual, const Pack* vector, long q, long points,
                                  const Pack& factor, Pack* into) {
  const Pack x = factor * vector[q];
  const Pack y = factor * vector[points + q];
  const Pack z = factor * vector[2 * points + q];
#pragma GCC unroll 3
  for (long d = 0; d < 3; ++d)
    into[d] = dual[3 * d] * x + dual[3 * d + 1] * y + dual[3 * d + 2] * z;
}

// factor * dual_d . K dual_e
BACKHEAT_INLINE void tensor_to_reference(const Pack* dual, std::span<const double* const> tensor,
                                         long q, const Pack& factor, Pack (&into)[3][3]) {
  static constexpr int component[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};
  const auto k = [&](int c) BACKHEAT_INLINE_BODY { return packs(tensor[c])[q]; };
#pragma GCC unroll 3
  for (long e = 0; e < 3; ++e) {
    const Pack* along = dual + 3 * e;
    Pack flux[3];
#pragma GCC unroll 3
    for (int x = 0; x < 3; ++x) {
      const int* row = component[x];
      flux[x] = factor * (tensor.size() == 1
                              ? k(0) * along[x]
                              : k(row[0]) * along[0] + k(row[1]) * along[1] + k(row[2]) * along[2]);
    }
#pragma GCC unroll 3
    for (long d = 0; d <= e; ++d) {
      into[d][e] = dual[3 * d] * flux[0] + dual[3 * d + 1] * flux[1] + dual[3 * d + 2] * flux[2];
      into[e][d] = into[d][e];
    }
  }
}

// into[a * stride] = the sum over the points of flux . grad phi_a. Each load of the flux feeds four
// or five nodes.
template <class Nodes, class Points>
BACKHEAT_INLINE void test_flux(Nodes n, Points points, const double* slopes, const Pack* flux,
                               Pack* into, long stride) {
  constexpr long width = std::is_same_v<Nodes, std::integral_constant<int, 10>> ? 5 : 4;
  for (long start = 0; start < n; start += width) {
    const long first = std::max(0L, std::min(start, n - width));
    Pack sums[width] = {};
    for (long q = 0; q < points; ++q) {
      const double* own = slopes + 3 * (q * n + first);
#pragma GCC unroll 3
      for (long d = 0; d < 3; ++d) {
#pragma GCC unroll 5
        for (long a = 0; a < width; ++a) sums[a] += own[3 * a + d] * flux[3 * q + d];
      }
    }
#pragma GCC unroll 5
    for (long a = 0; a < width; ++a) {
      if (first + a < n) into[(first + a) * stride] = sums[a];
    }
  }
}

}  // namespace

BACKHEAT_WIDEST_SIMD void Batch::interpolate(std::span<const double> nodal, double* values,
                                             double* gradient) {
  with_sizes(nodes_, points_, [&](auto n, auto points) BACKHEAT_INLINE_BODY {
    Pack* const rise = options_.lumped ? packs(values) : &nodal_[0];
    for (int a = 0; a < n; ++a) gather(nodal.data(), &lane_nodes_[a * lanes], rise[a]);
    if (options_.lumped) return;
    for (int a = 1; a < n; ++a) rise[a] -= rise[0];
    const double* const basis = basis_.data();
    const long nodes = n;
    for (int q = 0; q < points && gradient == nullptr; ++q) {
      Pack sum = {};
      for (int a = 1; a < n; ++a) sum += basis[q * n + a] * rise[a];
      packs(values)[q] = rise[0] + sum;
    }
    for (long q = 0; q < points && gradient != nullptr; ++q) {
      const double* const slopes = slopes_.data() + 3 * n * q;
      const Pack* const dual = duals_at(q);
      Pack sum = {};
      Pack slope[3] = {};
#pragma GCC unroll 9
      for (long a = 1; a < nodes; ++a) {
        sum += basis[q * n + a] * rise[a];
#pragma GCC unroll 3
        for (long d = 0; d < 3; ++d) slope[d] += slopes[3 * a + d] * rise[a];
      }
      packs(values)[q] = rise[0] + sum;
#pragma GCC unroll 3
      for (long x = 0; x < 3; ++x) {
        packs(gradient)[x * points + q] =
            slope[0] * dual[x] + slope[1] * dual[3 + x] + slope[2] * dual[6 + x];
      }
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
    for (long q = 0; q < points; ++q) {
      to_reference(duals_at(q), packs(flux), q, points, scale * weight_[q], weighted + 3 * q);
    }
    test_flux(n, points, slopes_.data(), weighted, &vector_[0], 1);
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

double Batch::scatter(std::span<double> nodal) const {
  double sum = 0.0;
  with_sizes(nodes_, points_, [&](auto n, auto) {
    const double* const values = vector_.data();
    const std::int32_t* const nodes = block_.nodes.data() + first_ * n;
    for (int lane = 0; lane < count_; ++lane) {
      double own = 0.0;
      for (int a = 0; a < n; ++a) {
        const double value = values[a * lanes + lane];
        nodal[nodes[lane * n + a]] += value;
        own += value;
      }
      sum += own;
    }
  });
  return sum;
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
  with_sizes(nodes_, points_, [&](auto n, auto points) BACKHEAT_INLINE_BODY {
    Pack* const flux = &flux_[0];
    const double* const slopes = slopes_.data();
    const double* const basis = basis_.data();
    for (long q = 0; q < points; ++q) {
      const Pack weight = scale * weight_[q];
      Pack k[3][3];
      Pack carried[3] = {};
      tensor_to_reference(duals_at(q), tensor, q, weight, k);
      if (drift != nullptr) to_reference(duals_at(q), packs(drift), q, points, weight, carried);
#pragma GCC unroll 3
      for (long d = 0; d < 3; ++d) {
        for (long b = 0; b < n; ++b) {
          const double* s = slopes + 3 * (q * n + b);
          flux[3 * (b * points + q) + d] =
              s[0] * k[d][0] + s[1] * k[d][1] + s[2] * k[d][2] + basis[q * n + b] * carried[d];
        }
      }
    }
    Pack* const matrix = &matrix_[0];
    for (long b = 0; b < n; ++b) test_flux(n, points, slopes, flux + 3 * b * points, matrix + b, n);
  });
}

void Batch::scatter(LocalMatrix& matrix) const {
  with_sizes(nodes_, points_, [&](auto n, auto) {
    for (int lane = 0; lane < count_; ++lane) {
      const std::size_t element = first_ + lane;
      if (element + lanes < block_.size()) {
        matrix.prefetch_rows({block_.nodes.data() + (element + lanes) * n, std::size_t(n)});
      }
      matrix.add_element(block_index_, element, nodes_of(lane).data(), n, matrix_.data() + lane,
                         lanes);
    }
  });
}

}  // namespace backheat
// NOLINTEND(modernize-avoid-c-arrays)
