#pragma once

#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "input/function.hpp"
#include "input/operations.hpp"

namespace backheat {

/// A formula as code for a stack machine whose registers are arrays, so that the cost of
/// interpreting it is shared by all the points of a call. It is built in postfix order, and folds
/// constants as it grows.
class Program {
 public:
  void push_constant(double value);
  void push_variable(Variable variable);
  void push_centroid(int axis);
  void push_symbol(const Symbol& symbol);
  /// Replaces the top `arity` operands with the result of an operation, which must exist.
  void apply(std::string_view name, int arity);

  /// What becomes a constant when one program is appended to another.
  struct Substitution {
    std::optional<Point> centroid;
    bool fixes_symbols = false;  ///< at their nominal values
  };
  /// Pushes the result of another program.
  void append(const Program& other, const Substitution& substitution);

  std::size_t size() const { return code_.size(); }
  const std::vector<Symbol>& symbols() const { return symbols_; }
  bool has_symbol_in_jump() const;
  std::optional<double> constant() const;
  bool uses(Variable variable) const;
  /// Unsorted. Only those where the switching operands are linear in the variable are found.
  std::vector<double> breakpoints(Variable variable, double until) const;

  void run(const Arguments& arguments, std::span<double> values, std::span<double> slopes) const;

 private:
  struct Instruction {
    enum class Kind { constant, variable, centroid, symbol, duplicate, operation };

    Kind kind = Kind::constant;
    double constant = 0.0;
    int index = 0;  ///< the Variable, the centroid's axis, or the symbol's number
    const Operation* operation = nullptr;
  };

  void emit(const Instruction& instruction);
  bool ends_in_constants(std::size_t count) const;
  void raise_top(int exponent);
  /// Adds the breakpoints that there would be if nothing wrapped round after `from`, and returns
  /// where something first does.
  double add_breakpoints_after(double from, Variable variable, std::vector<double>& found) const;
  void run_chunk(const Arguments& arguments, std::size_t first, std::size_t count, bool with_slopes,
                 Register* stack) const;

  std::vector<Instruction> code_;
  std::vector<Symbol> symbols_;
  int depth_ = 0;
  int greatest_depth_ = 0;
};

/// Throws InputError.
Program parse_formula(const std::string& text, const Origin& origin, const Vocabulary& vocabulary);

}  // namespace backheat
