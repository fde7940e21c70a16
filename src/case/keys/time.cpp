#include "case/keys/sections.hpp"

namespace backheat {
namespace {

void declare_tolerance(Keys& keys, TimeSection& time) {
  const Type<double> relative = number(Range::positive);
  const Type<double> absolute = quantity({"K", true}, Range::positive);
  keys.add(
      {"tolerance", either(relative.shape, absolute.shape),
       "The error allowed in an adaptive step: a share of the temperature span, or a difference.",
       false, Node(time.relative_tolerance)},
      [&time, relative, absolute](Node& node, Context& context) {
        if (time.step && node.number != time.relative_tolerance) {
          context.warn(node.origin, "this has no effect, as `step` is fixed.");
        }
        if (node.is(Node::Kind::text)) {
          time.tolerance = absolute.read(node, context);
        } else {
          time.relative_tolerance = relative.read(node, context);
        }
      });
}

void declare_initial(Keys& keys, TimeSection& time) {
  const Type<Value> field = value("K", Range::non_negative, form::of_position | form::unknown);
  keys.add(
      {"initial", either(field.shape, choice({"steady"}).shape),
       R"(The temperature at t = 0, or "steady" for the steady state under the loads at t = 0.)",
       true},
      [&time, field](Node& node, Context& context) {
        if (node.text != "steady") time.initial = field.read(node, context);
      });
}

}  // namespace

void declare_time(Keys& keys, TimeSection& time) {
  keys.required("end", time.end, quantity("s", Range::positive),
                "The run goes from 0 to this time.");
  keys.optional("step", time.step, quantity("s", Range::positive),
                "A fixed step. Steps adapt to `tolerance` if absent.");
  declare_tolerance(keys, time);
  declare_initial(keys, time);
  keys.optional("scheme", time.scheme, choice_of<TimeSection::Scheme>({"sdirk2", "backward-euler"}),
                "Second or first order. Both are L-stable.");
  keys.optional("lumping", time.lumping, boolean(),
                "Puts the heat capacity at the nodes, against undershoots.");
  keys.optional(
      "memory", time.memory, memory_size(),
      "For the states that an adjoint needs, on each rank. Beyond it they are computed again.");
  keys.check([&time](const Node& table, Context&) {
    if (time.step) check_step_count(time, *time.step, table.origin_of("step"));
  });
}

void check_step_count(const TimeSection& time, double step, const Origin& origin) {
  if (time.end / step <= 1e8) return;
  origin.fail("that makes over 100 million steps. Check its unit, and that of time.end.");
}

}  // namespace backheat
