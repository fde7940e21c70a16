#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

// A function marked so is compiled for each instruction set, and the loader picks the widest that
// the processor has: login and compute nodes often differ.
#if defined(__x86_64__) && defined(__GNUC__) && !defined(__clang__) && defined(__linux__)
#define BACKHEAT_WIDEST_SIMD __attribute__((target_clones("avx512f", "fma", "default")))
#else
#define BACKHEAT_WIDEST_SIMD
#endif

// Whatever such a function calls must be inlined, to be compiled for its instruction set.
#define BACKHEAT_INLINE [[gnu::always_inline]] inline
#define BACKHEAT_INLINE_BODY __attribute__((always_inline))

namespace backheat {

/// How many elements are worked on at once.
constexpr int lanes = 8;

/// One number for each element of a batch. It needs no more alignment than a double, so that
/// plain arrays can be viewed as packs.
using Pack = double __attribute__((vector_size(lanes * sizeof(double)), aligned(8), may_alias));

inline Pack* packs(double* values) { return reinterpret_cast<Pack*>(values); }
inline const Pack* packs(const double* values) { return reinterpret_cast<const Pack*>(values); }

// A pack is built in registers, which is quicker than the processors' own gathers.
BACKHEAT_INLINE void gather(const double* x, const std::int32_t* at, Pack& into) {
  into = Pack{x[at[0]], x[at[1]], x[at[2]], x[at[3]], x[at[4]], x[at[5]], x[at[6]], x[at[7]]};
}

BACKHEAT_INLINE void scatter(const Pack& from, const std::int32_t* at, double* x) {
#pragma GCC unroll 8
  for (int lane = 0; lane < lanes; ++lane) x[at[lane]] = from[lane];
}

/// Room for packs, each within one cache line.
class PackArray {
 public:
  void resize(std::size_t count) { lines_.resize(count); }
  std::size_t size() const { return lines_.size(); }
  /// Makes room for at least so many numbers.
  void hold(std::size_t numbers) { resize(std::max(size(), (numbers + lanes - 1) / lanes)); }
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
