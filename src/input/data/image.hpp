#pragma once

#include "input/data/sheet.hpp"

namespace backheat {

/// Pixels row by row, in the file's own unit, with NaN where one is missing.
struct Image {
  int rows = 0;
  int columns = 0;
  std::vector<double> values;
  std::string unit;  ///< empty if the file does not say
  std::vector<std::string> warnings;
};

/// What an image shows. Only a camera's temperatures can be clamped, and in a mask or a map of pure
/// numbers no value is a mark for a gap.
enum class PixelKind { temperatures, pure_numbers, other };

/// Reads text or floating-point TIFF, and crops it. Throws InputError.
Image read_image(const std::filesystem::path& file, const DataFormat& format = {},
                 const Origin& origin = {}, PixelKind kind = PixelKind::temperatures);

/// Whether a sheet is more likely an image than a log.
bool looks_like_image(const Sheet& sheet);
Image image_of(const Sheet& sheet, const DataFormat& format = {},
               PixelKind kind = PixelKind::temperatures);

bool is_tiff(const std::filesystem::path& file);
/// The pixels as they are stored.
Image read_tiff(const std::filesystem::path& file);

}  // namespace backheat
