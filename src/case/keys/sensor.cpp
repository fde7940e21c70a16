#include <cmath>

#include "case/keys/data_file.hpp"
#include "case/keys/sections.hpp"

namespace backheat {
namespace {

using Kind = SensorSection::Kind;

/// In the order of Kind.
const Keys::Names& kind_keys() {
  static const Keys::Names names{"point",   "line",      "average",    "minimum",
                                 "maximum", "heat_flow", "melt_depth", "image"};
  return names;
}

void declare_line(Keys& keys, LineSpec& line) {
  declare_segment(keys, line);
  line.points = 101;
  keys.optional("points", line.points, integer(2, 10'000'000),
                "Evenly spaced, with one at each end.");
}

void declare_image(Keys& keys, ImageSpec& image) {
  const auto pixels =
      list_of(integer(1, 16384), 2, 2).then([](const std::vector<int>& n, Node&, Context&) {
        return std::array{n[0], n[1]};
      });
  keys.required("on", image.on, selection(), "The surface that pixels are projected on to.");
  keys.required("corner", image.corner, position(), "The corner that the first pixel touches.");
  keys.required("across", image.across, position(), "The vector that a row spans.");
  keys.required("down", image.down, position(), "The vector that a column spans.");
  keys.optional("pixels", image.pixels, pixels, "Across, then down. From the data file if absent.");
  keys.check([&image](const Node& table, Context&) {
    const double lengths = norm(image.across) * norm(image.down);
    if (std::abs(dot(image.across, image.down)) >= (1 - 1e-12) * lengths) {
      table.origin.fail("`across` and `down` must span an area: neither zero, and not parallel.");
    }
  });
}

template <class T>
void declare_kind(Keys& keys, SensorSection& sensor, Kind kind, T& target, const Type<T>& type,
                  const std::string& help) {
  keys.add({kind_keys().at(static_cast<int>(kind)), type.shape, help},
           [&sensor, &target, kind, type](Node& node, Context& context) {
             sensor.kind = kind;
             target = type.read(node, context);
           });
}

Type<Value> reading(const SensorSection& sensor, bool difference, Range range, Forms forms) {
  const auto dimension = [&sensor, difference](const Context&) {
    return Dimension(sensor.unit(), difference);
  };
  return value("the sensor's unit", dimension, range, forms);
}

void declare_wanted(Keys& keys, SensorSection& sensor, bool is_target, const std::string& help) {
  const Type<Value> known = reading(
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
  const bool is_image = sensor.kind == Kind::image;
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
  if (sensor.kind == Kind::image && !sensor.image.pixels && !sensor.wanted_file) {
    table.origin_of("image").fail("an image with no data file needs `pixels`, such as [64, 48].");
  }
  if (sensor.side && sensor.kind != Kind::point && sensor.kind != Kind::line &&
      sensor.kind != Kind::heat_flow) {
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

std::string SensorSection::unit() const {
  if (kind == Kind::heat_flow) return "W";
  return kind == Kind::melt_depth ? "m" : "K";
}

void declare_sensor(Keys& keys, SensorSection& sensor) {
  declare_except_and_each(keys, sensor.each);
  declare_kind(keys, sensor, Kind::point, sensor.point, position(), "The temperature at a point.");
  declare_kind(keys, sensor, Kind::line, sensor.line, table_of<LineSpec>(declare_line),
               "Temperatures along a line.");
  declare_kind(keys, sensor, Kind::average, sensor.groups, selection(), "The mean temperature.");
  keys.optional("weight", sensor.weight, value("1", Range::any, form::of_position),
                "Weights the average.");
  declare_kind(keys, sensor, Kind::minimum, sensor.groups, selection(), "The lowest temperature.");
  declare_kind(keys, sensor, Kind::maximum, sensor.groups, selection(), "The highest temperature.");
  declare_kind(keys, sensor, Kind::heat_flow, sensor.groups, selection(),
               "The heat that leaves the body through these faces, in W.");
  declare_kind(keys, sensor, Kind::melt_depth, sensor.line, table_of<LineSpec>(declare_segment),
               "How far the melt reaches along a line, in m.");
  declare_kind(keys, sensor, Kind::image, sensor.image, table_of<ImageSpec>(declare_image),
               "A thermal image.");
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
  keys.optional("noise", sensor.noise, reading(sensor, true, Range::positive, form::constant),
                "The standard deviation of the data.");
  keys.exactly_one_of(kind_keys());
  keys.at_most_one_of({"measured", "target"});
  keys.needs("weight", "average");
  keys.check(
      [&sensor](const Node& table, Context& context) { check_sensor(sensor, table, context); });
}

}  // namespace backheat
