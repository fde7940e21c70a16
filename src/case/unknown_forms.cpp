#include <fmt/format.h>

#include <cmath>

#include "case/value_forms.hpp"
#include "input/text.hpp"

// The forms whose value is not simply known: guessed, controlled or uncertain.
namespace backheat {
namespace {

constexpr Forms not_known = form::unknown | form::controlled;
constexpr int most_parts = 1'000'000;

using Parts = std::vector<std::optional<Value>>;

std::optional<Value> entry_like(const std::optional<Value>& part, const Value& model,
                                std::size_t i) {
  if (!part || part->per_group.empty()) return part;
  if (part->per_group.size() == model.per_group.size() &&
      part->by_name.empty() == model.by_name.empty()) {
    if (model.by_name.empty()) return part->per_group[i];
    const auto found = std::ranges::find(part->by_name, model.by_name[i]);
    if (found != part->by_name.end()) return part->per_group[found - part->by_name.begin()];
  }
  part->origin.fail(
      fmt::format("this must list the same groups, in the same way, as {}.", model.origin.key));
}

/// Makes one value of `parts`, any of which may be per group and the first a tensor. `combine` gets
/// them for one group and component at a time.
Value combine_parts(const Parts& parts, const std::function<Value(const Parts&)>& combine) {
  const auto listed = std::ranges::find_if(
      parts, [](const auto& part) { return part && !part->per_group.empty(); });
  Value whole = *parts[0];
  if (listed != parts.end()) {
    const Value& model = **listed;
    whole.tensor.clear();
    whole.per_group.clear();
    whole.by_name = model.by_name;
    for (std::size_t i = 0; i < model.per_group.size(); ++i) {
      Parts entries;
      for (const auto& part : parts) entries.push_back(entry_like(part, model, i));
      whole.per_group.push_back(combine_parts(entries, combine));
    }
    whole.unknown = whole.per_group[0].unknown;
    whole.controller = whole.per_group[0].controller;
    return whole;
  }
  if (whole.tensor.empty()) return combine(parts);
  Parts entries = parts;
  for (Value& component : whole.tensor) {
    const bool was_given = component.origin.key != whole.origin.key;
    entries[0] = component;
    if (was_given) component = combine_parts(entries, combine);
  }
  return whole;
}

double constant_of(const Value& value) {
  if (!value.function.is_constant()) value.origin.fail("this must be a constant.");
  return value.function.at();
}

// `std`: a constant, or a percentage of the value.
struct Spread {
  double amount = 0.0;
  bool is_relative = false;

