#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "input/function.hpp"
#include "parallel/error.hpp"

namespace backheat {

/// What a number measures.
struct Dimension {
  Dimension(std::string si_unit, bool is_difference = false)  // NOLINT(google-explicit-constructor)
      : unit(std::move(si_unit)), difference(is_difference) {}
  Dimension(const char* si_unit) : unit(si_unit) {}  // NOLINT(google-explicit-constructor)

  bool is_temperature() const { return unit == "K"; }
  bool is_absolute_temperature() const { return is_temperature() && !difference; }
  /// Whether a bare number would too often be meant in another unit than SI.
  bool needs_unit() const { return is_absolute_temperature() || unit == "m"; }

  std::string unit;         ///< in SI, such as "W/(m K)"; "1" for a pure number
  bool difference = false;  ///< for "K": degC and degF have no offset
  /// What a bare number stands for, in SI, where the case says so: the mesh's unit.
  std::optional<double> bare_unit;
};

Dimension dimension_of(Variable variable);

/// Takes a number in some unit to SI.
struct Conversion {
  double scale = 1.0;
  double offset = 0.0;

  double operator()(double number) const { return scale * number + offset; }
  bool is_close_to(const Conversion& other) const;
};

/// Reads a unit as people type it: W/mK, W/m·K, W/m2K, J/kg-K, µm, °C, C. The dimension settles
/// how far a denominator reaches. Nothing if it is no unit, or has another dimension.
std::optional<Conversion> find_conversion(std::string_view unit, const Dimension& dimension);
/// The same, but throws an InputError that gives the right spelling.
Conversion conversion_of(std::string_view unit, const Dimension& dimension, const Origin& origin);
/// Whether the text is a unit of any dimension.
bool is_unit(std::string_view text);

/// The dimension of a unit that no key prescribes. All that follows a slash is below it. Throws
/// InputError.
Dimension dimension_of_unit(std::string_view unit, const Origin& origin);
/// The unit that follows the number in a text such as "70 um"; empty if there is none.
std::string unit_of_quantity(std::string_view text);

/// A number and its unit, such as "70 um", in SI. Throws InputError.
double parse_quantity(std::string_view text, const Dimension& dimension, const Origin& origin);
/// A number that came without a unit. Throws InputError if the dimension needs one.
double bare_quantity(double number, const Dimension& dimension, const Origin& origin);

}  // namespace backheat
