#include <fmt/format.h>

#include "case/keys/sections.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

const SensorSection& sensor_named(const std::string& name, const Origin& origin,
                                  const Context& context) {
  std::vector<std::string> names;
  for (const SensorSection& sensor : context.result.sensors) {
    if (sensor.name == name) return sensor;
    names.push_back(sensor.name);
  }
  origin.fail(
      fmt::format("there is no [sensor.{}].{}{}", name, suggestion(name, names),
                  names.empty() ? "" : " The sensors are " + list_in_words(names, "and") + "."));
}

std::string driven_unit(const ControllerSection& controller, const Context& context) {
  const auto driven = context.driven.find(controller.name);
  if (driven == context.driven.end()) {
    controller.origin.fail(fmt::format(
        R"(this controller drives nothing. Set a heat flux, power or current to {{ controller = "{0}" }}, or remove it from an experiment with controller.{0} = {{}}.)",
        controller.name));
  }
  const Value& first = driven->second.front();
  for (const Value& other : driven->second) {
    if (other.unit == first.unit) continue;
    other.origin.fail(
        fmt::format("this is in {}, but the same controller drives {} in {}. Give each its own.",
                    other.unit, first.origin.key, first.unit));
  }
  return first.unit;
}

// The sensor and the driven values give the dimensions of all the other keys.
void connect(ControllerSection& controller, const Node& sensor_key, Context& context) {
  require_plain_section_name(context, controller.origin);
  if (!context.transient) controller.origin.fail("a controller needs a [time] section.");
  const SensorSection& sensor = sensor_named(sensor_key.text, sensor_key.origin, context);
  if (sensor.kind.is_profile) {
    sensor_key.origin.fail(
        "a controller needs a sensor that gives one number, not a line or an image.");
  }
  context.section.each = sensor.each;
  controller.unit = driven_unit(controller, context);
}

void check_limits(const Value& min, const Value& max) {
  const std::size_t loops = std::max({min.per_group.size(), max.per_group.size(), std::size_t{1}});
  const bool alike = min.by_name == max.by_name && min.per_group.size() == max.per_group.size();
  if (!alike && !min.per_group.empty() && !max.per_group.empty()) return;
  for (std::size_t i = 0; i < loops; ++i) {
    const Function& low = min.per_group.empty() ? min.function : min.per_group[i].function;
    const Function& high = max.per_group.empty() ? max.function : max.per_group[i].function;
    if (low.is_constant() && high.is_constant() && low.at() > high.at())
      max.origin.fail("`max` is below `min`.");
  }
}

}  // namespace

std::string gain_unit(const std::string& driven, const std::string& sensed, int power) {
  const std::size_t slash = driven.find('/');
  std::string below = slash == std::string::npos ? sensed : driven.substr(slash + 1) + " " + sensed;
  if (power < 0) below += " s";
  if (below != sensed) below = "(" + below + ")";
  return driven.substr(0, slash) + (power > 0 ? " s/" : "/") + below;
}

Type<Consensus> consensus_type(const Type<Value>& gain) {
  return table_of<Consensus>([gain](Keys& keys, Consensus& consensus) {
    keys.required("gain", consensus.gain, gain, "Multiplies the graph Laplacian of the errors.");
    keys.optional("reach", consensus.reach, integer(1),
                  "Loops within this many places in their order are neighbours.");
    keys.optional("distance", consensus.distance, quantity("m", Range::positive),
                  "Or those whose sensors are this near. By default, the nearest ones.");
    keys.at_most_one_of({"reach", "distance"});
  });
}

void declare_controller(Keys& keys, ControllerSection& controller) {
  const auto connected = [&controller](const std::string& name, Node& node, Context& context) {
    connect(controller, node, context);
    return name;
  };
  const auto sensed = [&controller](const Context& context) {
    return sensor_named(controller.sensor, controller.origin, context).unit();
  };
  const auto gain = [&](const std::string& words, int power, Forms forms = form::unknown) {
    const auto unit = [&controller, sensed, power](const Context& context) {
      return gain_unit(controller.unit, sensed(context), power);
    };
    return value(words, unit, Range::any, forms);
  };
  const Type<Value> limit = value(
      "the driven unit", [&controller](const Context&) { return controller.unit; }, Range::any,
      form::constant);

  keys.required("sensor", controller.sensor, text().then(connected),
                "The NAME of the sensor that it reads.");
  keys.add({"each", boolean().shape, "Follows the sensor's `each`, and may be left out."},
           [](Node& node, Context& context) {
             if (boolean().read(node, context) == context.section.each) return;
             node.origin.fail("this must agree with the `each` of the controller's sensor.");
           });
  keys.required("setpoint", controller.setpoint,
                value("the sensor's unit", sensed, Range::any, form::total),
                "The reading to hold.");
  keys.optional("kp", controller.kp, gain("driven unit / sensor unit", 0),
                "Multiplies the error: the set point less the reading.");
  keys.optional("ki", controller.ki, gain("the unit of kp / s", -1), "Multiplies its integral.");
  keys.optional("kd", controller.kd, gain("the unit of kp × s", 1),
                "Multiplies its rate of change.");
  keys.optional("min", controller.min, limit, "The least output.");
  keys.optional("max", controller.max, limit, "The greatest output.");
  keys.optional(
      "sample_period", controller.sample_period, quantity("s", Range::positive),
      "The loop reads its sensor this often, and holds its output. Continuous if absent.");
  keys.optional("filter", controller.filter, quantity("s", Range::non_negative),
                "The time constant of a first-order filter on the rate of change.");
  keys.optional("anti_windup", controller.anti_windup, boolean(),
                "Winds the integral back while the output is at a limit.");
  const Type<double> entry =
      gain("the unit of kp", 0, form::constant).then([](const Value& given, Node& node, Context&) {
        if (!given.per_group.empty()) node.fail_expecting("one gain");
        return given.function.at();
      });
  keys.optional("gain_matrix", controller.gain_matrix, list_of(list_of(entry)),
                "A row for each loop, with a gain on each loop's error. It adds to `kp`.");
  keys.optional("consensus", controller.consensus, consensus_type(gain("the unit of kp", 0)),
                "A gain on the differences between neighbouring loops' errors.");
  keys.at_least_one_of({"kp", "ki", "kd", "gain_matrix"});
  keys.check([&controller](const Node& table, Context& context) {
    if (const auto& time = context.result.time; time && controller.sample_period) {
      check_step_count(*time, *controller.sample_period, table.origin_of("sample_period"));
    }
    if (controller.min && controller.max) check_limits(*controller.min, *controller.max);
  });
}

void check_controllers_exist(const Node& root, const Context& context) {
  std::vector<std::string> names;
  if (const Node* controllers = root.find("controller")) {
    for (const Node& section : controllers->items) names.push_back(section.name);
  }
  for (const auto& [name, values] : context.driven) {
    if (std::ranges::find(names, name) != names.end()) continue;
    values.front().origin.fail(
        fmt::format("there is no [controller.{}].{}", name, suggestion(name, names)));
  }
}

}  // namespace backheat
