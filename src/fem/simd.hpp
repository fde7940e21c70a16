#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <vector>

// A function marked so is compiled for each instruction set, and the loader picks the widest that
// the processor has: login and compute nodes often differ. Clang 14 compiles a call from another
// file as one to the function that picks, so that the kernel never runs. Clang 19 is sound.
#if defined(__x86_64__) && defined(__GNUC__) && defined(__linux__) && \
    (!defined(__clang__) || __clang_major__ >= 19)
#define BACKHEAT_WIDEST_SIMD __attribute__((target_clones("fma", "default")))
#else
#define BACKHEAT_WIDEST_SIMD
#endif

// Marks the declaration of such a function in its class. Clang's callers must know of the clones,
// while GCC's would then each look for clones that are private to another file.
#ifdef __clang__
#define BACKHEAT_SIMD_MEMBER BACKHEAT_WIDEST_SIMD
#else
#define BACKHEAT_SIMD_MEMBER
#endif

// Whatever such a function calls must be inlined, to be compiled for its instruction set.
#define BACKHEAT_INLINE [[gnu::always_inline]] inline
#define BACKHEAT_INLINE_BODY __attribute__((always_inline))

// Four of the eight lanes of two Fours, by their numbers. A function could not return them in a
// register on every instruction set.
#if defined(__clang__) || __GNUC__ >= 12
#define BACKHEAT_SHUFFLE(a, b, ...) __builtin_shufflevector(a, b, __VA_ARGS__)
#else
#define BACKHEAT_SHUFFLE(a, b, ...) __builtin_shuffle(a, b, decltype((a) < (b)){__VA_ARGS__})
#endif

namespace backheat {

/// How many elements are worked on at once.
constexpr int lanes = 8;

// Written with `using`, Clang would ignore the alignment.
typedef double Four __attribute__((vector_size(4 * sizeof(double)), aligned(8), may_alias));

/// One number for each element of a batch. It needs no more alignment than a double, so that
/// plain arrays can be viewed as packs. It is not one vector of eight, as without AVX-512 GCC takes
/// those through the stack, which makes assembly several times slower.
struct [[gnu::may_alias]] Pack {
  Four low;
  Four high;

  Pack() = default;
  Pack(const Pack&) = default;
  ~Pack() = default;
  BACKHEAT_INLINE Pack(const Four& first, const Four& second) : low(first), high(second) {}
  // NOLINTNEXTLINE(google-explicit-constructor): a number stands for itself in every lane.
  BACKHEAT_INLINE Pack(double all) : low{all, all, all, all}, high{all, all, all, all} {}
  BACKHEAT_INLINE explicit Pack(const float* x)
      : low{x[0], x[1], x[2], x[3]}, high{x[4], x[5], x[6], x[7]} {}
  // NOLINTNEXTLINE(modernize-use-equals-default): that would copy 16 bytes at a time.
  BACKHEAT_INLINE Pack& operator=(const Pack& other) {
    low = other.low;
    high = other.high;
    return *this;
  }
  BACKHEAT_INLINE double operator[](int lane) const {
    return lane < 4 ? low[lane] : high[lane - 4];
  }
};
static_assert(alignof(Pack) == alignof(double));

BACKHEAT_INLINE Pack operator+(const Pack& a, const Pack& b) {
  return {a.low + b.low, a.high + b.high};
}
BACKHEAT_INLINE Pack operator-(const Pack& a, const Pack& b) {
  return {a.low - b.low, a.high - b.high};
}
BACKHEAT_INLINE Pack operator*(const Pack& a, const Pack& b) {
  return {a.low * b.low, a.high * b.high};
}
BACKHEAT_INLINE Pack operator/(const Pack& a, const Pack& b) {
  return {a.low / b.low, a.high / b.high};
}
BACKHEAT_INLINE Pack operator-(const Pack& a) { return {-a.low, -a.high}; }
BACKHEAT_INLINE void operator+=(Pack& a, const Pack& b) { a = a + b; }
BACKHEAT_INLINE void operator-=(Pack& a, const Pack& b) { a = a - b; }
BACKHEAT_INLINE void operator*=(Pack& a, const Pack& b) { a = a * b; }
/// The greater in each lane, or b's where either is a NaN.
BACKHEAT_INLINE Pack greater(const Pack& a, const Pack& b) {
  return {a.low > b.low ? a.low : b.low, a.high > b.high ? a.high : b.high};
}
BACKHEAT_INLINE double sum_of(const Pack& a) {
  const Four both = a.low + a.high;
  return (both[0] + both[1]) + (both[2] + both[3]);
}

inline Pack* packs(double* values) { return reinterpret_cast<Pack*>(values); }
inline const Pack* packs(const double* values) { return reinterpret_cast<const Pack*>(values); }

// A pack is built in registers, which is quicker than the processors' own gathers.
BACKHEAT_INLINE void gather(const double* x, const std::int32_t* at, Pack& into) {
  into = {Four{x[at[0]], x[at[1]], x[at[2]], x[at[3]]},
          Four{x[at[4]], x[at[5]], x[at[6]], x[at[7]]}};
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
