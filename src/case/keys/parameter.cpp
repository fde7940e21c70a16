// [parameter] and [derived]: the names that formulas may use, and formulas of the results.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "case/keys/sections.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

void require_formula_name(const Node& entry) {
  const std::string& name = entry.name;
  if (name.empty() || !is_letter(name[0]) || !is_plain_name(name) ||
      name.find('-') != std::string::npos) {
    entry.origin.fail(
        "formulas use this name, so it must be a letter and then letters, digits or _.");
  }
  if (is_reserved_name(name)) {
    entry.origin.fail(
        fmt::format("{} already has a meaning in formulas. Choose another name.", in_quotes(name)));
  }
}

// Reads the entries of a table whose formulas may name each other, in any order.
class Definitions {
 public:
  using Define = std::function<Function(Node&)>;

  Definitions(Node& table, Define define) : table_(table), define_(std::move(define)) {}

  Function meaning(const std::string& name) {
    if (const auto known = known_.find(name); known != known_.end()) return known->second;
    Node& entry = *table_.find(name);
    if (const auto first = std::ranges::find(open_, name); first != open_.end()) {
      entry.origin.fail(fmt::format("this is circular: {} -> {}. Give one of them a value.",
                                    fmt::join(first, open_.end(), " -> "), name));
    }
    if (open_.size() > deepest) entry.origin.fail("too many formulas rest on each other here.");
    open_.push_back(name);
    Function function = define_(entry);
    open_.pop_back();
    return known_[name] = std::move(function);
  }

 private:
  static constexpr std::size_t deepest = 64;  // each level is a recursion of the parser

  Node& table_;
  Define define_;
  std::vector<std::string> open_;
  std::map<std::string, Function> known_;
};

// No key gives a parameter its dimension, so its own unit does.
Dimension dimension_of_parameter(const Node& node) {
  if (const Node* unit = node.find("unit")) return dimension_of_unit(unit->text, unit->origin);
  for (const char* form : {"guess", "value"}) {
    if (const Node* inner = node.find(form)) return dimension_of_parameter(*inner);
  }
  return dimension_of_unit(unit_of_quantity(node.text), node.origin);
}

Value read_parameter(Node& node, Context& context) {
  for (const char* key : {"table", "trace", "profile", "by_group"}) {
    if (node.has(key)) node.origin_of(key).fail("a parameter is one number, or a formula.");
  }
  // A formula is written into those that name it, and it is checked there.
  const Forms forms = node.has("formula") ? form::coefficient | form::swept | form::unbudgeted
                                          : form::unknown | form::delicate;
  Value read = value(dimension_of_parameter(node), Range::any, forms).read(node, context);
  read.is_parameter = true;
  // A search works on the logarithm of what cannot be negative.
  if (read.unknown && read.unknown->min.value_or(-1.0) >= 0.0) read.range = Range::non_negative;
  return read;
}

void read_parameters(Node& table, Context& context) {
  if (!table.is(Node::Kind::table)) table.fail_expecting("a table of names and values");
  const auto definitions = std::make_shared<Definitions>(table, [&context](Node& entry) {
    const Value read = read_parameter(entry, context);
    if (!read.is_free()) return read.function;
    context.result.parameters.push_back(read);
    return Function::of_symbol({read.origin.key, read.function.at()});
  });
  for (const Node& entry : table.items) {
    require_formula_name(entry);
    context.parameters.names.push_back(entry.name);
  }
  context.parameters.meaning = [definitions](const std::string& name) {
    return definitions->meaning(name);
  };
  for (const Node& entry : table.items) definitions->meaning(entry.name);
}

struct DerivedKeys {
  std::string formula;
  std::string unit;
};

Type<DerivedKeys> derived_keys() {
  return table_of<DerivedKeys>([](Keys& keys, DerivedKeys& given) {
    keys.required("formula", given.formula, text(),
                  "Of parameters, scalar sensors at the end of the run and other derived values, "
                  "all in SI.");
    keys.optional("unit", given.unit, text(), "The unit of the result, which is reported in SI.");
  });
}

