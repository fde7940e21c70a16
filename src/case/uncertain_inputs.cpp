#include <fmt/format.h>

#include <algorithm>

#include "case/value_forms.hpp"

namespace backheat {
namespace {

void combine(Value& value, const Symbol& symbol, bool is_relative) {
  for (Value& entry : value.per_group) combine(entry, symbol, is_relative);
  for (Value& component : value.tensor) combine(component, symbol, is_relative);
  if (!value.per_group.empty() || !value.tensor.empty()) return;
  if (is_relative && value.function.is_constant() && value.function.at() == 0.0) return;
  value.function = is_relative ? value.function.times(symbol) : value.function.plus(symbol);
}

template <class Test>
bool any_part(const Value& value, const Test& test) {
  const auto inner = [&](const Value& part) { return any_part(part, test); };
  if (value.per_group.empty() && value.tensor.empty()) return test(value);
  return std::ranges::any_of(value.per_group, inner) || std::ranges::any_of(value.tensor, inner);
}

}  // namespace

void make_uncertain(Value& value, double deviation, bool is_relative, const Origin& origin,
                    Context& context) {
  std::vector<Value>& parameters = context.result.parameters;
  Value hidden{.origin = origin,
               .unit = is_relative ? "1" : value.unit,
               .role = is_relative ? Role::coefficient : value.role,
               .stands = is_relative ? Value::Stands::as_factor : Value::Stands::as_offset,
               .function = is_relative ? 1.0 : 0.0,
               .deviation = deviation};
  // The entries of a list share their key.
  const auto is_taken = [&](const Value& other) { return other.origin.key == hidden.origin.key; };
  for (int count = 2; std::ranges::any_of(parameters, is_taken); ++count) {
    hidden.origin.key = fmt::format("{}[{}]", origin.key, count);
  }
  combine(value, {hidden.origin.key, hidden.function.at()}, is_relative);
  parameters.push_back(std::move(hidden));
}

void probe(Value& value, const ValueRule& rule, Context& context) {
  if (context.probing == Probing::none || !rule.allows(form::unknown) ||
      rule.allows(form::unbudgeted))
    return;
  if (context.probing == Probing::plain && rule.allows(form::delicate)) return;
  // One that is uncertain already is in the budget as it is.
  const bool is_known = !any_part(value, [](const Value& part) {
    return part.is_free() || !part.controller.empty() ||
           (part.function.is_table() && part.can_change());
  });
  const bool is_relative = value.role != Role::temperature;
  const bool has_size = any_part(value, [](const Value& part) {
    return !part.function.is_constant() || part.function.at() != 0.0;
  });
  const bool is_there = std::ranges::any_of(context.result.parameters, [&](const Value& other) {
    return other.origin.key == value.origin.key;
  });
  if (!is_known || is_there || (is_relative && !has_size)) return;
  make_uncertain(value, 1.0, is_relative, value.origin, context);
}

}  // namespace backheat
