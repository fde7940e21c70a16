#include <fmt/format.h>

#include <cmath>

#include "case/keys/data_file.hpp"
#include "case/keys/sections.hpp"

namespace backheat {
namespace {

// What a camera takes its surroundings to be unless it is told.
constexpr double usual_reflected_temperature = 293.15;

Type<std::array<double, 2>> band() {
  return list_of(quantity("m", Range::positive), 2, 2)
      .then([](const std::vector<double>& given, Node& node, Context&) {
        if (given[0] >= given[1] || given[0] < 1e-7 || given[1] > 1e-3) {
          node.origin.fail(
              R"(expected two rising wavelengths of light, such as ["3 um", "5 um"].)");
        }
        return std::array{given[0], given[1]};
      });
}

Type<PixelRectangle> pixel_rectangle() {
  return table_of<PixelRectangle>(
      [](Keys& keys, PixelRectangle& pixels) {
        keys.required("left", pixels.left, integer(0),
                      "How many columns of the frame lie before it.");
        keys.required("top", pixels.top, integer(0), "How many rows lie before it.");
        keys.required("width", pixels.width, integer(1), "In pixels.");
        keys.required("height", pixels.height, integer(1), "In pixels.");
      },
      "Rectangle of pixels");
}

// An image may be named by its path alone.
DataFile read_image_file(Node& node, Context& context) {
  if (node.is(Node::Kind::text)) {
    Node file = std::exchange(node, Node());
    node.name = file.name;
    node.origin = file.origin;
    node.add("file", std::move(file));
  }
  DataFile data = data_file().read(node, context);
  if (data.files.size() > 1) node.origin.fail("this takes one image.");
  return data;
}

void declare_mask(Keys& keys, ImageSpec& image) {
  const auto rectangles = one_or_list_of(pixel_rectangle());
  keys.add({"mask", either(rectangles.shape, data_file().shape),
            "Pixels to leave out: rectangles, or those that are not zero in an image."},
           [&image, rectangles](Node& node, Context& context) {
             if (node.has("file") || node.is(Node::Kind::text)) {
               image.mask_file = read_image_file(node, context);
             } else {
               image.masked = rectangles.read(node, context);
             }
           });
}

void check_frame(const ImageSpec& image, const Node& table) {
  const double cosine =
      std::abs(dot(image.across, image.down)) / (norm(image.across) * norm(image.down));
  if (!(cosine < 1 - 1e-12)) {
    table.origin.fail("`across` and `down` must span an area: neither zero, and not parallel.");
  }
  // Three digits of a turned frame's vectors are this far from square.
  constexpr double most_skew = 5e-3;
  if (cosine > most_skew && (image.blur || image.finds_pose)) {
    table.origin.fail("`blur` and `register` need `across` and `down` at right angles.");
  }
}

Type<ReferenceFrame> reference_frame() {
  return table_of<ReferenceFrame>(
      [](Keys& keys, ReferenceFrame& frame) {
        keys.required("temperature", frame.temperature, quantity("K", Range::positive),
                      "Of the whole part, in this frame.");
        keys.optional("noise", frame.noise, quantity({"K", true}, Range::non_negative),
                      "Of this frame. Estimated from it if absent.");
        declare_data_file(keys, frame.data);
        keys.check([&frame](const Node& table, Context&) {
          if (frame.data.files.size() > 1) table.origin.fail("a reference is one frame.");
        });
      },
      "Reference frame");
}

void check_references(const SensorSection& sensor, const Origin& origin) {
  // Closer than this, a camera's noise alone moves the emissivity by several percent.
  constexpr double least_span = 1.0;
  if (sensor.references.size() < 2) return;
  const auto [coldest, hottest] =
      std::ranges::minmax(sensor.references, {}, &ReferenceFrame::temperature);
  if (hottest.temperature - coldest.temperature >= least_span) return;
  origin.fail(fmt::format(
      "the reference frames are at equal temperatures ({:.6g} K and {:.6g} K), so they cannot give "
      "the emissivity. Take them tens of kelvin apart, or give just one, for the offset.",
      coldest.temperature, hottest.temperature));
}

void check_radiometry(SensorSection& sensor, const Node& table, const Context& context) {
  for (const char* key : {"reference", "emissivity", "reflected"}) {
    if (table.has(key) && !sensor.is_image())
      table.origin_of(key).fail("this key is for images only.");
  }
  if (sensor.image.finds_pose && !sensor.wanted_file && sensor.references.empty()) {
    table.origin_of("image").fail("`register` needs a frame to look at, in `measured`.");
  }
  check_references(sensor, table.origin_of("reference"));
  const bool is_black = sensor.emissivity && !sensor.emissivity->can_change() &&
                        sensor.emissivity->function.at() == 1.0;
  const bool reflects = table.has("emissivity") && !is_black;
  if (reflects && !sensor.reflected) {
    sensor.reflected =
        Value{.origin = table.origin, .unit = "K", .function = usual_reflected_temperature};
    context.warn(
        table.origin_of("emissivity"),
        "the surroundings are taken to be at 20 degC; `reflected` gives their temperature.");
  }
  if ((reflects || sensor.references.size() > 1) && !sensor.image.band) {
    context.warn(table.origin_of("image"),
                 "without `band` the correction for emissivity is linear in temperature, which no "
                 R"(camera is. Give its wavelengths, as in band = ["8 um", "14 um"].)");
  }
}

}  // namespace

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
  keys.optional("band", image.band, band(),
                "The camera's wavelengths. Blur and emissivity then act on radiance.");
  keys.optional("blur", image.blur, length_value(Range::non_negative),
                "The standard deviation of a Gaussian point-spread function, on the surface. With "
                "it, even at 0, a pixel is the mean over its area.");
  keys.optional("register", image.finds_pose, boolean(),
                "Finds the frame's shift and rotation from the outline of the surface, for errors "
                "of up to 5 pixels and 3 degrees.");
  declare_mask(keys, image);
  keys.check([&image](const Node& table, Context&) {
    check_frame(image, table);
    if (image.blur && image.blur->unknown && image.blur->function.at() == 0.0) {
      image.blur->origin.fail("the guess must be above zero; try the size of a pixel.");
    }
  });
}

void declare_radiometry(Keys& keys, SensorSection& sensor) {
  keys.optional("reference", sensor.references, one_or_list_of(reference_frame()),
                "Frames of the unpowered part. Two or more give each pixel's emissivity and "
                "reflection, and one gives its offset.");
  const Type<Value> uniform = value("1", Range::fraction, form::unknown | form::positive_guess);
  keys.add({"emissivity", either(uniform.shape, data_file().shape),
            "Of the surface that an image sees: one value, or an image of the frame's size."},
           [&sensor, uniform](Node& node, Context& context) {
             const bool is_path =
                 node.text.find_first_not_of("0123456789.eE+-% ") != std::string::npos;
             if (node.has("file") || is_path) {
               sensor.emissivity_file = read_image_file(node, context);
             } else {
               sensor.emissivity = uniform.read(node, context);
               check_range(sensor.emissivity->function.at(), Range::positive, "1", node.origin);
             }
           });
  keys.optional("reflected", sensor.reflected, value("K", Range::positive, form::unknown),
                "The temperature of the surroundings that the surface reflects.");
  keys.excludes("reference", {"emissivity", "reflected"});
  keys.needs("reflected", "emissivity");
  keys.check(
      [&sensor](const Node& table, Context& context) { check_radiometry(sensor, table, context); });
}

}  // namespace backheat
