#pragma once

#include <filesystem>
#include <functional>

#include "input/data/image.hpp"

// The binary formats of images. Each is one source file, and throws InputError.
namespace backheat {

/// The frames in a file. Opening it finds them, and checks that all are there.
struct Recording {
  std::size_t bytes() const { return bytes_held + 2 * sizeof(double) * frames; }

  std::string dialect;  ///< the format, in words
  std::size_t frames = 1;
  std::vector<double> times;  ///< s since 1970, of each frame; empty if the file does not say
  std::function<Image(std::size_t)> read;  ///< a frame's pixels, as they are stored
  std::size_t bytes_held = 0;              ///< by `read`
};

Recording open_tiff(const std::filesystem::path& file);
Recording open_png(const std::filesystem::path& file);
/// An array of rows and columns, or of frames, rows and columns.
Recording open_npy(const std::filesystem::path& file);
/// Temperatures of a black body, from a radiometric JPEG or a sequence.
Recording open_flir(const std::filesystem::path& file);

/// Grey levels. A colour gives its brightest part, and what is transparent gives zero.
Image decode_png(std::string_view bytes, const Origin& file);

}  // namespace backheat