  double of(const Value& value, const Origin& origin) const {
    const double deviation = amount * (is_relative ? std::abs(constant_of(value)) : 1.0);
    check_range(deviation, Range::positive, value.unit, origin);
    return deviation;
  }
};

Type<Spread> spread(const ValueRule& rule) {
  return {{"a constant, or a percentage", quantity("1").shape.schema},
          [rule](Node& node, Context& context) {
            const bool is_relative = trim(node.text).ends_with('%');
            Dimension dimension = is_relative ? "1" : rule.dimension;
            dimension.difference = true;
            return Spread{quantity(dimension, Range::positive).read(node, context), is_relative};
          }};
}

struct GuessKeys {
  std::optional<Value> guess;
  std::optional<Value> min;
  std::optional<Value> max;
  std::optional<Spread> prior;
  std::optional<Value> profile;
  std::optional<Unknown::Space> space;
  std::vector<int> zones;
  std::string of;
  Unknown unknown;
};

// As in the rows of a table, bare numbers are kelvin.
Type<std::vector<double>> knots() {
  const Type<double> knot{
      {"a temperature", quantity("K").shape.schema}, [](Node& node, Context& context) {
        return (node.is_number() ? number(Range::non_negative) : quantity("K", Range::non_negative))
            .read(node, context);
      }};
  return list_of(knot, 2).then([](std::vector<double> kelvin, Node& node, Context& context) {
    if (std::ranges::adjacent_find(kelvin, std::greater_equal()) != kelvin.end()) {
      node.origin.fail("the knots must rise.");
    }
    if (node.items[0].is_number() && kelvin[0] < 150) {
      context.warn(node.origin, R"(bare knots are in kelvin. For Celsius, write "20 degC".)");
    }
    return kelvin;
  });
}

void declare_guess(Keys& keys, GuessKeys& given, const ValueRule& rule) {
  const ValueRule bound{rule.dimension,
                        rule.range == Range::positive ? Range::non_negative : rule.range};
  ValueRule start = rule.without(not_known);
  start.forms |= form::nominal;
  keys.required("guess", given.guess, inner_value(start), "Where the search starts.");
  keys.optional("std", given.prior, spread(rule),
                "Of a Gaussian prior about the guess, for a single value or one for each group.");
  keys.optional("min", given.min, inner_value(bound), "A constant lower bound.");
  keys.optional("max", given.max, inner_value(bound), "A constant upper bound.");
  declare_profile(keys, given.profile, rule);
  keys.optional("space", given.space,
                choice_of<Unknown::Space>({"uniform", "zones", "field", "adaptive"}),
                "One number, one for each zone, one for each face or cell, or zones that are split "
                "as the data demand.");
  keys.optional("zones", given.zones, list_of(integer(1, most_parts), 1, 3),
                "Zones along x, y and z of the group's bounding box; the finest, if adaptive.");
  const Type<int> count = integer(2, most_parts);
  const Type<std::string> samples = choice({"samples"});
  keys.add({"time", either(count.shape, samples.shape),
            "Linear between this many evenly spaced knots, or between the times of the data."},
           [&unknown = given.unknown, count, samples](Node& node, Context& context) {
             if (node.is(Node::Kind::text)) {
               unknown.time_samples = !samples.read(node, context).empty();
             } else {
               unknown.time_knots = count.read(node, context);
             }
           });
  keys.optional("of", given.of, choice({"T"}), "A curve in temperature.");
  keys.optional("knots", given.unknown.temperature_knots, knots(),
                "The curve is linear between these.");
  keys.needs("of", "knots");
  keys.needs("knots", "of");
  keys.excludes("of", {"space", "zones", "time"});
  keys.excludes("std", {"space", "zones", "time", "of"});
}

Unknown variation_of(const GuessKeys& given, const Node& node, const ValueRule& rule,
                     const Context& context) {
  using Space = Unknown::Space;
  Unknown unknown = given.unknown;
  unknown.space = given.space.value_or(given.zones.empty() ? Space::uniform : Space::zones);
  if (unknown.space == Space::zones && given.zones.empty()) {
    node.origin_of("space").fail("this needs `zones`, such as zones = [4, 4].");
  }
  if (!given.zones.empty() && unknown.space != Space::zones && unknown.space != Space::adaptive) {
    node.origin_of("zones").fail(R"(`zones` needs space = "zones" or "adaptive".)");
  }
  std::ranges::copy(given.zones, unknown.zones.begin());
  unknown.zone_axes = static_cast<int>(given.zones.size());
  if (1.0 * unknown.zones[0] * unknown.zones[1] * unknown.zones[2] > most_parts) {
    node.origin_of("zones").fail(
        fmt::format(R"(that is over {} zones. Use space = "field".)", most_parts));
  }
  if (unknown.space != Space::uniform)
    require_variable(Variable::x, rule, node.origin_of("space"), context);
  if (node.has("time")) require_variable(Variable::time, rule, node.origin_of("time"), context);
  if (node.has("of")) require_variable(Variable::temperature, rule, node.origin_of("of"), context);
  return unknown;
}

void check_guess(const Value& value, const ValueRule& rule) {
  const Unknown& unknown = *value.unknown;
  const Function& guess = value.function;
  if (unknown.min && unknown.max && *unknown.min >= *unknown.max)
    value.origin.fail("`min` must be below `max`.");
  value.check_stated_values();
  if (rule.allows(form::positive_guess) && std::ranges::count(guess.stated_values(), 0.0) > 0) {
    value.origin.fail("the guess must be above zero, as it sets the scale of the search.");
  }
  const auto refuse = [&](std::string_view variable, std::string_view key) {
    value.origin.fail(
        fmt::format("the guess varies with {}, but the unknown does not. Add `{}`, or "
                    "give the known shape as `profile`.",
                    variable, key));
  };
  if (guess.depends_on_position() && unknown.space == Unknown::Space::uniform)
    refuse("position", "space");
  if (guess.depends_on(Variable::time) && unknown.time_knots == 0 && !unknown.time_samples)
    refuse("t", "time");
  if (guess.depends_on(Variable::temperature) && unknown.temperature_knots.empty())
    refuse("T", "knots");
}

}  // namespace

void declare_profile(Keys& keys, std::optional<Value>& profile, const ValueRule& rule) {
  // A total has no position, but what it gives when spread evenly can be multiplied by one.
  Forms forms = rule.forms & (form::of_temperature | form::of_time | form::of_position);
  if (rule.allows(form::controlled)) forms |= form::of_position;
  if (forms != form::constant) forms |= form::parametric;
  keys.optional("profile", profile, inner_value({"1", Range::any, forms}),
                "A known multiplier, with no unit.");
}

Value with_profile(const Value& value, const std::optional<Value>& profile) {
  return combine_parts({value, profile}, [](const Parts& parts) {
    Value own = *parts[0];
    if (parts[1]) own.profile = parts[1]->function;
    return own;
  });
}

Type<Value> guess_form(const ValueRule& rule) {
  const auto declare = [rule](Keys& keys, GuessKeys& given) { declare_guess(keys, given, rule); };
  return table_of<GuessKeys>(declare, "Unknown")
      .then([rule](const GuessKeys& given, Node& node, Context& context) {
        require_plain_section_name(context, node.origin);
        const Unknown variation = variation_of(given, node, rule, context);
        if (given.prior) context.priors.push_back(node.origin_of("std"));
        return combine_parts(
            {given.guess, given.min, given.max, given.profile}, [&](const Parts& parts) {
              Value value = *parts[0];
              value.unknown = variation;
              if (parts[1]) value.unknown->min = constant_of(*parts[1]);
              if (parts[2]) value.unknown->max = constant_of(*parts[2]);
              if (parts[3]) value.profile = parts[3]->function;
              check_guess(value, rule);
              if (given.prior) {
                value.unknown->prior_deviation = given.prior->of(value, node.origin_of("std"));
              }
              return value;
            });
      });
}

Type<Value> controlled_form(const ValueRule& rule) {
  struct Given {
    std::string controller;
    std::optional<Value> profile;
  };
  const auto declare = [rule](Keys& keys, Given& given) {
    keys.required("controller", given.controller, text(), "The NAME of a [controller.NAME].");
    declare_profile(keys, given.profile, rule);
  };
  return table_of<Given>(declare, "Controlled")
      .then([rule](const Given& given, Node& node, Context& context) {
        require_variable(Variable::time, rule, node.origin, context);
        Value driven = blank_value(rule, node.origin);
        driven.controller = given.controller;
        context.driven[given.controller].push_back(driven);
        return with_profile(driven, given.profile);
      });
}

Type<Value> uncertain_form(const ValueRule& rule) {
  struct Given {
    std::optional<Value> value;
    Spread deviation;
  };
  const auto declare = [rule](Keys& keys, Given& given) {
    keys.required("value", given.value,
                  inner_value({rule.dimension, rule.range,
                               (rule.forms & form::coefficient & ~not_known) | form::parametric}),
                  "The best estimate: a constant, a formula or a table. The last two are off by "
                  "one amount, or one percentage, throughout.");
    keys.required("std", given.deviation, spread(rule), "Its standard deviation.");
  };
  return table_of<Given>(declare, "Uncertain")
      .then([rule](const Given& given, Node& node, Context& context) {
        require_plain_section_name(context, node.origin);
        return combine_parts({given.value}, [&](const Parts& parts) {
          Value value = *parts[0];
          if (!value.function.is_constant()) {
            if (rule.dimension.is_temperature()) value.role = Role::temperature;
            make_uncertain(value, given.deviation.amount, given.deviation.is_relative, node.origin,
                           context);
            return value;
          }
          value.deviation = given.deviation.of(value, node.origin_of("std"));
          return value;
        });
      });
}

}  // namespace backheat