Function reading_of(const SensorSection& sensor, const Origin& asker) {
  if (sensor.kind.is_profile || sensor.each) {
    asker.fail(fmt::format("sensor.{} has several readings. Name a sensor that gives one number.",
                           sensor.name));
  }
  return Function::of_symbol({sensor.origin.key});
}

class DerivedReader {
 public:
  DerivedReader(Node& table, Context& context)
      : table_(table),
        context_(context),
        definitions_(table, [this](Node& entry) { return define(entry); }) {}

  void read() {
    for (const Node& entry : table_.items) require_formula_name(entry);
    for (const Node& entry : table_.items) {
      const Function function = definitions_.meaning(entry.name);
      context_.result.derived.push_back({entry.origin, entry.name, function, units_[entry.name]});
    }
  }

 private:
  Function define(Node& entry) {
    const DerivedKeys given = derived_keys().read(entry, context_);
    const Origin& origin = entry.origin_of("formula");
    Conversion si;
    if (!given.unit.empty()) {
      const Dimension dimension = dimension_of_unit(given.unit, entry.origin_of("unit"));
      si = conversion_of(given.unit, dimension, entry.origin_of("unit"));
      units_[entry.name] = dimension.unit;
    }
    Vocabulary vocabulary{.names = context_.parameters.names};
    for (const SensorSection& sensor : context_.result.sensors)
      vocabulary.names.push_back(sensor.name);
    for (const Node& other : table_.items) vocabulary.names.push_back(other.name);
    std::erase_if(vocabulary.names, is_reserved_name);
    vocabulary.meaning = [&](const std::string& name) { return meaning(name, entry); };
    Function function = Function::formula(given.formula, origin, si.scale, si.offset, vocabulary);
    if (function.depends_on(Variable::temperature) || function.depends_on(Variable::time) ||
        function.depends_on_position()) {
      origin.fail("a derived value is one number, so it cannot vary with T, t, x, y or z.");
    }
    return function;
  }

  // A derived value may take the name of the parameter or sensor that it is made of.
  Function meaning(const std::string& name, const Node& asker) {
    const auto& sensors = context_.result.sensors;
    const auto sensor = std::ranges::find(sensors, name, &SensorSection::name);
    const bool is_parameter = std::ranges::count(context_.parameters.names, name) > 0;
    if (is_parameter && sensor != sensors.end()) {
      asker.origin.fail(in_quotes(name) + " is both a parameter and a sensor. Rename one.");
    }
    if (is_parameter) return context_.parameters.meaning(name);
    return sensor != sensors.end() ? reading_of(*sensor, asker.origin) : definitions_.meaning(name);
  }

  Node& table_;
  Context& context_;
  Definitions definitions_;
  std::map<std::string, std::string> units_;
};

}  // namespace

void declare_parameters(Keys& keys) {
  const KeyShape item = value("any unit", nullptr, Range::any, form::unknown).shape;
  keys.add({"parameter", map_shape(item), "Named values, which any formula may use."},
           read_parameters);
}

void declare_derived(Keys& keys) {
  KeyShape shape = derived_keys().shape;
  shape.named = true;
  keys.add({"derived", shape, "A value to report with its error bar."},
           [](Node& table, Context& context) {
             if (!table.is(Node::Kind::table))
               table.fail_expecting("a table of names and formulas");
             DerivedReader(table, context).read();
           });
}

void check_priors(const Node& /*root*/, const Context& context) {
  if (context.priors.empty()) return;
  const Origin& prior = context.priors.front();
  const std::string& method = context.result.inverse.method;
  if (method == "feedback" || method == "step-by-step") {
    prior.fail(fmt::format("method \"{}\" takes no prior. Leave out `std`.", method));
  }
  for (const SensorSection& sensor : context.result.sensors) {
    if (!sensor.has_data() || sensor.has_noise()) continue;
    prior.fail(fmt::format("a prior is weighed against the data, so sensor.{} needs a `noise`.",
                           sensor.name));
  }
}

}  // namespace backheat
