#include <fmt/format.h>

#include "case/keys/data_file.hpp"
#include "case/value_forms.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

// Without a unit, formulas and the rows of a table are in SI.
Conversion to_si(const std::string& unit, const Dimension& dimension, const Origin& origin) {
  return unit.empty() ? Conversion{} : conversion_of(unit, dimension, origin);
}

struct FormulaKeys {
  std::string formula;
  std::string unit;
};

void check_symbols(const Value& value, const ValueRule& rule, const Origin& origin,
                   const Context& context) {
  if (value.function.symbols().empty()) return;
  if (!rule.allows(form::unknown) && !rule.allows(form::parametric)) {
    origin.fail(fmt::format(
        "this key cannot be unknown or uncertain, so its formula cannot depend on {}, which is.",
        value.function.symbols().front().path));
  }
  Value at_guess = value;
  at_guess.function = value.function.nominal();
  at_guess.check_stated_values();
  if (!value.function.has_symbol_in_jump()) return;
  context.warn(origin,
               "a parameter that is unknown or uncertain sets where this formula switches. If the "
               "value jumps there, gradients and error bars miss that effect; use min, max or a "
               "smooth step such as tanh.");
}

struct TableKeys {
  Variable of = Variable::time;
  DataFile data;
  std::optional<Value> profile;
};

void declare_table(Keys& keys, TableKeys& table) {
  const KeyShape shape{"rows of [argument, value]; or a path", R"({"type": ["array", "string"]})"};
  keys.add({"table", shape, "Linear between rows and constant beyond them.", true},
           [&table, shape](Node& node, Context& context) {
             if (node.is(Node::Kind::text)) {
               table.data.files = {path().read(node, context)};
             } else if (!node.is(Node::Kind::list) || node.items.empty()) {
               node.fail_expecting(shape.words);
             }
           });
  keys.required("of", table.of, choice_of<Variable>({variable_names.begin(), variable_names.end()}),
                "The argument: T, t, x, y or z.");
  keys.optional("of_unit", table.data.time_unit, text(), "The unit of the argument.");
  keys.optional("of_column", table.data.time_column, column_name(),
                "The file's column of the argument.");
  keys.at_most_one_of({"of_column", "time"});
  keys.at_most_one_of({"of_unit", "time_unit"});
  declare_data_format(keys, table.data);
}

Value inline_table(const TableKeys& table, Node& node, const ValueRule& rule, Context& context) {
  for (const Node& entry : node.items) {
    const std::array own{"table", "of", "unit", "scale", "of_unit", "profile"};
    if (std::ranges::find(own, entry.name) != own.end()) continue;
    entry.origin.fail("this key is for a table in a file.");
  }
  const Dimension of = dimension_of(table.of);
  const Conversion argument_to_si = to_si(table.data.time_unit, of, node.origin_of("of_unit"));
  const Amount scale = table.data.scaling.scale.value_or(Amount{1.0});
  if (!scale.unit.empty() && !table.data.unit.empty())
    node.origin_of("unit").fail("`scale` has a unit already. Give only one.");
  Conversion value_to_si = scale.unit.empty()
                               ? to_si(table.data.unit, rule.dimension, node.origin_of("unit"))
                               : to_si(scale.unit, rule.dimension, node.origin_of("scale"));
  value_to_si.scale *= scale.number;
  const auto read_cell = [&](Node& cell, const Conversion& conversion, const Dimension& dimension) {
    const double si =
        cell.is_number() ? conversion(cell.number) : quantity(dimension).read(cell, context);
    check_range(si, Range::any, dimension.unit, cell.origin);
    return si;
  };
  std::vector<double> arguments;
  std::vector<double> values;
  for (Node& row : node.find("table")->items) {
    if (!row.is(Node::Kind::list) || row.items.size() != 2)
      row.fail_expecting("a row of [argument, value]");
    const double argument = read_cell(row.items[0], argument_to_si, of);
    if (!arguments.empty() && argument < arguments.back()) {
      row.origin.fail(
          fmt::format("the argument falls in row {}. Sort the rows.", arguments.size() + 1));
    }
    arguments.push_back(argument);
    if (table.data.scaling.scale && !row.items[1].is_number())
      row.items[1].fail_expecting("a bare number, since the table has a `scale`");
    values.push_back(read_cell(row.items[1], value_to_si, rule.dimension));
    check_range(values.back(), rule.range, rule.dimension.unit, row.origin);
  }
  Value value = blank_value(rule, node.origin);
  value.function = Function::table(table.of, std::move(arguments), std::move(values));
  return value;
}

