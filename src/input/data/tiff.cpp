#include <fmt/core.h>
#include <tiffio.h>

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <memory>

#include "input/data/image.hpp"
#include "input/limits.hpp"

namespace backheat {
namespace {

template <class T>
T tag(TIFF* tiff, std::uint32_t name) {
  T value = 0;
  TIFFGetFieldDefaulted(tiff, name, &value);
  return value;
}

/// Strips and tiles are both rectangles of `width` by `height` pixels.
template <class Sample>
void read_blocks(TIFF* tiff, Image& image, const Origin& origin) {
  const bool tiled = TIFFIsTiled(tiff) != 0;
  const std::size_t columns = image.columns;
  const std::size_t rows = image.rows;
  const std::size_t width = tiled ? tag<std::uint32_t>(tiff, TIFFTAG_TILEWIDTH) : columns;
  const std::size_t height =
      tiled ? tag<std::uint32_t>(tiff, TIFFTAG_TILELENGTH)
            : std::min<std::size_t>(tag<std::uint32_t>(tiff, TIFFTAG_ROWSPERSTRIP), rows);
  if (width * height == 0 || width * height > limits::data_cells)
    origin.fail("this TIFF is damaged.");
  std::vector<Sample> block(width * height);
  const auto bytes = static_cast<tmsize_t>(block.size() * sizeof(Sample));
  std::uint32_t index = 0;
  for (std::size_t top = 0; top < rows; top += height) {
    const std::size_t filled = std::min(height, rows - top);
    for (std::size_t left = 0; left < columns; left += width) {
      const tmsize_t read =
          (tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(tiff, index++, block.data(), bytes);
      if (read < static_cast<tmsize_t>(filled * width * sizeof(Sample)))
        origin.fail("this TIFF is damaged or cut short.");
      // Only now, so that a header that claims a huge image costs nothing.
      image.values.resize((top + filled) * columns);
      for (std::size_t row = 0; row < filled; ++row) {
        std::copy_n(&block[row * width], std::min(width, columns - left),
                    &image.values[(top + row) * columns + left]);
      }
    }
  }
}

}  // namespace

bool is_tiff(const std::filesystem::path& file) {
  std::error_code error;
  if (!std::filesystem::is_regular_file(file, error)) return false;
  std::string magic(4, ' ');
  std::ifstream(file, std::ios::binary).read(magic.data(), 4);
  using namespace std::string_literals;
  return magic == "II*\0"s || magic == "MM\0*"s || magic == "II+\0"s || magic == "MM\0+"s;
}

Image read_tiff(const std::filesystem::path& file) {
  const Origin origin{file.string()};
  TIFFSetErrorHandler(nullptr);
  TIFFSetWarningHandler(nullptr);
  const std::unique_ptr<TIFF, decltype(&TIFFClose)> owner(TIFFOpen(file.c_str(), "rm"), TIFFClose);
  TIFF* tiff = owner.get();
  if (tiff == nullptr) origin.fail("this TIFF is damaged or cut short.");
  const auto bits = tag<std::uint16_t>(tiff, TIFFTAG_BITSPERSAMPLE);
  if (tag<std::uint16_t>(tiff, TIFFTAG_SAMPLEFORMAT) != SAMPLEFORMAT_IEEEFP ||
      tag<std::uint16_t>(tiff, TIFFTAG_SAMPLESPERPIXEL) != 1 || (bits != 32 && bits != 64)) {
    origin.fail(
        "this TIFF holds counts or colours, not temperatures. Export it as 32-bit floating point, "
        "or as CSV.");
  }
  if (TIFFLastDirectory(tiff) == 0)
    origin.fail("this TIFF has several pages. Save one frame in each file.");
  if (tag<std::uint16_t>(tiff, TIFFTAG_ORIENTATION) != ORIENTATION_TOPLEFT) {
    origin.fail(
        "this TIFF is stored turned or mirrored. Save it with its first pixel at the top left.");
  }
  const std::size_t columns = tag<std::uint32_t>(tiff, TIFFTAG_IMAGEWIDTH);
  const std::size_t rows = tag<std::uint32_t>(tiff, TIFFTAG_IMAGELENGTH);
  if (rows * columns == 0 || rows * columns > limits::data_cells) {
    origin.fail(fmt::format("this TIFF claims {} by {} pixels, and the limit is {} in all.",
                            columns, rows, limits::data_cells));
  }
  Image image{static_cast<int>(rows), static_cast<int>(columns)};
  (bits == 32 ? read_blocks<float> : read_blocks<double>)(tiff, image, origin);
  return image;
}

}  // namespace backheat
