#include "input/operations.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <type_traits>

namespace backheat {
namespace {

/// A value and its derivative. Each rule below is written once, for these; in the kernel that
/// needs no derivative, the compiler drops that half.
struct Dual {
  double v = 0.0;
  double d = 0.0;
};

// The chain rule. A constant operand gives zero even where the outer slope is infinite.
double chain(double inner, double outer) { return inner == 0.0 ? 0.0 : inner * outer; }
Dual truth(bool holds) { return {holds ? 1.0 : 0.0}; }
Dual choose(bool first, Dual a, Dual b) { return {first ? a.v : b.v, first ? a.d : b.d}; }
// Unlike std::min, these pass on a NaN from either side, so that it is noticed.
Dual lesser(Dual a, Dual b) { return choose(a.v <= b.v || std::isnan(a.v), a, b); }
Dual greater(Dual a, Dual b) { return choose(a.v >= b.v || std::isnan(a.v), a, b); }
double erf_slope(double x) { return 2 * std::numbers::inv_sqrtpi * std::exp(-x * x); }

constexpr auto logarithm = [](Dual a) { return Dual{std::log(a.v), chain(a.d, 1 / a.v)}; };

template <class Rule>
constexpr int arity_of = std::is_invocable_v<Rule, Dual>         ? 1
                         : std::is_invocable_v<Rule, Dual, Dual> ? 2
                                                                 : 3;

/// The operand `Uniform`, if there is one, is the number `uniform` at every point.
template <class Rule, bool WithSlopes, int Uniform>
void apply_at(Register* operands, std::size_t i, double uniform) {
  const auto operand = [&](int k) {
    if (k == Uniform) return Dual{uniform};
    return Dual{operands[k].values[i], WithSlopes ? operands[k].slopes[i] : 0.0};
  };
  Dual result;
  if constexpr (arity_of<Rule> == 1) {
    result = Rule{}(operand(0));
  } else if constexpr (arity_of<Rule> == 2) {
    result = Rule{}(operand(0), operand(1));
  } else {
    result = Rule{}(operand(0), operand(1), operand(2));
  }
  operands->values[i] = result.v;
  if constexpr (WithSlopes) operands->slopes[i] = result.d;
}

template <class Rule, bool WithSlopes, int Uniform = -1>
void apply_to_all(Register* operands, std::size_t count) {
  for (int k = 0; k < arity_of<Rule>; ++k) {
    if (k != Uniform) operands[k].spell_out(count, WithSlopes);
  }
  const double uniform = operands[std::max(Uniform, 0)].values[0];
#pragma omp simd
  for (std::size_t i = 0; i < count; ++i) apply_at<Rule, WithSlopes, Uniform>(operands, i, uniform);
}

// Most operations have one constant operand, which is not worth spreading over an array.
template <class Rule, bool WithSlopes>
void kernel(Register* operands, std::size_t count) {
  if constexpr (arity_of<Rule> == 2) {
    if (!operands[0].varies) return apply_to_all<Rule, WithSlopes, 0>(operands, count);
    if (!operands[1].varies) return apply_to_all<Rule, WithSlopes, 1>(operands, count);
  }
  apply_to_all<Rule, WithSlopes>(operands, count);
}

template <class Rule>
constexpr Operation define(std::string_view name, Rule /*rule*/,
                           Operation::Breakpoint breakpoint = Operation::Breakpoint::none) {
  return {name, arity_of<Rule>, kernel<Rule, false>, kernel<Rule, true>, breakpoint};
}

constexpr auto at_zero = Operation::Breakpoint::at_zero;
constexpr auto at_equality = Operation::Breakpoint::at_equality;

// clang-format off
constexpr std::array all_operations{
    define("+", [](Dual a, Dual b) { return Dual{a.v + b.v, a.d + b.d}; }),
    define("-", [](Dual a, Dual b) { return Dual{a.v - b.v, a.d - b.d}; }),
    define("*", [](Dual a, Dual b) { return Dual{a.v * b.v, a.d * b.v + a.v * b.d}; }),
    define("/", [](Dual a, Dual b) { return Dual{a.v / b.v, (a.d - a.v / b.v * b.d) / b.v}; }),
    define("-", [](Dual a) { return Dual{-a.v, -a.d}; }),
    define("^2", [](Dual a) { return Dual{a.v * a.v, 2 * a.v * a.d}; }),
    define("1/", [](Dual a) { return Dual{1 / a.v, -a.d / a.v / a.v}; }),
    define("<", [](Dual a, Dual b) { return truth(a.v < b.v); }, at_equality),
    define("<=", [](Dual a, Dual b) { return truth(a.v <= b.v); }, at_equality),
    define(">", [](Dual a, Dual b) { return truth(a.v > b.v); }, at_equality),
    define(">=", [](Dual a, Dual b) { return truth(a.v >= b.v); }, at_equality),
    define("==", [](Dual a, Dual b) { return truth(a.v == b.v); }, at_equality),
    define("!=", [](Dual a, Dual b) { return truth(a.v != b.v); }, at_equality),
    define("&&", [](Dual a, Dual b) { return truth(a.v != 0 && b.v != 0); }),
    define("||", [](Dual a, Dual b) { return truth(a.v != 0 || b.v != 0); }),
    define("!", [](Dual a) { return truth(a.v == 0); }),
    define("if", [](Dual c, Dual a, Dual b) { return choose(c.v != 0, a, b); }),
    define("min", [](Dual a, Dual b) { return lesser(a, b); }, at_equality),
    define("max", [](Dual a, Dual b) { return greater(a, b); }, at_equality),
    define("clamp", [](Dual a, Dual b, Dual c) { return lesser(greater(a, b), c); }, at_equality),
    define("step", [](Dual a) { return truth(a.v > 0); }, at_zero),
    define("sign", [](Dual a) { return Dual{truth(a.v > 0).v - truth(a.v < 0).v}; }, at_zero),
    define("abs", [](Dual a) { return Dual{std::abs(a.v), a.v < 0 ? -a.d : a.d}; }, at_zero),
    define("floor", [](Dual a) { return Dual{std::floor(a.v)}; }),
    define("ceil", [](Dual a) { return Dual{std::ceil(a.v)}; }),
    define("mod", [](Dual a, Dual b) {
      const double whole = std::floor(a.v / b.v);
      return Dual{a.v - whole * b.v, a.d - whole * b.d};
    }),
    define("pow", [](Dual a, Dual b) {
      const double power = std::pow(a.v, b.v);
      double slope = 0.0;
      if (a.d != 0) slope = a.d * b.v * (a.v != 0 ? power / a.v : std::pow(a.v, b.v - 1));
      if (b.d != 0 && power != 0) slope += b.d * power * std::log(a.v);
      return Dual{power, slope};
    }),
    define("sqrt", [](Dual a) { return Dual{std::sqrt(a.v), chain(a.d, 0.5 / std::sqrt(a.v))}; }),
    define("exp", [](Dual a) { return Dual{std::exp(a.v), a.d * std::exp(a.v)}; }),
    define("log", logarithm),
    define("ln", logarithm),
    define("log10", [](Dual a) {
      return Dual{std::log10(a.v), chain(a.d, std::numbers::log10e / a.v)};
    }),
    define("sin", [](Dual a) { return Dual{std::sin(a.v), a.d * std::cos(a.v)}; }),
    define("cos", [](Dual a) { return Dual{std::cos(a.v), -a.d * std::sin(a.v)}; }),
    define("tan", [](Dual a) { return Dual{std::tan(a.v), a.d / std::pow(std::cos(a.v), 2)}; }),
    define("asin", [](Dual a) {
      return Dual{std::asin(a.v), chain(a.d, 1 / std::sqrt(1 - a.v * a.v))};
    }),
    define("acos", [](Dual a) {
      return Dual{std::acos(a.v), chain(a.d, -1 / std::sqrt(1 - a.v * a.v))};
    }),
    define("atan", [](Dual a) { return Dual{std::atan(a.v), a.d / (1 + a.v * a.v)}; }),
    define("atan2", [](Dual y, Dual x) {
      return Dual{std::atan2(y.v, x.v), chain(x.v * y.d - y.v * x.d, 1 / (x.v * x.v + y.v * y.v))};
    }),
    define("sinh", [](Dual a) { return Dual{std::sinh(a.v), a.d * std::cosh(a.v)}; }),
    define("cosh", [](Dual a) { return Dual{std::cosh(a.v), a.d * std::sinh(a.v)}; }),
    define("tanh", [](Dual a) {
      const double value = std::tanh(a.v);
      return Dual{value, a.d * (1 - value * value)};
    }),
    define("erf", [](Dual a) { return Dual{std::erf(a.v), a.d * erf_slope(a.v)}; }),
    define("erfc", [](Dual a) { return Dual{std::erfc(a.v), -a.d * erf_slope(a.v)}; }),
};
// clang-format on

}  // namespace

std::span<const Operation> operations() { return all_operations; }

const Operation* find_operation(std::string_view name, int arity) {
  const auto* found = std::ranges::find_if(all_operations, [&](const Operation& operation) {
    return operation.name == name && operation.arity == arity;
  });
  return found == all_operations.end() ? nullptr : found;
}

}  // namespace backheat
