#include "input/units.hpp"

#include <fmt/format.h>
#include <udunits2.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <memory>
#include <vector>

#include "input/limits.hpp"
#include "input/text.hpp"

// UDUNITS knows the units and their sizes. The spelling is read here, because its own grammar takes
// W/mK as per millikelvin, C as coulombs, and W/m K as W K/m.
namespace backheat {
namespace {

using Unit = std::unique_ptr<ut_unit, decltype(&ut_free)>;

Unit own(ut_unit* unit) { return {unit, ut_free}; }

ut_system* unit_system() {
  static ut_system* const system = [] {
    ut_set_error_message_handler(ut_ignore);
    return ut_read_xml(nullptr);
  }();
  if (system == nullptr) {
    throw Error(
        "cannot read the UDUNITS-2 database. Install it (libudunits2-data), or point "
        "UDUNITS2_XML_PATH at udunits2.xml.");
  }
  return system;
}

/// Its size, if the unit is a pure number.
std::optional<double> as_number(ut_unit* unit) {
  if (unit == nullptr || ut_is_dimensionless(unit) == 0) return std::nullopt;
  const Unit one = own(ut_get_dimensionless_unit_one(unit_system()));
  const std::unique_ptr<cv_converter, decltype(&cv_free)> converter(
      ut_get_converter(unit, one.get()), cv_free);
  if (!converter) return std::nullopt;
  return cv_convert_double(converter.get(), 1.0);
}

/// One unit, with or without a prefix. Angles and the like are refused: as pure numbers they would
/// pass any check, and "25 degrees K" would be scaled by pi/180.
Unit look_up(const std::string& word) {
  Unit unit = own(ut_parse(unit_system(), word.c_str(), UT_ASCII));
  if (unit && ut_is_dimensionless(unit.get()) != 0 && word != "percent") unit.reset();
  // Logarithmic units have no powers.
  if (unit && !own(ut_raise(unit.get(), 2))) unit.reset();
  return unit;
}

std::string to_ascii(std::string_view typed) {
  // clang-format off
  constexpr auto spellings = std::to_array<std::array<std::string_view, 2>>({
      {"\u00a0", " "}, {"\u202f", " "}, {"\u2009", " "}, {"·", " "}, {"⋅", " "}, {"∙", " "},
      {"•", " "}, {"×", " "}, {"−", "-"}, {"–", "-"}, {"⁻", "-"}, {"¹", "1"}, {"²", "2"},
      {"³", "3"}, {"⁴", "4"}, {"\u00b5", "u"}, {"\u03bc", "u"}, {"\u03a9", "ohm "},
      {"\u2126", "ohm "}, {"\u212a", "K"}, {"℃", "°C"}, {"℉", "°F"}, {"º", "°"}, {"˚", "°"},
      {"**", "^"}, {" per ", "/"}, {"%", "percent"}, {"DEG", "deg"}, {"Deg", "deg"},
      {"degrees", "°"}, {"degree", "°"}, {"deg.", "°"}, {"deg", "°"}, {"°_", "°"}, {"° ", "°"},
      {"°c", "°C"}, {"°f", "°F"}, {"°K", " K"}, {"°R", " degR"}, {"°C", " C"}, {"°F", " F"}});
  // clang-format on
  std::string text = narrowed(std::string(typed));
  for (const auto& [from, to] : spellings) text = replace_all(text, from, to);
  return std::string(trim(text));
}

struct Factor {
  std::string word;
  int power = 1;
};
using Factors = std::vector<Factor>;

/// Reads products, quotients, powers and brackets.
class Grammar {
 public:
  /// With `long_denominators`, all that follows a slash is below it.
  Grammar(std::string_view text, bool long_denominators)
      : rest_(text), long_denominators_(long_denominators) {}

  std::optional<Factors> parse() {
    if (rest_.starts_with("1/")) rest_.remove_prefix(1);
    Factors factors = product();
    if (failed_ || !rest_.empty()) return std::nullopt;
    return factors;
  }

 private:
  bool took(char sign) {
    if (!rest_.starts_with(sign)) return false;
    rest_.remove_prefix(1);
    return true;
  }

  Factors product() {
    Factors factors;
    bool below = false;
    while (!failed_ && !rest_.empty() && rest_[0] != ')') {
      const bool joined = !factors.empty() && (took('*') || took('.') || took('-'));
      rest_ = trim(rest_);
      below = (!joined && took('/')) || (below && long_denominators_);
      rest_ = trim(rest_);
      for (Factor& factor : power()) {
        if (below) factor.power = -factor.power;
        factors.push_back(std::move(factor));
      }
      rest_ = trim(rest_);
    }
    return factors;
  }

