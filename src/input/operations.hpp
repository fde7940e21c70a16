#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <span>
#include <string_view>

namespace backheat {

/// One level of a formula's stack: a chunk of values, and their derivatives in temperature.
struct alignas(64) Register {
  static constexpr std::size_t size = 256;

  /// Sets the values and slopes that were left implied.
  void spell_out(std::size_t count, bool with_slopes) {
    if (!varies) std::fill_n(values.begin(), count, double{values[0]});
    if (with_slopes && !has_slopes) std::fill_n(slopes.begin(), count, 0.0);
  }

  std::array<double, size> values;
  std::array<double, size> slopes;
  bool varies = false;      ///< if not, only values[0] is set
  bool has_slopes = false;  ///< if not, they are zero and unset
};

/// An operator or function of formulas. Its kernels read `arity` neighbouring registers and leave
/// the result in the first.
struct Operation {
  using Kernel = void (*)(Register* operands, std::size_t count);
  /// Where the result may have a kink or a jump: where the first operand is zero, or equals
  /// another.
  enum class Breakpoint { none, at_zero, at_equality };

  std::string_view name;
  int arity = 0;
  Kernel values = nullptr;
  Kernel values_and_slopes = nullptr;
  Breakpoint breakpoint = Breakpoint::none;
};

std::span<const Operation> operations();
/// Null if there is none. Operators go by their signs, and "-" has one form for each arity.
const Operation* find_operation(std::string_view name, int arity);

}  // namespace backheat
