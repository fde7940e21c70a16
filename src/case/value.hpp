#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <vector>

#include "input/function.hpp"
#include "parallel/error.hpp"

namespace backheat {

/// What a quantity may physically be.
enum class Range { any, non_negative, positive, fraction };

bool is_in_range(double number, Range range);
/// "above zero"; empty for Range::any.
std::string range_in_words(Range range);
/// Throws InputError if `number`, in the SI unit `unit`, is out of range.
void check_range(double number, Range range, const std::string& unit, const Origin& origin);

/// What a value is to the methods that seek it, and to the results.
enum class Role {
  coefficient,
  temperature,    ///< or a difference of two: its size is no measure of a step in it
  power,          ///< a load that is a total over its groups
  power_density,  ///< a load per area or per volume
};

/// How an unknown varies, and its bounds in SI.
struct Unknown {
  enum class Space { uniform, zones, field, adaptive };

  std::optional<double> min;
  std::optional<double> max;
  Space space = Space::uniform;
  std::array<int, 3> zones{1, 1, 1};  ///< for `adaptive`, the finest grid; all 1 if not given
  int zone_axes = 0;                  ///< how many entries of `zones` were given
  int time_knots = 0;                 ///< `time = N`; 0 if absent
  bool time_samples = false;          ///< `time = "samples"`
  std::vector<double> temperature_knots;
  std::optional<double> prior_deviation;  ///< `std`: of a Gaussian prior about the guess
  bool is_sought_last = false;            ///< a sensor's lag or place

  bool operator==(const Unknown&) const = default;
};

/// One group in a section with `each = true`, or the whole of a section without it.
struct GroupInstance {
  std::size_t index = 0;
  std::vector<std::string> groups;  ///< every instance's group, in order; empty without `each`
  Point centroid{};
};

/// A physical value of the case file, in SI.
struct Value {
  Origin origin;     ///< its key is the PATH of an unknown, the same for every group
  std::string unit;  ///< the SI unit as shown in results, such as "W/(m K)"
  Range range = Range::any;
  Role role = Role::coefficient;
  bool is_parameter = false;  ///< a named one, which formulas may use in any way

  /// Of an uncertain input that multiplies, or is added to, a whole formula or table.
  enum class Stands { alone, as_factor, as_offset };
  Stands stands = Stands::alone;

  Function function;                 ///< the value, or an unknown's guess
  Function profile = 1.0;            ///< multiplies an unknown or controlled value
  std::optional<Unknown> unknown;    ///< { guess = ... }
  std::string controller;            ///< { controller = ... }; empty otherwise
  std::optional<double> deviation;   ///< { value = ..., std = ... }: an uncertain input
  bool is_measured = false;          ///< an uncertain input that the run found, and reports
  std::vector<Value> tensor;         ///< xx, yy, zz, xy, xz, yz; empty if isotropic
  int tensor_axes = 3;               ///< 2 if zz was left out, which a 3-D mesh must refuse
  std::vector<Value> per_group;      ///< from a list or `by_group`, also inside `guess`
  std::vector<std::string> by_name;  ///< the names of `by_group`; empty for a list

  bool is_load() const { return role == Role::power || role == Role::power_density; }
  /// Whether it is sought with a value for each face or cell.
  bool is_field() const { return unknown && unknown->space == Unknown::Space::field; }
  /// Whether it takes a place among the unknowns: it is sought, or uncertain.
  bool is_free() const { return unknown || deviation; }
  /// Whether it is that, or a formula of parameters that are.
  bool can_change() const { return is_free() || !function.symbols().empty(); }

  /// The value for one instance: no `per_group` is left in it, and formulas know the centroid.
  /// Fails if a list has the wrong length, or `by_group` lacks a group or names a stranger.
  Value for_instance(const GroupInstance& instance) const;
  /// Checks the constants and table rows of `function` against the range and the bounds.
  void check_stated_values() const;
};

}  // namespace backheat