Value file_table(TableKeys table, const Node& node, const ValueRule& rule, Context& context) {
  table.data.origin = node.origin;
  Value all = blank_value(rule, node.origin);
  for (Series& series : load_table(table.data, rule.dimension, table.of)) {
    for (std::size_t i = 0; i < series.values.size(); ++i) {
      if (is_in_range(series.values[i], rule.range)) continue;
      check_range(series.values[i], rule.range, all.unit,
                  {series.file, series.lines[i], node.origin.key});
    }
    auto& warnings = context.result.warnings;
    warnings.insert(warnings.end(), series.warnings.begin(), series.warnings.end());
    const auto& time = context.result.time;
    if (table.of == Variable::time && time && !series.is_step &&
        (series.times.front() > 0.05 * time->end || series.times.back() < 0.95 * time->end)) {
      context.warn(node.origin, fmt::format("the table covers only {:g} s to {:g} s of the {:g} s "
                                            "simulated, and is held constant beyond.",
                                            series.times.front(), series.times.back(), time->end));
    }
    all.per_group.emplace_back(blank_value(rule, node.origin)).function =
        Function::table(table.of, std::move(series.times), std::move(series.values));
  }
  if (all.per_group.size() == 1) return all.per_group[0];
  require_each(node.origin_of("column"), context);
  return all;
}

}  // namespace

Type<Value> formula_form(const ValueRule& rule) {
  const auto declare = [](Keys& keys, FormulaKeys& given) {
    keys.required("formula", given.formula, text(),
                  "In T (K), t (s), x, y and z (m), and the parameters (SI).");
    keys.optional("unit", given.unit, text(), "The unit of the result. SI if absent.");
  };
  return table_of<FormulaKeys>(declare, "Formula")
      .then([rule](const FormulaKeys& given, Node& node, Context& context) {
        const Conversion si = to_si(given.unit, rule.dimension, node.origin_of("unit"));
        const Origin& origin = node.origin_of("formula");
        Value value = blank_value(rule, node.origin);
        Vocabulary vocabulary = context.parameters;
        vocabulary.has_centroid = context.section.each;
        value.function = Function::formula(given.formula, origin, si.scale, si.offset, vocabulary);
        if (rule.allows(form::nominal)) value.function = value.function.nominal();
        check_symbols(value, rule, origin, context);
        for (std::size_t i = 0; i < variable_names.size(); ++i) {
          const auto variable = static_cast<Variable>(i);
          if (value.function.depends_on(variable))
            require_variable(variable, rule, origin, context);
        }
        value.check_stated_values();
        return value;
      });
}

Type<Value> table_form(const ValueRule& rule) {
  const auto declare = [rule](Keys& keys, TableKeys& table) {
    declare_table(keys, table);
    // As for a controlled load, so that a schedule can be played back.
    if (rule.allows(form::controlled)) declare_profile(keys, table.profile, rule);
  };
  return table_of<TableKeys>(declare, "Table")
      .then([rule](const TableKeys& table, Node& node, Context& context) {
        require_variable(table.of, rule, node.origin_of("of"), context);
        const Value value = table.data.files.empty() ? inline_table(table, node, rule, context)
                                                     : file_table(table, node, rule, context);
        return table.profile ? with_profile(value, table.profile) : value;
      });
}

}  // namespace backheat
