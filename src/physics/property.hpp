#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <utility>
#include <vector>

#include "algebra/dual.hpp"
#include "algebra/triplets.hpp"
#include "physics/coefficient.hpp"

namespace backheat {

/// A pointwise law f(T, c1, ..., cN), on whole arrays. Make one with `make_law`.
struct Law {
  /// How f depends on T other than through the coefficients.
  enum class Shape { constant, affine, nonlinear };

  Shape shape = Shape::constant;
  /// How many of the last coefficients leave df/dT alone, as an ambient temperature does.
  std::size_t additive = 0;
  /// From the arrays T, c1, ..., cN: f, and its partial derivatives in each unless `partials` is
  /// null. Empty for f = c1.
  std::function<void(std::size_t count, const double* const* inputs, double* f,
                     double* const* partials)>
      evaluate;
};

/// `function` takes T and N coefficients, as doubles or as dual numbers.
template <std::size_t N, class Function>
Law make_law(Law::Shape shape, Function function, std::size_t additive = 0) {
  const auto evaluate = [function]<std::size_t... K>(std::index_sequence<K...>, std::size_t count,
                                                     const double* const* inputs, double* f,
                                                     double* const* partials) {
    for (std::size_t i = 0; i < count; ++i) {
      if (partials == nullptr) {
        f[i] = function(inputs[K][i]...);
      } else {
        const Dual<N + 1> result = function(Dual<N + 1>::input(inputs[K][i], K)...);
        f[i] = result.value;
        ((partials[K][i] = result.slope[K]), ...);
      }
    }
  };
  return {shape, additive, [evaluate](auto... arguments) {
            evaluate(std::make_index_sequence<N + 1>(), arguments...);
          }};
}

/// A law with its coefficients: what a term integrates. The chain rule through the coefficients,
/// to the temperature and to any unknown, is done here for every term.
class Property {
 public:
  explicit Property(Coefficient coefficient) : Property({}, {std::move(coefficient)}) {}
  Property(Law law, std::vector<Coefficient> coefficients);

  /// This property times factor^exponent.
  Property times(const Coefficient& factor, int exponent) const;

  const Law& law() const { return law_; }
  const std::vector<Coefficient>& coefficients() const { return coefficients_; }
  bool coefficients_depend_on(Variable variable) const;
  bool depends_on_temperature() const {
    return law_.shape != Law::Shape::constant || coefficients_depend_on(Variable::temperature);
  }
  bool depends_on_position() const;
  bool is_uniform() const;
  bool has_values() const;
  std::vector<double> breakpoints(Variable variable) const;

  /// The values at the points. They, and `slopes`, stay valid until the next call.
  const double* evaluate(const Points& points, const State& state, bool with_slopes = false) const;
  /// df/dT at the points last evaluated, as state.linearisation has it.
  const double* slopes() const { return slopes_.data(); }

  /// Calls `visit` with the derivative at the points in each value that matters there: the local
  /// value `coefficient.index(points, lane, knot)`.
  using Visitor = std::function<void(const Coefficient&, std::size_t knot, std::span<double>)>;
  void for_each_derivative(const Points& points, const State& state, const Visitor& visit) const;

 private:
  void apply_law(const Points& points, bool with_partials) const;

  Law law_;
  std::vector<Coefficient> coefficients_;
  std::vector<bool> sloped_;  // whether each depends on temperature
  mutable std::vector<Vector> inputs_;
  mutable std::vector<Vector> input_slopes_;
  mutable std::vector<Vector> partials_;
  mutable Vector values_;
  mutable Vector slopes_;
};

/// Adds a batch's element vectors to the columns of the values that they are derivatives in.
void scatter_sensitivity(const Batch& batch, const Points& points, const Coefficient& coefficient,
                         std::size_t knot, Triplets& sensitivity);

}  // namespace backheat
