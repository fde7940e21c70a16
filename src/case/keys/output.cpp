#include "case/keys/sections.hpp"

namespace backheat {
namespace {

// In any spelling, such as °C.
Type<std::string> temperature_unit() {
  const std::vector<std::string> units{"K", "degC", "degF"};
  Type<std::string> type = choice(units);
  type.shape.schema = text().shape.schema;
  type.read = [units, read = type.read](Node& node, Context& context) {
    const auto given = find_conversion(node.text, "K");
    const auto same = std::ranges::find_if(units, [&](const std::string& unit) {
      return given && given->is_close_to(conversion_of(unit, "K", node.origin));
    });
    return same != units.end() ? *same : read(node, context);
  };
  return type;
}

}  // namespace

void declare_output(Keys& keys, OutputSection& output) {
  keys.optional("temperature_unit", output.temperature_unit, temperature_unit(),
                "For tables and fields. The summary is always in kelvin.");
  keys.optional("fields", output.fields, boolean(), "Whether fields are written.");
  keys.optional("report", output.report, boolean(), "Whether report.html is written.");
  keys.optional("every", output.every, integer(1), "Steps between fields.");
  keys.optional("interval", output.interval, quantity("s", Range::positive),
                "Time between fields.");
  keys.optional("checkpoint_interval", output.checkpoint_interval,
                quantity("s", Range::non_negative),
                "Wall-clock time between the checkpoints of a transient or a search.");
  keys.at_most_one_of({"every", "interval"});
}

}  // namespace backheat
