#include "input/program.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace backheat {
namespace {

constexpr int greatest_multiplied_power = 32;
constexpr std::size_t most_breakpoints = 1'000'000;

// What is the same at every point, such as sin(t), is worked out once.
void operate(const Operation& operation, Register* operands, std::size_t count) {
  bool varies = false;
  bool has_slopes = false;
  for (int k = 0; k < operation.arity; ++k) {
    varies = varies || operands[k].varies;
    has_slopes = has_slopes || operands[k].has_slopes;
  }
  (has_slopes ? operation.values_and_slopes : operation.values)(operands, varies ? count : 1);
  operands->varies = varies;
  operands->has_slopes = has_slopes;
}

void load_uniform(Register& target, double value) {
  target.values[0] = value;
  target.varies = false;
  target.has_slopes = false;
}

void load_array(Register& target, const double* values, std::size_t count, bool with_unit_slope) {
  std::copy_n(values, count, target.values.begin());
  if (with_unit_slope) std::fill_n(target.slopes.begin(), count, 1.0);
  target.varies = true;
  target.has_slopes = with_unit_slope;
}

// Only a register that varies can carry slopes.
void seed(Register& target, std::size_t count) {
  target.spell_out(count, false);
  std::fill_n(target.slopes.begin(), count, 1.0);
  target.varies = true;
  target.has_slopes = true;
}

void duplicate(const Register& source, Register& target, std::size_t count) {
  std::copy_n(source.values.begin(), source.varies ? count : 1, target.values.begin());
  if (source.has_slopes) std::copy_n(source.slopes.begin(), count, target.slopes.begin());
  target.varies = source.varies;
  target.has_slopes = source.has_slopes;
}

/// slope * variable + intercept, or NaNs for anything else.
struct Line {
  double slope = std::numeric_limits<double>::quiet_NaN();
  double intercept = std::numeric_limits<double>::quiet_NaN();
};

/// From one jump of `mod`, `floor` or `ceil` to the next.
struct Stretch {
  double from;
  double to = HUGE_VAL;

  /// The floor of a line here, which may bring the end nearer.
  double floor_of(Line line) {
    const double start = line.slope * from + line.intercept;
    if (line.slope == 0) return std::floor(start);
    const double nudge = std::copysign(1e-12 * (1 + std::abs(start)), line.slope);
    const double whole = std::floor(start + nudge);
    const double jump = (whole + (line.slope > 0 ? 1 : 0) - line.intercept) / line.slope;
    if (jump > from) to = std::min(to, jump);
    return whole;
  }
};

Line combine(const Operation& operation, std::span<const Line> operands, Stretch& stretch) {
  const Line a = operands.front();
  const Line b = operands.back();
  const std::string_view name = operation.name;
  if (name == "floor") return {0.0, stretch.floor_of(a)};
  if (name == "ceil") return {0.0, -stretch.floor_of({-a.slope, -a.intercept})};
  if (name == "mod" && b.slope == 0) {
    const double turns = stretch.floor_of({a.slope / b.intercept, a.intercept / b.intercept});
    return {a.slope, a.intercept - turns * b.intercept};
  }
  if (name == "-" && operation.arity == 1) return {-a.slope, -a.intercept};
  if (name == "+") return {a.slope + b.slope, a.intercept + b.intercept};
  if (name == "-") return {a.slope - b.slope, a.intercept - b.intercept};
  if (name == "/" && b.slope == 0) return {a.slope / b.intercept, a.intercept / b.intercept};
  if (name == "*" && a.slope * b.slope == 0) {
    return {a.slope * b.intercept + a.intercept * b.slope, a.intercept * b.intercept};
  }
  return {};
}

void add_breakpoints(const Operation& operation, std::span<const Line> operands,
                     std::vector<double>& breakpoints) {
  const auto add_crossing = [&](Line other) {
    const double at = (other.intercept - operands[0].intercept) / (operands[0].slope - other.slope);
    if (std::isfinite(at)) breakpoints.push_back(at);
  };
  if (operation.breakpoint == Operation::Breakpoint::at_zero) add_crossing({0.0, 0.0});
  if (operation.breakpoint == Operation::Breakpoint::at_equality) {
    std::ranges::for_each(operands.subspan(1), add_crossing);
  }
}

}  // namespace

