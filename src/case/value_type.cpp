#include "case/value_type.hpp"

#include <fmt/format.h>

#include "case/value_forms.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

constexpr std::string_view value_schema = R"({"$ref": "#/definitions/Value"})";

std::string forms_in_words(Forms forms) {
  const auto words_for = [forms](std::initializer_list<std::pair<Forms, const char*>> all) {
    std::vector<std::string> words;
    for (const auto& [flag, word] : all) {
      if ((forms & flag) != 0) words.emplace_back(word);
    }
    return words;
  };
  const auto variables = words_for(
      {{form::of_temperature, "T"}, {form::of_time, "t"}, {form::of_position, "position"}});
  const auto kinds = words_for(
      {{form::tensor, "a tensor"}, {form::unknown, "unknown"}, {form::controlled, "controlled"}});
  return (variables.empty() ? "constant" : "may vary with " + list_in_words(variables, "and")) +
         (kinds.empty() ? "" : "; may be " + list_in_words(kinds));
}

KeyShape value_shape(const std::string& unit, Range range, Forms forms) {
  return {
      fmt::format("a value {}{} ({})", unit == "1" ? "with no unit" : "in " + unit,
                  range == Range::any ? "" : ", " + range_in_words(range), forms_in_words(forms)),
      std::string(value_schema)};
}

// Sylvester's criterion, where the components are numbers.
void check_positive_definite(const Value& value) {
  std::array<double, 6> k{};
  for (std::size_t i = 0; i < k.size(); ++i) {
    const Value& component = value.tensor[i];
    if (!component.function.is_constant() || !component.per_group.empty()) return;
    k.at(i) = component.function.at();
  }
  const auto [xx, yy, zz, xy, xz, yz] = k;
  const double determinant =
      xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz);
  if (xx * yy <= xy * xy || determinant <= 0) {
    value.origin.fail("the tensor is not positive definite: its xy, xz or yz is too large.");
  }
}

Type<Value> tensor_form(const ValueRule& rule) {
  const auto declare = [rule](Keys& keys, Value& value) {
    const ValueRule diagonal = rule.without(form::tensor);
    const ValueRule mixed{rule.dimension, Range::any, diagonal.forms};
    value = blank_value(rule, value.origin);
    auto& k = value.tensor;
    k.assign(tensor_components.size(), blank_value(mixed, value.origin));
    keys.required("xx", k[0], inner_value(diagonal), "Along x, or the radius.");
    keys.required("yy", k[1], inner_value(diagonal), "Along y.");
    keys.optional("zz", k[2], inner_value(diagonal), "Along z. A 3-D mesh needs it.");
    for (int i = 3; i < 6; ++i) {
      keys.optional(tensor_components.at(i), k[i], inner_value(mixed), "Zero if absent.");
    }
    keys.check([&value, diagonal](const Node& table, Context&) {
      if (!table.has("zz")) {
        value.tensor_axes = 2;
        value.tensor[2] = blank_value(diagonal, value.origin);
        value.tensor[2].function = 1.0;
      }
      check_positive_definite(value);
    });
  };
  return table_of<Value>(declare, "Tensor");
}

Value read_per_group(Node& node, const ValueRule& rule, Context& context) {
  require_each(node.origin, context);
  Value value = blank_value(rule, node.origin);
  if (node.items.empty()) node.fail_expecting("a value for each group");
  const Type<Value> one = inner_value(rule);
  for (Node& entry : node.items) {
    value.per_group.push_back(one.read(entry, context));
    if (!value.per_group.back().per_group.empty()) entry.fail_expecting("one group's value");
    if (node.is(Node::Kind::table)) value.by_name.push_back(entry.name);
  }
  return value;
}

Type<Value> by_group_form(const ValueRule& rule) {
  const auto declare = [rule](Keys& keys, Value& value) {
    const KeyShape shape = map_shape(inner_value(rule).shape);
    const auto read = [rule, shape](Node& node, Context& context) {
      if (!node.is(Node::Kind::table)) node.fail_expecting(shape.words);
      return read_per_group(node, rule, context);
    };
    keys.required("by_group", value, Type<Value>{shape, read},
                  "A value for each group, under `each`.");
  };
  return table_of<Value>(declare, "By group");
}