  Factors power() {
    Factors factors;
    if (took('(')) {
      factors = product();
      failed_ = failed_ || !took(')');
    } else if (const auto* end = std::ranges::find_if_not(rest_, is_letter); end != rest_.begin()) {
      factors.push_back({std::string(rest_.begin(), end)});
      rest_.remove_prefix(factors[0].word.size());
    }
    const int raised = exponent();
    for (Factor& factor : factors) {
      factor.power *= raised;
      failed_ = failed_ || factor.power == 0 || std::abs(factor.power) > 9;
    }
    failed_ = failed_ || factors.empty();
    return failed_ ? Factors() : factors;
  }

  int exponent() {
    const bool caret = took('^');
    const bool bracket = caret && took('(');
    const bool negative = rest_.size() > 1 && is_digit(rest_[1]) && took('-');
    if (rest_.empty() || !is_digit(rest_[0])) return caret ? 0 : 1;
    const int size = rest_[0] - '0';
    rest_.remove_prefix(1);
    if (bracket && !took(')')) return 0;
    return negative ? -size : size;
  }

  std::string_view rest_;
  bool long_denominators_;
  bool failed_ = false;
};

/// Parts symbols that were run together, as in kgK or Wm-2. A power belongs to the last of them.
Factors part_symbols(const Factor& factor, bool below_slash) {
  constexpr auto longest_first = std::to_array<std::string_view>(
      {"ohm", "Ohm", "Btu", "BTU", "kW", "mW", "MW", "kJ", "kg", "mm", "cm", "um", "ft",
       "in",  "lb",  "hr",  "W",   "J",  "K",  "C",  "F",  "m",  "g",  "s",  "h"});
  const std::string& word = factor.word;
  const bool has_degree = word.ends_with('C') || word.ends_with('F');
  const bool has_kelvin_below = word.ends_with('K') && factor.power < 0;
  if (word.size() == 1 || (!has_degree && !has_kelvin_below && look_up(word))) return {factor};
  Factors parts;
  for (std::string_view rest = word; !rest.empty(); rest.remove_prefix(parts.back().word.size())) {
    const auto* part = std::ranges::find_if(
        longest_first, [&](std::string_view symbol) { return rest.starts_with(symbol); });
    if (part == longest_first.end()) return {};
    parts.push_back({std::string(*part), below_slash && factor.power < 0 ? -1 : 1});
  }
  parts.back().power = factor.power;
  return parts;
}

/// A degree's size and its scale's zero, in kelvin.
std::optional<Conversion> temperature_scale(const std::string& word) {
  const std::string lower = lower_case(word);
  if (word == "C" || lower == "celsius" || lower == "centigrade") return Conversion{1.0, 273.15};
  if (word == "F" || lower == "fahrenheit") return Conversion{5.0 / 9.0, 459.67 * 5.0 / 9.0};
  return std::nullopt;
}

struct Reading {
  Unit unit = own(nullptr);  ///< null if the text is no unit
  double offset = 0.0;
};

Reading read_unit(std::string_view typed, bool long_denominators) {
  if (typed.size() > limits::unit_bytes) return {};
  const std::string text = to_ascii(typed);
  Reading reading{own(ut_get_dimensionless_unit_one(unit_system()))};
  if (text == "1" || text == "-") return reading;
  const auto factors = Grammar(text, long_denominators).parse();
  if (!factors || factors->empty()) return {};
  for (const Factor& factor : *factors) {
    const Factors parts = temperature_scale(factor.word)
                              ? Factors{factor}
                              : part_symbols(factor, text.find_first_of("/(") != std::string::npos);
    if (parts.empty()) return {};
    for (const auto& [word, power] : parts) {
      const auto scale = temperature_scale(word);
      const Unit base = scale ? own(ut_scale(scale->scale, look_up("K").get())) : look_up(word);
      if (!base) return {};
      if (scale && factors->size() == 1 && parts.size() == 1) reading.offset = scale->offset;
      reading.unit = own(ut_multiply(reading.unit.get(), own(ut_raise(base.get(), power)).get()));
    }
  }
  return reading;
}

std::string example_of(const Dimension& dimension) {
  if (dimension.unit == "1") return "a plain number";
  if (dimension.unit == "K") return "K, degC or degF";
  if (dimension.unit == "m") return "m, mm or um";
  if (dimension.unit == "s") return "s, ms, min or h";
  return "a unit such as " + in_quotes(dimension.unit);
}

}  // namespace

Dimension dimension_of(Variable variable) {
  if (variable == Variable::temperature) return "K";
  return variable == Variable::time ? "s" : "m";
}

bool Conversion::is_close_to(const Conversion& other) const {
  return std::abs(scale - other.scale) <= 1e-9 * scale && std::abs(offset - other.offset) <= 1e-9;
}

std::optional<Conversion> find_conversion(std::string_view unit, const Dimension& dimension) {
  if (unit == dimension.unit) return Conversion{};
  const Reading wanted = read_unit(dimension.unit, true);
  for (const bool long_denominators : {true, false}) {
    const Reading given = read_unit(unit, long_denominators);
    if (!given.unit) continue;
    // Not ut_are_convertible, which would take a conductance for a resistance.
    const auto scale = as_number(own(ut_divide(given.unit.get(), wanted.unit.get())).get());
    if (!scale || !std::isnormal(*scale)) continue;
    return Conversion{*scale, dimension.is_absolute_temperature() ? given.offset : 0.0};
  }
  return std::nullopt;
}

bool is_unit(std::string_view text) { return read_unit(text, true).unit != nullptr; }

Conversion conversion_of(std::string_view unit, const Dimension& dimension, const Origin& origin) {
  if (const auto conversion = find_conversion(unit, dimension)) return *conversion;
  origin.fail(
      fmt::format("the unit {} {}. Use {}.", in_quotes(unit),
                  is_unit(unit) ? "has the wrong dimension" : "is unknown (capital letters matter)",
                  example_of(dimension)));
}

Dimension dimension_of_unit(std::string_view unit, const Origin& origin) {
  if (unit.empty()) return "1";
  const Reading given = read_unit(unit, true);
  if (!given.unit) {
    origin.fail(fmt::format("the unit {} is unknown (capital letters matter).", in_quotes(unit)));
  }
  // The spellings that engineers expect; any other dimension is shown in base units.
  for (const char* common :
       {"1",     "K",       "m",         "s",       "W",        "J",         "A",          "V",
        "ohm",   "kg",      "m^2",       "m^3",     "1/K",      "1/s",       "1/m",        "K/s",
        "K/m",   "K/W",     "W/K",       "J/K",     "W/m",      "W/m^2",     "W/m^3",      "J/m^2",
        "J/kg",  "W/(m K)", "W/(m^2 K)", "m^2 K/W", "J/(kg K)", "J/(m^2 K)", "J/(m^3 K)",  "kg/m^3",
        "m^2/s", "m/s",     "ohm m",     "V/K",     "K/V",      "W/(m K^2)", "J/(kg K^2)", "Pa"}) {
    const Reading wanted = read_unit(common, true);
    if (as_number(own(ut_divide(given.unit.get(), wanted.unit.get())).get())) return common;
  }
  std::array<char, limits::unit_bytes> text{};
  ut_format(given.unit.get(), text.data(), text.size() - 1, UT_ASCII | UT_DEFINITION);
  // As in "0.001 m2.kg.s-3": a factor, then the base units.
  const std::string_view definition = text.data();
  const std::string base(definition.substr(definition.rfind(' ') + 1));
  if (!find_conversion(unit, base))
    origin.fail(fmt::format("the unit {} has no form in SI.", in_quotes(unit)));
  return replace_all(base, ".", " ");
}

std::string unit_of_quantity(std::string_view text) {
  const std::string plain = narrowed(replace_all(trim(text), "−", "-"));
  std::string_view rest = plain;
  // What is no number, or has a decimal comma, gets its message when it is read.
  if (!take_number(rest) || rest.find_first_of(",+*") == 0) return "";
  return std::string(trim(rest));
}

double bare_quantity(double number, const Dimension& dimension, const Origin& origin) {
  if (dimension.bare_unit) return number * *dimension.bare_unit;
  if (dimension.is_absolute_temperature()) {
    origin.fail(
        fmt::format(R"(a temperature needs its unit. Write "{0} degC" or "{0} K".)", number));
  }
  if (dimension.needs_unit()) {
    origin.fail(fmt::format(R"(a length needs its unit. Write "{0} mm" or "{0} m".)", number));
  }
  return number;
}

double parse_quantity(std::string_view text, const Dimension& dimension, const Origin& origin) {
  const std::string plain = narrowed(replace_all(trim(text), "−", "-"));
  std::string_view rest = plain;
  const auto number = take_number(rest);
  if (rest.size() > 1 && rest[0] == ',' && is_digit(rest[1])) {
    origin.fail(in_quotes(text) +
                " has a comma. Write decimals with a point, and thousands plain.");
  }
  rest = trim(rest);
  if (!number || rest.find_first_of("+-*") == 0 || rest.find('+') != std::string_view::npos) {
    origin.fail(fmt::format(
        R"({} is not a number and a unit, such as "2.5{}". A formula is {{ formula = "..." }}.)",
        in_quotes(text), dimension.unit == "1" ? "" : " " + dimension.unit));
  }
  if (rest.empty()) return bare_quantity(*number, dimension, origin);
  const double value = conversion_of(rest, dimension, origin)(*number);
  if (!std::isfinite(value)) origin.fail(in_quotes(text) + " is too large.");
  return value;
}

}  // namespace backheat
