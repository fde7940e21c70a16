#include "output/report/colours.hpp"

#include <fmt/format.h>
#include <png.h>

#include <algorithm>
#include <array>

#include "parallel/error.hpp"

namespace backheat::report {
namespace {

using Colour = std::array<std::uint8_t, 4>;

// Evenly spaced samples of viridis and inferno (van der Walt and Smith; inferno without its black
// end), cividis (Nunez, Anderton and Renslow) and RdBu (Brewer).
const std::vector<std::uint32_t>& stops_of(Palette palette) {
  static const std::array<std::vector<std::uint32_t>, 4> stops{
      {{0x440154, 0x48186a, 0x472d7b, 0x424086, 0x3b528b, 0x33638d, 0x2c728e, 0x26828e, 0x21918c,
        0x1fa088, 0x28ae80, 0x3fbc73, 0x5ec962, 0x84d44b, 0xaddc30, 0xd8e219, 0xfde725},
       {0x210c4a, 0x3d0965, 0x57106e, 0x71196e, 0x8a226a, 0xa32c61, 0xbc3754, 0xd24644, 0xe45a31,
        0xf1731d, 0xf98e09, 0xfcac11, 0xf9cb35, 0xf2ea69, 0xfcffa4},
       {0x00224e, 0x1a386f, 0x434e6c, 0x61656f, 0x7d7c78, 0x9b9476, 0xbcae6c, 0xdec958, 0xfee838},
       {0x053061, 0x2065ab, 0x4393c3, 0x90c4dd, 0xd1e5f0, 0xf7f6f6, 0xfddbc7, 0xf3a481, 0xd6604d,
        0xb1182b, 0x67001f}}};
  return stops.at(static_cast<int>(palette));
}

// A tint of 1 gives white, and one of -1 black.
Colour colour_at(Palette palette, double share, double tint) {
  const std::vector<std::uint32_t>& stops = stops_of(palette);
  const double place = share * static_cast<double>(stops.size() - 1);
  const std::size_t k = std::min(static_cast<std::size_t>(place), stops.size() - 2);
  Colour colour{0, 0, 0, 255};
  for (int c = 0; c < 3; ++c) {
    const auto channel = [&](std::size_t stop) {
      return 1.0 * (stops[stop] >> (16 - 8 * c) & 255);
    };
    const double pure = std::lerp(channel(k), channel(k + 1), place - k);
    colour[c] = std::lround(std::lerp(pure, tint > 0.0 ? 255.0 : 0.0, std::abs(tint)));
  }
  return colour;
}

std::string base64(const std::vector<std::uint8_t>& bytes) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t i = 0; i < bytes.size(); i += 3) {
    const std::size_t count = std::min<std::size_t>(3, bytes.size() - i);
    std::uint32_t bits = 0;
    for (std::size_t k = 0; k < count; ++k) bits |= bytes[i + k] << (16 - 8 * k);
    for (std::size_t k = 0; k < 4; ++k)
      text += k <= count ? digits[bits >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

}  // namespace

std::string css_colour(Palette palette, double share) {
  const Colour colour = colour_at(palette, share, 0.0);
  return fmt::format("#{:02x}{:02x}{:02x}", colour[0], colour[1], colour[2]);
}

// One byte a pixel, which is quick to compress and small: 0 is clear, then each shade's levels.
std::string png_address(const Raster& raster, Palette palette, const Axis& scale) {
  const int shades = raster.shades.empty() ? 1 : Raster::darkest + 1;
  const int levels = shades > 1 || palette == Palette::heat ? 31 : 127;
  std::vector<Colour> colours(1);
  for (int shade = 0; shade < shades; ++shade) {
    for (int level = 0; level < levels; ++level) {
      const double share = level / (levels - 1.0);
      // Outlines are light on the dark end of a palette.
      const double outline = share < 0.25 ? 0.35 : -0.5;
      colours.push_back(
          colour_at(palette, share, shade == Raster::darkest ? outline : -0.04 * shade));
    }
  }
  std::vector<std::uint8_t> pixels(raster.values.size());
  for (std::size_t i = 0; i < pixels.size(); ++i) {
    const double share = scale.share(raster.values[i]);
    if (std::isnan(share)) continue;
    pixels[i] = 1 + static_cast<int>(std::clamp(share * levels, 0.0, levels - 1.0)) +
                (shades > 1 ? levels * raster.shades[i] : 0);
  }

  png_image image{.version = PNG_IMAGE_VERSION,
                  .width = static_cast<png_uint_32>(raster.width),
                  .height = static_cast<png_uint_32>(raster.height),
                  .format = PNG_FORMAT_RGBA_COLORMAP,
                  .colormap_entries = static_cast<png_uint_32>(colours.size())};
  png_alloc_size_t size = PNG_IMAGE_PNG_SIZE_MAX(image);
  std::vector<std::uint8_t> file(size);
  if (png_image_write_to_memory(&image, file.data(), &size, 0, pixels.data(), 0, colours.data()) ==
      0) {
    throw Error(std::string("cannot make a picture for the report: ") + image.message);
  }
  file.resize(size);
  return "data:image/png;base64," + base64(file);
}

}  // namespace backheat::report
