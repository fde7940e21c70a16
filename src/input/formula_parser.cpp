#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>
#include <numbers>

#include "input/limits.hpp"
#include "input/program.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

constexpr std::array<std::string_view, 3> centroid_names{"xc", "yc", "zc"};

/// Recursive descent, with one function for each level of precedence, loosest first.
class Parser {
 public:
  Parser(std::string text, const Origin& origin, const Vocabulary& vocabulary)
      : text_(std::move(text)), rest_(text_), origin_(origin), vocabulary_(vocabulary) {}

  Program parse() {
    conditional();
    skip_spaces();
    if (rest_.starts_with(',')) fail("a comma is out of place. Write decimals with a point.");
    if (rest_.starts_with('=')) fail("give only the right-hand side, and compare with ==.");
    if (rest_.starts_with(')')) fail("this ) closes nothing.");
    if (!rest_.empty()) fail("an operator is missing. Write products with *, and units in `unit`.");
    return std::move(program_);
  }

 private:
  [[noreturn]] void fail(const std::string& message) const {
    origin_.fail(fmt::format("in the formula {}, at {}: {}", in_quotes(text_),
                             rest_.empty() ? "its end" : in_quotes(rest_), message));
  }

  void skip_spaces() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
  }

  /// Takes the first of `signs` that comes next, and returns it; or returns nothing.
  std::string_view take(std::initializer_list<std::string_view> signs) {
    skip_spaces();
    for (const std::string_view sign : signs) {
      if (!rest_.starts_with(sign)) continue;
      rest_.remove_prefix(sign.size());
      return sign;
    }
    return {};
  }
  bool took(std::string_view sign) { return !take({sign}).empty(); }

  void expect(std::string_view sign) {
    if (!took(sign)) fail(fmt::format("expected {}", in_quotes(sign)));
  }

  void nested(void (Parser::*rule)()) {
    if (++depth_ > limits::nesting) fail(fmt::format("it nests over {} deep.", limits::nesting));
    (this->*rule)();
    --depth_;
  }

  void left_to_right(std::initializer_list<std::string_view> signs, void (Parser::*operand)()) {
    (this->*operand)();
    for (auto sign = take(signs); !sign.empty(); sign = take(signs)) {
      (this->*operand)();
      program_.apply(sign, 2);
    }
  }

  void conditional() {
    left_to_right({"||"}, &Parser::conjunction);
    if (!took("?")) return;
    nested(&Parser::conditional);
    expect(":");
    nested(&Parser::conditional);
    program_.apply("if", 3);
  }

  void conjunction() { left_to_right({"&&"}, &Parser::comparison); }

  void comparison() {
    const auto take_sign = [&] { return take({"<=", ">=", "==", "!=", "<", ">"}); };
    sum();
    const std::string_view sign = take_sign();
    if (sign.empty()) return;
    sum();
    program_.apply(sign, 2);
    if (!take_sign().empty()) fail("comparisons do not chain. Write a < b && b < c.");
  }

  void sum() { left_to_right({"+", "-"}, &Parser::product); }
  void product() { left_to_right({"*", "/"}, &Parser::signed_power); }

  void signed_power() {
    if (const std::string_view sign = take({"-", "+", "!"}); !sign.empty()) {
      nested(&Parser::signed_power);
      if (sign != "+") program_.apply(sign, 1);
      return;
    }
    primary();
    if (take({"^", "**"}).empty()) return;
    nested(&Parser::signed_power);
    program_.apply("pow", 2);
  }

  void primary() {
    if (took("(")) {
      nested(&Parser::conditional);
      expect(")");
    } else if (!rest_.empty() && is_letter(rest_[0])) {
      name();
    } else if (const auto number = take_number(rest_)) {
      program_.push_constant(*number);
    } else {
      fail("expected a number, a name or a bracket.");
    }
  }

  void name() {
    const auto* end = std::ranges::find_if_not(
        rest_, [](char c) { return is_letter(c) || is_digit(c) || c == '_'; });
    const std::string_view word(rest_.begin(), end);
    const auto* variable = std::ranges::find(variable_names, word);
    const auto* centroid = std::ranges::find(centroid_names, word);
    const auto function = std::ranges::find(operations(), word, &Operation::name);
    if (variable != variable_names.end()) {
      program_.push_variable(static_cast<Variable>(variable - variable_names.begin()));
    } else if (centroid != centroid_names.end()) {
      if (!vocabulary_.has_centroid) fail("a group's centroid is known only with `each = true`.");
      program_.push_centroid(static_cast<int>(centroid - centroid_names.begin()));
    } else if (word == "pi") {
      program_.push_constant(std::numbers::pi);
    } else if (std::ranges::count(vocabulary_.names, word) > 0) {
      vocabulary_.meaning(std::string(word)).append_to(program_);
      // Names that repeat each other could double the code at every level.
      if (program_.size() > 4 * limits::formula_bytes)
        fail("with its names spelt out it is too long.");
    } else if (function == operations().end()) {
      fail_on_unknown(word);
    }
    rest_.remove_prefix(word.size());
    if (function != operations().end()) call(*function);
  }

  void call(const Operation& function) {
    const bool takes_more = function.name == "min" || function.name == "max";
    expect("(");
    int count = 0;
    do {
      nested(&Parser::conditional);
      if (++count == function.arity && takes_more) {
        program_.apply(function.name, count--);
        if (took(")")) return;
      }
    } while (took(","));
    expect(")");
    if (count != function.arity) {
      fail(fmt::format("{} takes {} argument{}, not {}.", function.name, function.arity,
                       function.arity == 1 ? "" : "s", count));
    }
    program_.apply(function.name, count);
  }

  [[noreturn]] void fail_on_unknown(std::string_view word) const {
    std::vector<std::string> known(variable_names.begin(), variable_names.end());
    if (vocabulary_.has_centroid)
      known.insert(known.end(), centroid_names.begin(), centroid_names.end());
    known.insert(known.end(), vocabulary_.names.begin(), vocabulary_.names.end());
    known.emplace_back("pi");
    for (const Operation& operation : operations()) {
      if (is_letter(operation.name[0])) known.emplace_back(operation.name);
    }
    fail(fmt::format("{} is unknown.{} The names are {}.", in_quotes(word), suggestion(word, known),
                     list_in_words(known, "and")));
  }

  std::string text_;
  std::string_view rest_;
  const Origin& origin_;
  const Vocabulary& vocabulary_;
  int depth_ = 0;
  Program program_;
};

}  // namespace

bool is_reserved_name(std::string_view name) {
  return name == "pi" || std::ranges::count(variable_names, name) > 0 ||
         std::ranges::count(centroid_names, name) > 0 ||
         std::ranges::count(operations(), name, &Operation::name) > 0;
}

Program parse_formula(const std::string& text, const Origin& origin, const Vocabulary& vocabulary) {
  if (text.size() > limits::formula_bytes) {
    origin.fail(fmt::format("the formula is longer than the limit of {} characters. Use a table.",
                            limits::formula_bytes));
  }
  // As pasted from a paper.
  constexpr std::array<std::array<std::string_view, 2>, 7> typeset{{{"−", "-"},
                                                                    {"×", "*"},
                                                                    {"·", "*"},
                                                                    {"π", "pi"},
                                                                    {"²", "^2 "},
                                                                    {"³", "^3 "},
                                                                    {"\u00a0", " "}}};
  std::string plain = text;
  for (const auto& [from, to] : typeset) plain = replace_all(plain, from, to);
  return Parser(std::move(plain), origin, vocabulary).parse();
}

}  // namespace backheat