void Program::emit(const Instruction& instruction) {
  code_.push_back(instruction);
  depth_ += instruction.operation != nullptr ? 1 - instruction.operation->arity : 1;
  greatest_depth_ = std::max(greatest_depth_, depth_);
}

void Program::push_constant(double value) { emit({Instruction::Kind::constant, value}); }

void Program::push_variable(Variable variable) {
  emit({Instruction::Kind::variable, 0.0, static_cast<int>(variable)});
}

void Program::push_centroid(int axis) { emit({Instruction::Kind::centroid, 0.0, axis}); }

void Program::push_symbol(const Symbol& symbol) {
  const auto index = std::ranges::find(symbols_, symbol.path, &Symbol::path) - symbols_.begin();
  if (index == std::ssize(symbols_)) symbols_.push_back(symbol);
  emit({Instruction::Kind::symbol, symbol.nominal, static_cast<int>(index)});
}

bool Program::ends_in_constants(std::size_t count) const {
  return std::ranges::all_of(std::span(code_).last(count), [](const Instruction& instruction) {
    return instruction.kind == Instruction::Kind::constant;
  });
}

// By repeated squaring.
void Program::raise_top(int exponent) {
  if (exponent == 1) return;
  if (exponent % 2 == 1) emit({Instruction::Kind::duplicate});
  raise_top(exponent / 2);
  apply("^2", 1);
  if (exponent % 2 == 1) apply("*", 2);
}

void Program::apply(std::string_view name, int arity) {
  const Operation* operation = find_operation(name, arity);
  const auto pop_constant = [&] {
    const double value = code_.back().constant;
    code_.pop_back();
    --depth_;
    return value;
  };
  if (ends_in_constants(arity)) {
    std::vector<Register> operands(arity);
    for (int k = arity - 1; k >= 0; --k) load_uniform(operands[k], pop_constant());
    operate(*operation, operands.data(), 1);
    push_constant(operands[0].values[0]);
    return;
  }
  if (name == "pow" && ends_in_constants(1)) {
    const double size = std::abs(code_.back().constant);
    if (size >= 1 && size <= greatest_multiplied_power && size == std::floor(size)) {
      const bool reciprocal = pop_constant() < 0;
      raise_top(static_cast<int>(size));
      if (reciprocal) apply("1/", 1);
      return;
    }
  }
  emit({Instruction::Kind::operation, 0.0, 0, operation});
}

void Program::append(const Program& other, const Substitution& substitution) {
  using Kind = Instruction::Kind;
  for (const Instruction& instruction : other.code_) {
    if (instruction.kind == Kind::centroid && substitution.centroid) {
      push_constant(substitution.centroid->at(instruction.index));
    } else if (instruction.kind == Kind::symbol && substitution.fixes_symbols) {
      push_constant(instruction.constant);
    } else if (instruction.kind == Kind::symbol) {
      push_symbol(other.symbols_[instruction.index]);
    } else if (instruction.kind == Kind::operation) {
      apply(instruction.operation->name, instruction.operation->arity);
    } else if (instruction.kind == Kind::duplicate && ends_in_constants(1)) {
      push_constant(code_.back().constant);
    } else {
      emit(instruction);
    }
  }
}

bool Program::has_symbol_in_jump() const {
  constexpr std::array<std::string_view, 11> jumps{
      "<", "<=", ">", ">=", "==", "!=", "step", "sign", "floor", "ceil", "mod"};
  std::vector<bool> stack;  // whether each operand depends on a symbol
  for (const Instruction& instruction : code_) {
    bool depends = instruction.kind == Instruction::Kind::symbol ||
                   (instruction.kind == Instruction::Kind::duplicate && stack.back());
    if (const Operation* operation = instruction.operation) {
      for (int k = 0; k < operation->arity; ++k, stack.pop_back())
        depends = depends || stack.back();
      if (depends && std::ranges::count(jumps, operation->name) > 0) return true;
    }
    stack.push_back(depends);
  }
  return false;
}

