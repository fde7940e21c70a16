#include "case/keys/sections.hpp"

namespace backheat {
namespace {

// A gain multiplies a rise, and in a transient from a uniform start that rise has an obvious zero.
void settle_baseline(SensorSection& sensor, const Node& table, const Context& context) {
  if (!sensor.gain || sensor.baseline || sensor.unit() != "K") return;
  const std::optional<TimeSection>& time = context.result.time;
  const bool is_probed = context.probing != Probing::none;
  if (!time || !time->initial || (time->initial->can_change() && !is_probed) ||
      !time->initial->function.nominal().is_constant()) {
    table.origin_of("gain").fail(
        R"(a gain multiplies the rise above some temperature. State it, as in baseline = "25 degC".)");
  }
  sensor.baseline = time->initial;
}

void seek_last(Value& value) {
  if (value.unknown) value.unknown->is_sought_last = true;
  for (Value& own : value.per_group) seek_last(own);
}

}  // namespace

void declare_instrument(Keys& keys, SensorSection& sensor) {
  keys.optional("offset", sensor.offset, reading_value(sensor, true, Range::any, form::unknown),
                "Added to the reading.");
  keys.optional("gain", sensor.gain, value("1", Range::any, form::unknown | form::positive_guess),
                "Multiplies the reading's rise above `baseline`.");
  keys.optional("baseline", sensor.baseline,
                reading_value(sensor, false, Range::any, form::unknown),
                "The reading that `gain` leaves as it is. If absent, a constant time.initial, or "
                "zero for a reading that is no temperature.");
  keys.optional("time_constant", sensor.time_constant,
                value("s", Range::non_negative, form::unknown | form::positive_guess),
                "Of a first-order lag, which is settled at t = 0.");
  keys.needs("baseline", "gain");
  keys.check([&sensor](const Node& table, Context& context) {
    settle_baseline(sensor, table, context);
    if (sensor.time_constant) seek_last(*sensor.time_constant);
    if (sensor.time_constant && sensor.time_constant->unknown && !context.transient) {
      table.origin_of("time_constant")
          .fail("a lag has no effect on a steady state, so it cannot be found. Add [time].");
    }
  });
}

}  // namespace backheat