const ValueForm& form_of(const Node& table, const ValueRule& rule) {
  std::vector<std::string> markers;
  for (const ValueForm& form : value_forms()) {
    if (table.has(form.marker) && !rule.allows(form.needs)) {
      table.origin_of(form.marker)
          .fail(fmt::format("`{}` has no meaning here. This takes {}.", form.marker,
                            value_shape(rule.dimension.unit, rule.range, rule.forms).words));
    }
    if (table.has(form.marker)) return form;
    if (rule.allows(form.needs)) markers.push_back(form.marker);
  }
  std::string hint;
  for (const Node& entry : table.items) {
    if (hint.empty()) hint = suggestion(entry.name, markers);
  }
  table.origin.fail(
      fmt::format("a value in braces needs one of the keys {}.{}", list_in_words(markers), hint));
}

Value read_value(Node& node, const ValueRule& rule, Context& context) {
  if (node.is(Node::Kind::list)) return read_per_group(node, rule, context);
  if (node.is(Node::Kind::table)) return form_of(node, rule).type(rule).read(node, context);
  Value value = blank_value(rule, node.origin);
  value.function = quantity(rule.dimension, rule.range).read(node, context);
  return value;
}

// An unknown's PATH is its key's, whichever form or group it sits in.
void set_path(Value& value, const std::string& key) {
  value.origin.key = key;
  for (Value& entry : value.per_group) set_path(entry, key);
  for (std::size_t i = 0; i < value.tensor.size(); ++i) {
    set_path(value.tensor[i], dotted_path(key, tensor_components.at(i)));
  }
}

void set_role(Value& value, Role role) {
  value.role = role;
  for (Value& entry : value.per_group) set_role(entry, role);
}

Type<Value> in_role(const Type<Value>& type, Role role) {
  return type.then([role](Value read, Node&, Context&) {
    set_role(read, role);
    return read;
  });
}

}  // namespace

std::span<const ValueForm> value_forms() {
  static const std::vector<ValueForm> forms{{"guess", form::unknown, guess_form},
                                            {"controller", form::controlled, controlled_form},
                                            {"value", form::unknown, uncertain_form},
                                            {"formula", form::constant, formula_form},
                                            {"table", form::constant, table_form},
                                            {"xx", form::tensor, tensor_form},
                                            {"by_group", form::constant, by_group_form},
                                            {"trace", form::of_time, trace_form}};
  return forms;
}

Value blank_value(const ValueRule& rule, const Origin& origin) {
  return {.origin = origin, .unit = rule.dimension.unit, .range = rule.range};
}

void require_variable(Variable variable, const ValueRule& rule, const Origin& origin,
                      const Context& context) {
  Forms needed = form::of_position;
  if (variable == Variable::temperature) needed = form::of_temperature;
  if (variable == Variable::time) needed = form::of_time;
  if (!rule.allows(needed)) {
    origin.fail(fmt::format(
        "this cannot vary with {}. It takes {}.",
        needed == form::of_position ? "position" : variable_names.at(static_cast<int>(variable)),
        value_shape(rule.dimension.unit, rule.range, rule.forms).words));
  }
  if (variable == Variable::time && !context.transient && !rule.allows(form::swept)) {
    origin.fail("this varies in time, but the case is steady. Add a [time] section.");
  }
}

void require_each(const Origin& origin, const Context& context) {
  if (context.section.each) return;
  origin.fail(
      "a value for each group needs `each = true` in its section, or in a controller's "
      "sensor. Otherwise give one value.");
}

Type<Value> inner_value(const ValueRule& rule) {
  return {{"a value", std::string(value_schema)},
          [rule](Node& node, Context& context) { return read_value(node, rule, context); }};
}

Type<Value> value(const std::string& unit, std::function<Dimension(const Context&)> dimension,
                  Range range, Forms forms) {
  return {value_shape(unit, range, forms),
          [dimension = std::move(dimension), range, forms](Node& node, Context& context) {
            const ValueRule rule{dimension(context), range, forms};
            Value read = read_value(node, rule, context);
            if (rule.dimension.is_temperature()) set_role(read, Role::temperature);
            set_path(read, node.origin.key);
            probe(read, rule, context);
            return read;
          }};
}

Type<Value> value(const Dimension& dimension, Range range, Forms forms) {
  return value(
      dimension.unit, [dimension](const Context&) { return dimension; }, range, forms);
}

Type<Value> power_value() {
  return in_role(value("W", Range::any, form::total | form::controlled), Role::power);
}

Type<Value> power_density_value(const Dimension& dimension) {
  return in_role(value(dimension, Range::any, form::coefficient | form::controlled),
                 Role::power_density);
}

Type<Value> length_value(Range range, Forms more) {
  const auto dimension = [](const Context& context) {
    Dimension length("m");
    length.bare_unit = context.result.mesh.unit;
    return length;
  };
  return value("m or the mesh's unit", dimension, range, form::unknown | more);
}

}  // namespace backheat
