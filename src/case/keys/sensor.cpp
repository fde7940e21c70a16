#include <cmath>

#include "case/keys/data_file.hpp"
#include "case/keys/sections.hpp"

namespace backheat {
namespace {

void declare_line(Keys& keys, LineSpec& line) {
  declare_segment(keys, line);
  line.points = 101;
  keys.optional("points", line.points, integer(2, 10'000'000),
                "Evenly spaced, with one at each end.");
}

// Declares the keys that each name a kind of sensor, of which a section has one.
struct Kinds {
  Keys& keys;
  SensorSection& sensor;
  Keys::Names names;

  template <class T>
  void add(const SensorKind& kind, T& target, const Type<T>& type, const std::string& help) {
    names.push_back(kind.key);
    keys.add({kind.key, type.shape, help},
             [&own = sensor.kind, &target, kind, type](Node& node, Context& context) {
               own = kind;
               target = type.read(node, context);
             });
  }
};

// A coordinate that is unknown is called point.x, point.y or point.z.
Type<Point> moving_position(SensorSection& sensor) {
  auto type = list_of(length_value(Range::any), 1, 3)
                  .then([&sensor](const std::vector<Value>& given, Node&, Context&) {
                    Point point{};
                    for (std::size_t axis = 0; axis < given.size(); ++axis) {
                      Value value = given[axis];
                      if (!value.per_group.empty()) value.origin.fail("expected a coordinate.");
                      point.at(axis) = value.function.at() * value.profile.at();
                      value.origin.key = dotted_path(value.origin.key, {"xyz"[axis]});
                      if (value.unknown) value.unknown->is_sought_last = true;
                      if (value.can_change()) sensor.moving.at(axis) = value;
                    }
                    return point;
                  });
  type.shape.words = "a position, each coordinate of which may be unknown";
  return type;
}

Keys::Names declare_kinds(Keys& keys, SensorSection& sensor) {
  Kinds kinds{keys, sensor};
  kinds.add({.key = "point", .takes_side = true, .can_drive = true}, sensor.point,
            moving_position(sensor), "The temperature at a point.");
  kinds.add({.key = "line", .is_profile = true, .takes_side = true}, sensor.line,
            table_of<LineSpec>(declare_line), "Temperatures along a line.");
  kinds.add({.key = "average", .can_drive = true}, sensor.groups, selection(),
            "The mean temperature.");
  keys.optional("weight", sensor.weight, value("1", Range::any, form::of_position),
                "Weights the average.");
  kinds.add({.key = "minimum", .can_drive = true}, sensor.groups, selection(),
            "The lowest temperature.");
  kinds.add({.key = "maximum", .can_drive = true}, sensor.groups, selection(),
            "The highest temperature.");
  kinds.add({.key = "heat_flow", .unit = "W", .needs_faces = true, .takes_side = true},
            sensor.groups, selection(), "The heat that leaves the body through these faces, in W.");
  kinds.add({.key = "melt_depth", .unit = "m"}, sensor.line, table_of<LineSpec>(declare_segment),
            "How far the melt reaches along a line, in m.");
  kinds.add({.key = "image", .is_profile = true}, sensor.image, table_of<ImageSpec>(declare_image),
            "A thermal image.");
  return kinds.names;
}

void declare_noise(Keys& keys, SensorSection& sensor) {
  const Type<Value> known = reading_value(sensor, true, Range::positive, form::constant);
  keys.add({"noise", either(known.shape, data_file().shape),
            "The standard deviation of the data, or a file of their shape with one for each."},
           [&sensor, known](Node& node, Context& context) {
             if (!node.has("file")) {
               sensor.noise = known.read(node, context);
             } else if (sensor.wanted_file) {
               sensor.noise_file = data_file().read(node, context);
             } else {
               node.origin.fail("a file of noise needs a file of data, in `measured`.");
             }
           });
}

void declare_wanted(Keys& keys, SensorSection& sensor, bool is_target, const std::string& help) {
  const Type<Value> known = reading_value(
      sensor, false, Range::any, form::of_time | form::of_position | (is_target ? form::swept : 0));
  keys.add({is_target ? "target" : "measured", either(known.shape, data_file().shape), help},
           [&sensor, known, is_target](Node& node, Context& context) {
             sensor.is_target = is_target;
             if (node.has("file") || (node.has("column") && !node.has("table"))) {
               sensor.wanted_file = data_file().read(node, context);
             } else {
               sensor.wanted = known.read(node, context);
             }
           });
}

void check_data_file(SensorSection& sensor, const Node& given, const Context& context) {
  DataFile& data = *sensor.wanted_file;
  const bool is_image = sensor.is_image();
  const Keys::Names for_logs{"column",      "time",        "time_unit",
                             "time_origin", "time_offset", "date_order"};
  const Keys::Names for_images{"crop", "times", "start"};
  for (const std::string& key : is_image ? for_logs : for_images) {
    if (given.has(key))
      given.origin_of(key).fail(is_image ? "this key is for logs, not images."
                                         : "this key is for images only.");
  }
  if (data.files.size() > 1 && !is_image)
    data.origin.fail("only an image sensor takes several files.");
  if (data.files.size() > 1 && data.frame_times.empty()) {
    data.origin.fail("a sequence of images needs `times`, or `start` and `interval`.");
  }
  if (!data.frame_times.empty() && !context.transient && !sensor.is_target) {
    data.origin.fail("these data have times, but the case is steady. Add a [time] section.");
  }
  // A log's `interval` is between its rows.
  if (!is_image) data.frame_times.clear();
}

void check_sensor(SensorSection& sensor, const Node& table, const Context& context) {
  require_plain_section_name(context, table.origin);
  if (sensor.each && sensor.groups.selectors.empty()) {
    table.origin_of("each").fail(
        "only `average`, `minimum`, `maximum` and `heat_flow` can be repeated for each group.");
  }
  if (sensor.is_image() && !sensor.image.pixels && !sensor.wanted_file) {
    table.origin_of("image").fail("an image with no data file needs `pixels`, such as [64, 48].");
  }
  if (sensor.side && !sensor.kind.takes_side) {
    table.origin_of("side").fail("only `point`, `line` and `heat_flow` take a side.");
  }
  if ((sensor.since || sensor.until) && !(context.transient && sensor.has_data())) {
    table.origin.fail("`since` and `until` need a [time] section, and `measured` or `target`.");
  }
  if (!sensor.wanted_file) return;
  check_data_file(sensor, *table.find(sensor.is_target ? "target" : "measured"), context);
}

}  // namespace

void declare_segment(Keys& keys, LineSpec& line) {
  keys.required("from", line.from, position(), "Where the line starts.");
  keys.required("to", line.to, position(), "Where it ends.");
  keys.check([&line](const Node& table, Context&) {
    if (line.from == line.to) table.origin.fail("`from` and `to` are the same point.");
  });
}

Type<Value> reading_value(const SensorSection& sensor, bool is_difference, Range range,
                          Forms forms) {
  const auto dimension = [&sensor, is_difference](const Context&) {
    return Dimension(sensor.unit(), is_difference);
  };
  return value("the sensor's unit", dimension, range, forms);
}

void declare_sensor(Keys& keys, SensorSection& sensor) {
  declare_except_and_each(keys, sensor.each);
  const Keys::Names kinds = declare_kinds(keys, sensor);
  // The first selection that is read takes `except`, so this comes after the kinds.
  keys.optional(
      "side", sensor.side, selection(),
      "On an interface: the volume that a point or line reads, or that a heat flow leaves.");
  declare_wanted(keys, sensor, false, "The data to fit.");
  declare_wanted(
      keys, sensor, true,
      "The reading to design for. In a steady case, one that varies with t gives a sweep.");
  keys.optional("since", sensor.since, quantity("s"), "Data and targets before this are left out.");
  keys.optional("until", sensor.until, quantity("s"), "Those after this are left out.");
  declare_noise(keys, sensor);
  declare_instrument(keys, sensor);
  declare_radiometry(keys, sensor);
  keys.exactly_one_of(kinds);
  keys.at_most_one_of({"measured", "target"});
  keys.needs("weight", "average");
  keys.check(
      [&sensor](const Node& table, Context& context) { check_sensor(sensor, table, context); });
}

}  // namespace backheat
