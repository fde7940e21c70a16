#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <optional>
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
  /// One for each of the function's symbols; null for their nominal values.
  const double* symbols = nullptr;
  /// The symbol that slopes are taken in, in place of the temperature.
  int by_symbol = -1;

  /// For any variable but time.
  const double* array_of(Variable variable) const {
    if (variable == Variable::temperature) return temperature;
    return position[static_cast<int>(variable) - static_cast<int>(Variable::x)];
  }
};

/// A number in a formula that is supplied when it is evaluated, such as a parameter that is sought.
struct Symbol {
  std::string path;
  double nominal = 0.0;  ///< its guess, or its stated value
};

class Function;
class Program;

/// The names that a formula may use besides T, t, x, y and z.
struct Vocabulary {
  bool has_centroid = false;  ///< `xc`, `yc` and `zc`
  std::vector<std::string> names;
  /// What one of those names stands for: a constant, a symbol or a formula.
  std::function<Function(const std::string&)> meaning;
};

/// Whether formulas give a name a meaning of their own.
bool is_reserved_name(std::string_view name);

/// A known function of temperature, time and position in SI: a constant, a formula or a table.
/// Cheap to copy.
class Function {
 public:
  Function(double constant = 0.0);  // NOLINT(google-explicit-constructor)
  /// scale * (text) + offset.
  static Function formula(const std::string& text, const Origin& origin, double scale = 1.0,
                          double offset = 0.0, const Vocabulary& vocabulary = {});
  /// scale * symbol.
  static Function of_symbol(const Symbol& symbol, double scale = 1.0);
  /// Linear between rows and constant beyond them. Two rows with one argument make a jump, at
  /// which the earlier row holds.
  static Function table(Variable of, std::vector<double> arguments, std::vector<double> values);

  /// The same function with `xc`, `yc` and `zc` set.
  Function centred_at(const Point& centroid) const;

  /// This function times a symbol, or plus one. It must not be a table that has one already.
  Function times(const Symbol& factor) const { return combined(factor, true); }
  Function plus(const Symbol& offset) const { return combined(offset, false); }

  /// The same function with every symbol at its nominal value.
  Function nominal() const;
  /// Of a constant or a formula: emits its code.
  void append_to(Program& program) const;

  std::span<const Symbol> symbols() const;
  /// Whether a symbol moves a jump, as in `t < width`, which no derivative accounts for.
  bool has_symbol_in_jump() const;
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
  Function combined(const Symbol& symbol, bool is_factor) const;

  double constant_ = 0.0;
  std::shared_ptr<const Form> form_;  // null for a constant
};

}  // namespace backheat
