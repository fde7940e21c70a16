#pragma once

#include "case/value_type.hpp"

// What the readers of the forms of a value share.
namespace backheat {

/// A value in any form that the rule allows, as part of another.
Type<Value> inner_value(const ValueRule& rule);
/// A value of that rule, which is zero until more is said.
Value blank_value(const ValueRule& rule, const Origin& origin);
/// Fails unless the rule, and the case, let a value vary along `variable`.
void require_variable(Variable variable, const ValueRule& rule, const Origin& origin,
                      const Context& context);
/// Fails unless the section has `each = true`.
void require_each(const Origin& origin, const Context& context);

// In known_forms.cpp.
Type<Value> formula_form(const ValueRule& rule);
Type<Value> table_form(const ValueRule& rule);

// In trace_form.cpp.
Type<Value> trace_form(const ValueRule& rule);

// In unknown_forms.cpp.
void declare_profile(Keys& keys, std::optional<Value>& profile, const ValueRule& rule);
/// A value, or each group's, with its multiplier.
Value with_profile(const Value& value, const std::optional<Value>& profile);
Type<Value> guess_form(const ValueRule& rule);
Type<Value> controlled_form(const ValueRule& rule);
Type<Value> uncertain_form(const ValueRule& rule);

// In uncertain_inputs.cpp.
/// Makes a known value of any form uncertain, through one hidden parameter for all its groups. The
/// deviation is a share of the value if `is_relative`.
void make_uncertain(Value& value, double deviation, bool is_relative, const Origin& origin,
                    Context& context);
/// If the case is being read for its budget, makes a known value uncertain.
void probe(Value& value, const ValueRule& rule, Context& context);

inline constexpr std::array<const char*, 6> tensor_components{"xx", "yy", "zz", "xy", "xz", "yz"};

}  // namespace backheat
