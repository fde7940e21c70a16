#include "case/value.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "input/text.hpp"

namespace backheat {
namespace {

std::string with_unit(double number, const std::string& unit) {
  return fmt::format("{:.6g}{}", number, unit == "1" ? "" : " " + unit);
}

const Value& entry_for(const Value& value, const GroupInstance& instance) {
  const std::string groups = list_in_words(instance.groups, "and");
  if (instance.groups.empty()) value.origin.fail("a value per group needs `each = true`.");
  if (value.by_name.empty()) {
    if (value.per_group.size() != instance.groups.size()) {
      value.origin.fail(
          fmt::format("the list has {} values, but needs one for each of {} groups: {}.",
                      value.per_group.size(), instance.groups.size(), groups));
    }
    return value.per_group.at(instance.index);
  }
  // Names are unique, so with equal counts a stranger shows as a missing group in some turn.
  const std::string& group = instance.groups.at(instance.index);
  const auto found = std::ranges::find(value.by_name, group);
  if (found == value.by_name.end() || value.by_name.size() != instance.groups.size()) {
    for (const std::string& name : value.by_name) {
      if (std::ranges::find(instance.groups, name) != instance.groups.end()) continue;
      value.origin.fail(fmt::format("`by_group` names {}, but the groups here are {}.{}",
                                    in_quotes(name), groups, suggestion(name, instance.groups)));
    }
  }
  if (found == value.by_name.end()) {
    value.origin.fail("`by_group` lacks a value for the group " + in_quotes(group) + ".");
  }
  return value.per_group.at(found - value.by_name.begin());
}

}  // namespace

bool is_in_range(double number, Range range) {
  if (!std::isfinite(number)) return false;
  if (range == Range::any) return true;
  if (range == Range::positive) return number > 0;
  return number >= 0 && (range != Range::fraction || number <= 1);
}

std::string range_in_words(Range range) {
  constexpr std::array words{"", "zero or more", "above zero", "from 0 to 1"};
  return words.at(static_cast<int>(range));
}

void check_range(double number, Range range, const std::string& unit, const Origin& origin) {
  if (is_in_range(number, range)) return;
  origin.fail(fmt::format("this is {}, but must be {}.", with_unit(number, unit),
                          std::isfinite(number) ? range_in_words(range) : "finite"));
}

void Value::check_stated_values() const {
  for (const double number : function.stated_values()) {
    check_range(number, range, unit, origin);
    if (!unknown) continue;
    // A bound and a guess may be one quantity in two units.
    const double slack = 1e-14 * std::abs(number);
    if (unknown->min && number + slack < *unknown->min) {
      origin.fail(fmt::format("the guess, {}, is below `min`, {}.", with_unit(number, unit),
                              with_unit(*unknown->min, unit)));
    }
    if (unknown->max && number - slack > *unknown->max) {
      origin.fail(fmt::format("the guess, {}, is above `max`, {}.", with_unit(number, unit),
                              with_unit(*unknown->max, unit)));
    }
  }
}

Value Value::for_instance(const GroupInstance& instance) const {
  if (!per_group.empty()) return entry_for(*this, instance).for_instance(instance);
  Value value = *this;
  value.function = function.centred_at(instance.centroid);
  value.profile = profile.centred_at(instance.centroid);
  for (Value& component : value.tensor) component = component.for_instance(instance);
  // Only now does a formula in the centroid become a number.
  if (!function.is_constant() && value.function.is_constant()) value.check_stated_values();
  return value;
}

}  // namespace backheat
