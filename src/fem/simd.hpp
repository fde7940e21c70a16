#pragma once

#include <cstddef>
#include <vector>

// A function marked so is compiled for each instruction set, and the loader picks the widest that
// the processor has: login and compute nodes often differ.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && defined(__linux__)
#define BACKHEAT_WIDEST_SIMD __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define BACKHEAT_WIDEST_SIMD
#endif

namespace backheat {

/// How many elements are worked on at once.
constexpr int lanes = 8;

/// One number for each element of a batch. It needs no more alignment than a double, so that
/// plain arrays can be viewed as packs.
using Pack = double __attribute__((vector_size(lanes * sizeof(double)), aligned(8), may_alias));

inline Pack* packs(double* values) { return reinterpret_cast<Pack*>(values); }
inline const Pack* packs(const double* values) { return reinterpret_cast<const Pack*>(values); }

/// Room for packs, each within one cache line.
class PackArray {
 public:
  void resize(std::size_t count) { lines_.resize(count); }
  double* data() { return reinterpret_cast<double*>(lines_.data()); }
  const double* data() const { return reinterpret_cast<const double*>(lines_.data()); }
  Pack& operator[](std::size_t i) { return packs(data())[i]; }
  const Pack& operator[](std::size_t i) const { return packs(data())[i]; }

 private:
  struct alignas(lanes * sizeof(double)) Line {
    double lane[lanes];  // NOLINT(modernize-avoid-c-arrays)
  };
  std::vector<Line> lines_;
};

}  // namespace backheat
