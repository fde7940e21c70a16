#include <png.h>

#include <algorithm>
#include <csetjmp>
#include <cstring>

#include "input/data/binary.hpp"
#include "input/data/recording.hpp"
#include "input/encoding.hpp"
#include "input/limits.hpp"

namespace backheat {
namespace {

/// libpng reports an error by a long jump, so the functions that call it own no objects.
class Decoder {
 public:
  explicit Decoder(std::string_view bytes)
      : unread_(bytes),
        png_(png_create_read_struct(
            PNG_LIBPNG_VER_STRING, nullptr,
            [](png_structp png, png_const_charp) { png_longjmp(png, 1); },
            [](png_structp, png_const_charp) {})),
        info_(png_create_info_struct(png_)) {
    if (info_ == nullptr) throw std::bad_alloc();
  }
  Decoder(const Decoder&) = delete;
  Decoder& operator=(const Decoder&) = delete;
  ~Decoder() { png_destroy_read_struct(&png_, &info_, nullptr); }

  bool read_header() {
    if (setjmp(png_jmpbuf(png_)) != 0) return false;
    png_set_read_fn(png_, &unread_, [](png_structp png, png_bytep to, std::size_t count) {
      auto& unread = *static_cast<std::string_view*>(png_get_io_ptr(png));
      if (count > unread.size()) png_error(png, "cut short");
      std::memcpy(to, unread.data(), count);
      unread.remove_prefix(count);
    });
    // Notes and colour profiles, which may be packed too, are of no use here.
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);
    png_read_info(png_, info_);
    png_set_expand(png_);
    png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    return true;
  }

  bool read_rows(png_bytepp rows) {
    if (setjmp(png_jmpbuf(png_)) != 0) return false;
    png_read_image(png_, rows);
    png_read_end(png_, nullptr);
    return true;
  }

  std::size_t columns() const { return png_get_image_width(png_, info_); }
  std::size_t rows() const { return png_get_image_height(png_, info_); }
  std::size_t channels() const { return png_get_channels(png_, info_); }
  std::size_t sample_bytes() const { return png_get_bit_depth(png_, info_) / 8; }

 private:
  std::string_view unread_;
  png_structp png_;
  png_infop info_;
};

}  // namespace

Image decode_png(std::string_view bytes, const Origin& file) {
  const std::string damaged = "this PNG image is damaged or cut short. Copy or save it again.";
  Decoder decoder(bytes);
  if (!decoder.read_header()) file.fail(damaged);
  check_pixel_count(decoder.columns(), decoder.rows(), bytes.size(), file);
  const std::size_t channels = decoder.channels();
  const NumberType sample{NumberType::Kind::unsigned_integer, decoder.sample_bytes(),
                          ByteOrder::big};
  const std::size_t pixel_bytes = channels * sample.bytes;
  const std::size_t pixels = decoder.columns() * decoder.rows();
  std::string samples(pixels * pixel_bytes, '\0');
  std::vector<png_bytep> rows(decoder.rows());
  for (std::size_t row = 0; row < rows.size(); ++row)
    rows[row] = reinterpret_cast<png_bytep>(&samples[row * decoder.columns() * pixel_bytes]);
  if (!decoder.read_rows(rows.data())) file.fail(damaged);

  Image image{static_cast<int>(decoder.rows()), static_cast<int>(decoder.columns()),
              std::vector<double>(pixels), counts_unit};
  image.is_picture = channels > 1 || sample.bytes < 2;
  const bool has_opacity = channels % 2 == 0;
  const auto level = [&](std::size_t pixel, std::size_t channel) {
    return sample.read(&samples[pixel * pixel_bytes + channel * sample.bytes]);
  };
  const auto opacity = [&](std::size_t pixel) {
    return has_opacity ? level(pixel, channels - 1) : 1.0;
  };
  bool is_black = true;
  bool shows_through = false;
  for (std::size_t pixel = 0; pixel < pixels; ++pixel) {
    double& value = image.values[pixel];
    const bool is_clear = opacity(pixel) == 0;
    for (std::size_t channel = 0; !is_clear && channel < (channels < 3 ? 1 : 3); ++channel)
      value = std::max(value, level(pixel, channel));
    is_black = is_black && value == 0;
    shows_through = shows_through || is_clear;
  }
  // A mask painted in black on a clear layer.
  for (std::size_t pixel = 0; is_black && shows_through && pixel < pixels; ++pixel)
    image.values[pixel] = opacity(pixel);
  return image;
}

Recording open_png(const std::filesystem::path& file) {
  return {.dialect = "PNG", .read = [file](std::size_t) {
            return decode_png(read_bytes(file, limits::data_bytes), {file.string()});
          }};
}

}  // namespace backheat
