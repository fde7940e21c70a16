#include <fmt/format.h>

#include <numeric>

#include "case/value_forms.hpp"
#include "input/hotspot.hpp"

namespace backheat {
namespace {

struct TraceKeys {
  std::filesystem::path file;
  std::optional<double> interval;
};

// Each row holds for one interval.
Function steps_of(const std::vector<double>& powers, double interval) {
  std::vector<double> times;
  std::vector<double> values;
  for (std::size_t row = 0; row < powers.size(); ++row) {
    for (const std::size_t edge : {row, row + 1}) {
      times.push_back(static_cast<double>(edge) * interval);
      values.push_back(powers[row]);
    }
  }
  return Function::table(Variable::time, std::move(times), std::move(values));
}

Value trace_value(const TraceKeys& given, const Node& node, const ValueRule& rule,
                  const Context& context) {
  if (rule.dimension.unit != "W")
    node.origin.fail("a trace is in watts, so it suits `power` only.");
  require_each(node.origin_of("trace"), context);
  const auto& time = context.result.time;
  if (time && !given.interval) {
    node.origin.fail("with [time], a trace needs `interval`: how long each of its rows lasts.");
  }
  const double interval = given.interval.value_or(0.0);
  const PowerTrace trace = read_power_trace(given.file, node.origin);
  const auto rows = static_cast<double>(trace.powers[0].size());
  if (time && rows * interval < (1.0 - 1e-9) * time->end) {
    context.warn(node.origin, fmt::format("the trace ends at {:g} s of the {:g} s simulated, and "
                                          "its last row holds from then on.",
                                          rows * interval, time->end));
  }
  Value all = blank_value(rule, node.origin);
  all.by_name = trace.names;
  for (const std::vector<double>& powers : trace.powers) {
    all.per_group.emplace_back(blank_value(rule, node.origin)).function =
        time ? steps_of(powers, interval)
             : Function(std::accumulate(powers.begin(), powers.end(), 0.0) / rows);
  }
  return all;
}

}  // namespace

Type<Value> trace_form(const ValueRule& rule) {
  const auto declare = [](Keys& keys, TraceKeys& given) {
    keys.required("trace", given.file, path(),
                  "A HotSpot power trace (.ptrace), with a column for each group. A steady case "
                  "takes the mean of its rows.");
    keys.optional("interval", given.interval, quantity("s", Range::positive),
                  "How long each row lasts.");
  };
  return table_of<TraceKeys>(declare, "Trace")
      .then([rule](const TraceKeys& given, Node& node, Context& context) {
        return trace_value(given, node, rule, context);
      });
}

}  // namespace backheat