std::optional<double> Program::constant() const {
  if (code_.size() == 1 && ends_in_constants(1)) return code_[0].constant;
  return std::nullopt;
}

bool Program::uses(Variable variable) const {
  return std::ranges::any_of(code_, [&](const Instruction& instruction) {
    return instruction.kind == Instruction::Kind::variable &&
           instruction.index == static_cast<int>(variable);
  });
}

std::vector<double> Program::breakpoints(Variable variable, double until) const {
  std::vector<double> all;
  for (double from = 0.0;;) {
    std::vector<double> found;
    const double to = add_breakpoints_after(from, variable, found);
    const bool is_last = !(to < until) || all.size() > most_breakpoints;
    for (const double breakpoint : found) {
      if ((from == 0.0 || breakpoint > from) && (is_last || breakpoint < to))
        all.push_back(breakpoint);
    }
    if (is_last) return all;
    all.push_back(from = to);
  }
}

double Program::add_breakpoints_after(double from, Variable variable,
                                      std::vector<double>& found) const {
  Stretch stretch{from};
  std::vector<Line> stack;
  for (const Instruction& instruction : code_) {
    Line line;
    if (instruction.kind == Instruction::Kind::constant ||
        instruction.kind == Instruction::Kind::symbol) {
      line = {0.0, instruction.constant};
    } else if (instruction.kind == Instruction::Kind::variable) {
      if (instruction.index == static_cast<int>(variable)) line = {1.0, 0.0};
    } else if (instruction.kind == Instruction::Kind::operation) {
      const auto operands = std::span(stack).last(instruction.operation->arity);
      add_breakpoints(*instruction.operation, operands, found);
      line = combine(*instruction.operation, operands, stretch);
      stack.resize(stack.size() - operands.size());
    }
    stack.push_back(line);
  }
  return stretch.to;
}

void Program::run_chunk(const Arguments& arguments, std::size_t first, std::size_t count,
                        bool with_slopes, Register* stack) const {
  Register* next = stack;
  for (const Instruction& instruction : code_) {
    switch (instruction.kind) {
      case Instruction::Kind::constant:
      case Instruction::Kind::centroid:
        load_uniform(*next, instruction.constant);
        break;
      case Instruction::Kind::symbol:
        load_uniform(*next, arguments.symbols != nullptr ? arguments.symbols[instruction.index]
                                                         : instruction.constant);
        if (with_slopes && instruction.index == arguments.by_symbol) seed(*next, count);
        break;
      case Instruction::Kind::variable:
        if (const auto variable = static_cast<Variable>(instruction.index);
            variable == Variable::time) {
          load_uniform(*next, arguments.time);
        } else {
          load_array(*next, arguments.array_of(variable) + first, count,
                     with_slopes && arguments.by_symbol < 0 && variable == Variable::temperature);
        }
        break;
      case Instruction::Kind::duplicate:
        duplicate(*(next - 1), *next, count);
        break;
      case Instruction::Kind::operation:
        next -= instruction.operation->arity;
        operate(*instruction.operation, next, count);
        break;
    }
    ++next;
  }
  stack->spell_out(count, with_slopes);
}

void Program::run(const Arguments& arguments, std::span<double> values,
                  std::span<double> slopes) const {
  thread_local std::vector<Register> stack;
  if (std::cmp_less(stack.size(), greatest_depth_)) stack.resize(greatest_depth_);
  for (std::size_t first = 0; first < arguments.count; first += Register::size) {
    const std::size_t count = std::min(Register::size, arguments.count - first);
    run_chunk(arguments, first, count, !slopes.empty(), stack.data());
    std::copy_n(stack[0].values.begin(), count, &values[first]);
    if (!slopes.empty()) std::copy_n(stack[0].slopes.begin(), count, &slopes[first]);
  }
}

}  // namespace backheat
