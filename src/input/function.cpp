#include "input/function.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <optional>
#include "input/program.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

struct Table {
  Variable of = Variable::time;
  std::vector<double> arguments;
  std::vector<double> values;
  std::vector<double> slopes;    ///< just before each row, and beyond the last
  std::optional<Symbol> symbol;  ///< which multiplies its values, or else is added to them
  bool is_factor = false;

  /// From its own values and slopes to those with the symbol.
  void apply_symbol(const Arguments& where, std::span<double> results,
                    std::span<double> derivatives) const {
    const double number = where.symbols != nullptr ? where.symbols[0] : symbol->nominal;
    for (std::size_t i = 0; i < where.count && !derivatives.empty(); ++i) {
      if (where.by_symbol >= 0) {
        derivatives[i] = is_factor ? results[i] : 1.0;
      } else if (is_factor) {
        derivatives[i] *= number;
      }
    }
    for (double& result : results.first(where.count))
      result = is_factor ? result * number : result + number;
  }

  /// The value and slope. `row` is the first at or beyond the last argument, and is tried first,
  /// as neighbouring points tend to share it.
  std::pair<double, double> at(double argument, std::size_t& row) const {
    const std::size_t count = arguments.size();
    if ((row > 0 && argument <= arguments[row - 1]) || (row < count && argument > arguments[row])) {
      row = std::ranges::lower_bound(arguments, argument) - arguments.begin();
    }
    const std::size_t anchor = std::min(row, count - 1);
    return {values[anchor] + slopes[row] * (argument - arguments[anchor]), slopes[row]};
  }
};

}  // namespace

struct Function::Form {
  static Function of(Program program) {
    if (const auto constant = program.constant()) return *constant;
    Form form;
    for (std::size_t i = 0; i < form.uses.size(); ++i) {
      form.uses.at(i) = program.uses(static_cast<Variable>(i));
    }
    form.program = std::move(program);
    Function function;
    function.form_ = std::make_shared<const Form>(std::move(form));
    return function;
  }

  std::array<bool, variable_names.size()> uses{};
  Program program;
  Table table;  ///< empty for a formula
};

Function::Function(double constant) : constant_(constant) {}

Function Function::formula(const std::string& text, const Origin& origin, double scale,
                           double offset, const Vocabulary& vocabulary) {
  Program program = parse_formula(text, origin, vocabulary);
  if (scale != 1.0) {
    program.push_constant(scale);
    program.apply("*", 2);
  }
  if (offset != 0.0) {
    program.push_constant(offset);
    program.apply("+", 2);
  }
  if (!std::isfinite(program.constant().value_or(0.0))) {
    origin.fail("the formula " + in_quotes(text) + " does not give a finite number.");
  }
  return Form::of(std::move(program));
}

Function Function::of_symbol(const Symbol& symbol, double scale) {
  Program program;
  program.push_symbol(symbol);
  if (scale != 1.0) {
    program.push_constant(scale);
    program.apply("*", 2);
  }
  return Form::of(std::move(program));
}

Function Function::table(Variable of, std::vector<double> arguments, std::vector<double> values) {
  if (arguments.empty() || arguments.size() != values.size() ||
      !std::ranges::is_sorted(arguments)) {
    throw Error("a table needs a value for each argument, and arguments that never fall");
  }
  std::vector<double> slopes(arguments.size() + 1, 0.0);
  for (std::size_t row = 1; row < arguments.size(); ++row) {
    const double width = arguments[row] - arguments[row - 1];
    if (width > 0) slopes[row] = (values[row] - values[row - 1]) / width;
  }
  Form form{.table = {of, std::move(arguments), std::move(values), std::move(slopes)}};
  form.uses.at(static_cast<int>(of)) = true;
  Function function;
  function.form_ = std::make_shared<const Form>(std::move(form));
  return function;
}

Function Function::centred_at(const Point& centroid) const {
  if (is_constant() || is_table()) return *this;
  Program program;
  program.append(form_->program, {.centroid = centroid});
  return Form::of(std::move(program));
}

Function Function::combined(const Symbol& symbol, bool is_factor) const {
  if (is_table()) {
    Form form = *form_;
    form.table.symbol = symbol;
    form.table.is_factor = is_factor;
    Function function;
    function.form_ = std::make_shared<const Form>(std::move(form));
    return function;
  }
  Program program;
  append_to(program);
  program.push_symbol(symbol);
  program.apply(is_factor ? "*" : "+", 2);
  return Form::of(std::move(program));
}

Function Function::nominal() const {
  if (symbols().empty()) return *this;
  if (is_table()) {
    const Table& own = form_->table;
    std::vector<double> rows = own.values;
    own.apply_symbol({.count = rows.size()}, rows, {});
    return table(own.of, own.arguments, std::move(rows));
  }
  Program program;
  program.append(form_->program, {.fixes_symbols = true});
  return Form::of(std::move(program));
}

void Function::append_to(Program& program) const {
  if (is_constant()) return program.push_constant(constant_);
  program.append(form_->program, {});
}

std::span<const Symbol> Function::symbols() const {
  if (is_table() && form_->table.symbol) return {&*form_->table.symbol, 1};
  return form_ ? std::span(form_->program.symbols()) : std::span<const Symbol>();
}

bool Function::has_symbol_in_jump() const { return form_ && form_->program.has_symbol_in_jump(); }

bool Function::depends_on(Variable variable) const {
  return form_ && form_->uses.at(static_cast<int>(variable));
}

bool Function::depends_on_position() const {
  return depends_on(Variable::x) || depends_on(Variable::y) || depends_on(Variable::z);
}

bool Function::is_constant() const { return !form_; }

bool Function::is_table() const { return form_ && !form_->table.arguments.empty(); }

std::span<const double> Function::stated_values() const {
  if (is_constant()) return {&constant_, 1};
  return form_->table.values;
}

std::vector<double> Function::breakpoints(Variable variable, double until) const {
  if (!depends_on(variable)) return {};
  std::vector<double> found =
      is_table() ? form_->table.arguments : form_->program.breakpoints(variable, until);
  std::ranges::sort(found);
  found.erase(std::unique(found.begin(), found.end()), found.end());
  return found;
}

void Function::evaluate(const Arguments& arguments, std::span<double> values,
                        std::span<double> slopes) const {
  if (form_ && !is_table()) {
    form_->program.run(arguments, values, slopes);
    return;
  }
  const bool has_slopes = !slopes.empty() && depends_on(Variable::temperature);
  if (!slopes.empty() && !has_slopes) std::fill_n(slopes.begin(), arguments.count, 0.0);
  std::size_t row = 0;
  if (is_constant() || depends_on(Variable::time)) {
    const double value = is_constant() ? constant_ : form_->table.at(arguments.time, row).first;
    std::fill_n(values.begin(), arguments.count, value);
  } else {
    const double* argument = arguments.array_of(form_->table.of);
    for (std::size_t i = 0; i < arguments.count; ++i) {
      const auto [value, slope] = form_->table.at(argument[i], row);
      values[i] = value;
      if (has_slopes) slopes[i] = slope;
    }
  }
  if (form_ && form_->table.symbol) form_->table.apply_symbol(arguments, values, slopes);
}

double Function::at(const Point& position, double time, double temperature) const {
  double value = 0.0;
  evaluate({1, time, &temperature, {position.data(), &position[1], &position[2]}}, {&value, 1});
  return value;
}

}  // namespace backheat
