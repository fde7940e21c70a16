#pragma once

#include "case/types.hpp"

namespace backheat {

/// The forms that a physical value may take, as flags. A constant is always allowed, and so is one
/// value per group under `each`.
using Forms = unsigned;

namespace form {

inline constexpr Forms constant = 0;
inline constexpr Forms of_temperature = 1U << 0;
inline constexpr Forms of_time = 1U << 1;
inline constexpr Forms of_position = 1U << 2;
/// { guess = ... } and { value = ..., std = ... }. It may vary as a known value could.
inline constexpr Forms unknown = 1U << 3;
inline constexpr Forms controlled = 1U << 4;
inline constexpr Forms tensor = 1U << 5;
/// `t` is allowed without [time].
inline constexpr Forms swept = 1U << 6;
/// The value may be zero, but its guess may not.
inline constexpr Forms positive_guess = 1U << 7;
/// A formula may name parameters that are sought, though the value itself cannot be a guess.
inline constexpr Forms parametric = 1U << 8;
/// A formula takes such parameters at their guesses.
inline constexpr Forms nominal = 1U << 9;
/// The budget leaves it out, as it does a place, of which a percentage means nothing.
inline constexpr Forms unbudgeted = 1U << 10;
/// The budget counts it among those that not every case can vary.
inline constexpr Forms delicate = 1U << 11;

/// A total over a group, such as a power.
inline constexpr Forms total = of_time | unknown;
/// A temperature that is imposed.
inline constexpr Forms imposed = total | of_position;
inline constexpr Forms coefficient = imposed | of_temperature;

}  // namespace form

/// What a key demands of its value.
struct ValueRule {
  Dimension dimension;
  Range range = Range::any;
  Forms forms = form::constant;

  bool allows(Forms flags) const { return (forms & flags) == flags; }
  ValueRule without(Forms flags) const { return {dimension, range, forms & ~flags}; }
};

Type<Value> value(const Dimension& dimension, Range range, Forms forms);
/// A value whose dimension rests on earlier keys. `unit` says it in words.
Type<Value> value(const std::string& unit, std::function<Dimension(const Context&)> dimension,
                  Range range, Forms forms);

/// A heat input, which a controller may drive: a total, or one per area or volume.
Type<Value> power_value();
Type<Value> power_density_value(const Dimension& dimension);

/// A constant length that may be unknown. Bare numbers are in the mesh's unit.
Type<Value> length_value(Range range, Forms more = form::unbudgeted);

/// One way to write a value as a table, such as { formula = ... }.
struct ValueForm {
  std::string marker;  ///< the key that tells it from the others
  Forms needs = form::constant;
  Type<Value> (*type)(const ValueRule&) = nullptr;
};
std::span<const ValueForm> value_forms();

}  // namespace backheat
