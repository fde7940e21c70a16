#pragma once

#include "input/data/sheet.hpp"

namespace backheat {

/// The unit of an image of whole numbers.
inline constexpr const char* counts_unit = "counts";

/// Pixels row by row, in the file's own unit, with NaN where one is missing.
struct Image {
  int rows = 0;
  int columns = 0;
  std::vector<double> values;
  std::string unit;  ///< empty if the file does not say
  std::vector<std::string> warnings;
  bool is_picture = false;  ///< colours or 8-bit greys, which will do only for a mask
};

/// What an image shows. Only a camera's temperatures can be clamped, and in a mask or a map of pure
/// numbers no value is a mark for a gap.
enum class PixelKind { temperatures, pure_numbers, other };

/// Whether a sheet is more likely an image than a log.
bool looks_like_image(const Sheet& sheet);
Image image_of(const Sheet& sheet, const DataFormat& format = {},
               PixelKind kind = PixelKind::temperatures);

/// Crops the pixels of a binary file, and turns its marks into gaps.
Image finish_image(Image image, DataFormat format, PixelKind kind, const Origin& file);

}  // namespace backheat
