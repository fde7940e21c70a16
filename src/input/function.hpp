#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "algebra/point.hpp"
#include "parallel/error.hpp"

namespace backheat {

enum class Variable { temperature, time, x, y, z };
/// As formulas and `of` spell them.
inline constexpr std::array<std::string_view, 5> variable_names{"T", "t", "x", "y", "z"};

/// Many points at one time, in SI. An array that the function does not depend on may be null.
struct Arguments {
  std::size_t count = 0;
  double time = 0.0;
  const double* temperature = nullptr;
  std::array<const double*, 3> position{};

  /// For any variable but time.
  const double* array_of(Variable variable) const {
    if (variable == Variable::temperature) return temperature;
    return position[static_cast<int>(variable) - static_cast<int>(Variable::x)];
  }
};

/// A known function of temperature, time and position in SI: a constant, a formula or a table.
/// Cheap to copy.
class Function {
 public:
  Function(double constant = 0.0);  // NOLINT(google-explicit-constructor)
  /// scale * (text) + offset. `xc`, `yc` and `zc` are allowed if `with_centroid`.
  static Function formula(const std::string& text, const Origin& origin, double scale = 1.0,
                          double offset = 0.0, bool with_centroid = false);
  /// Linear between rows and constant beyond them. Two rows with one argument make a jump, at
  /// which the earlier row holds.
  static Function table(Variable of, std::vector<double> arguments, std::vector<double> values);

  /// The same function with `xc`, `yc` and `zc` set.
  Function centred_at(const Point& centroid) const;

  bool depends_on(Variable variable) const;
  bool depends_on_position() const;
  bool is_constant() const;
  /// Where the function has a kink or a jump along `variable`, in rising order: a table's rows,
  /// and the constants that a formula compares the variable with. Those that `mod`, `floor` and
  /// `ceil` repeat are followed from zero to `until`.
  std::vector<double> breakpoints(Variable variable, double until = 0.0) const;
  /// Whether this is a table, so that its first and last breakpoints bound its data.
  bool is_table() const;
  /// The values that are known without arguments: a constant, or a table's rows.
  std::span<const double> stated_values() const;

  /// Fills `values`, and `slopes` with the exact derivative in temperature unless it is empty.
  /// Works on whole arrays, so that a formula costs about what compiled code would.
  void evaluate(const Arguments& arguments, std::span<double> values,
                std::span<double> slopes = {}) const;
  double at(const Point& position = {}, double time = 0.0, double temperature = 0.0) const;

 private:
  struct Form;
  double constant_ = 0.0;
  std::shared_ptr<const Form> form_;  // null for a constant
};

}  // namespace backheat
