#include <fmt/format.h>
#include <tiffio.h>

#include <algorithm>
#include <array>
#include <bit>
#include <memory>

#include "input/data/binary.hpp"
#include "input/data/recording.hpp"
#include "input/limits.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

/// An open file, at one of its pages.
class Tiff {
 public:
  explicit Tiff(const std::filesystem::path& file) : file_(file, "TIFF") {
    TIFFSetErrorHandler(nullptr);
    TIFFSetWarningHandler(nullptr);
    tiff_.reset(TIFFOpen(file.c_str(), "rm"));
    if (!tiff_) file_.fail_cut_short();
  }

  /// Where each page starts, other than previews.
  std::vector<std::uint64_t> find_pages() {
    std::vector<std::uint64_t> pages;
    const std::size_t promised = frames_by_imagej();
    for (std::size_t seen = 1;; ++seen) {
      check_frame_count(seen, file_.origin());
      const bool is_last = TIFFLastDirectory(tiff_.get()) != 0;
      const bool is_preview =
          (tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) != 0;
      if (!is_preview || (is_last && pages.empty())) {
        check_page();
        pages.push_back(TIFFCurrentDirOffset(tiff_.get()));
      }
      if (is_last) break;
      if (TIFFReadDirectory(tiff_.get()) == 0) file_.fail_cut_short();
    }
    if (promised > pages.size()) {
      fail(
          fmt::format("this TIFF speaks of {} frames, but lists {}. Save it again as an image "
                      "sequence, with a frame in each file.",
                      promised, pages.size()));
    }
    return pages;
  }

  void turn_to(std::uint64_t page) {
    if (TIFFSetSubDirectory(tiff_.get(), page) == 0) file_.fail_cut_short();
    check_page();
  }

  std::string dialect() const {
    return fmt::format("{}-bit {} TIFF", bits(), is_real() ? "floating-point" : "integer");
  }

  Image read() {
    const Blocks blocks = blocks_of_page();
    Image image{static_cast<int>(rows()), static_cast<int>(columns())};
    if (!is_real()) image.unit = counts_unit;
    const std::size_t row_bytes = (blocks.width * bits() + 7) / 8;
    // Not filled, so that no memory is touched until there are pixels for it.
    const auto block = std::make_unique_for_overwrite<char[]>(row_bytes * blocks.height);
    const auto decode = TIFFIsTiled(tiff_.get()) != 0 ? TIFFReadEncodedTile : TIFFReadEncodedStrip;
    const std::size_t height = image.rows;
    const std::size_t width = image.columns;
    std::uint32_t index = 0;
    for (std::size_t top = 0; top < height; top += blocks.height) {
      const std::size_t filled = std::min(blocks.height, height - top);
      for (std::size_t left = 0; left < width; left += blocks.width) {
        const tmsize_t got = decode(tiff_.get(), index++, block.get(),
                                    static_cast<tmsize_t>(row_bytes * blocks.height));
        if (got < static_cast<tmsize_t>(filled * row_bytes)) file_.fail_cut_short();
        image.values.resize((top + filled) * width);
        for (std::size_t row = 0; row < filled; ++row) {
          unpack(&block[row * row_bytes],
                 {&image.values[(top + row) * width + left], std::min(blocks.width, width - left)});
        }
      }
    }
    return image;
  }

 private:
  /// Strips and tiles are both rectangles of pixels.
  struct Blocks {
    std::size_t width = 0;
    std::size_t height = 0;
  };

  template <class T>
  T tag(std::uint32_t name) const {
    T value{};
    TIFFGetFieldDefaulted(tiff_.get(), name, &value);
    return value;
  }

  [[noreturn]] void fail(const std::string& message) const { file_.origin().fail(message); }

  std::size_t columns() const { return tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH); }
  std::size_t rows() const { return tag<std::uint32_t>(TIFFTAG_IMAGELENGTH); }
  std::size_t bits() const { return tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE); }
  int sample_format() const { return tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT); }
  bool is_real() const { return sample_format() == SAMPLEFORMAT_IEEEFP; }

  /// libtiff gives whole bytes in the machine's own order.
  NumberType number_type() const {
    using Kind = NumberType::Kind;
    const Kind whole =
        sample_format() == SAMPLEFORMAT_INT ? Kind::signed_integer : Kind::unsigned_integer;
    return {is_real() ? Kind::real : whole, bits() % 8 == 0 ? bits() / 8 : 0,
            std::endian::native == std::endian::big ? ByteOrder::big : ByteOrder::little};
  }

  /// As the 12 or 14 bits of some cameras, or the one of a mask.
  bool is_packed() const {
    return bits() % 8 != 0 && bits() < 16 && sample_format() == SAMPLEFORMAT_UINT;
  }

  Blocks blocks_of_page() const {
    if (TIFFIsTiled(tiff_.get()) != 0)
      return {tag<std::uint32_t>(TIFFTAG_TILEWIDTH), tag<std::uint32_t>(TIFFTAG_TILELENGTH)};
    return {columns(), std::min<std::size_t>(tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), rows())};
  }

  /// ImageJ lists only the first frame of a very large stack, and counts them in a note.
  std::size_t frames_by_imagej() const {
    const char* note = tag<const char*>(TIFFTAG_IMAGEDESCRIPTION);
    std::string_view text = note != nullptr ? note : "";
    const std::string_view key = "\nimages=";
    const std::size_t at = text.find(key);
    if (!text.starts_with("ImageJ=") || at == std::string_view::npos) return 0;
    text.remove_prefix(at + key.size());
    return static_cast<std::size_t>(std::clamp(take_number(text).value_or(0.0), 0.0, 1e9));
  }

  void check_samples() const {
    if (tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) > 1 && bits() > 8 &&
        tag<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE) {
      fail(
          "this TIFF holds planes of colour. Python's tifffile saves three or four frames in that "
          "way unless it is given photometric='minisblack'.");
    }
    if (tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) != 1 ||
        tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC) == PHOTOMETRIC_PALETTE) {
      fail(
          "this TIFF holds colours, not readings. In the camera's software, export it as a "
          "radiometric TIFF or as CSV.");
    }
    if (sample_format() > SAMPLEFORMAT_VOID || !(number_type().is_known() || is_packed())) {
      fail(
          fmt::format("this TIFF has numbers of a kind that cannot be read, in {} bits. Save it as "
                      "16-bit integers or as 32-bit floating point.",
                      bits()));
    }
    if (tag<std::uint16_t>(TIFFTAG_ORIENTATION) != ORIENTATION_TOPLEFT)
      fail("this TIFF is stored turned or mirrored. Save it with its first pixel at the top left.");
  }

  void check_page() const {
    check_samples();
    const auto compression = tag<std::uint16_t>(TIFFTAG_COMPRESSION);
    constexpr std::array lossless{
        COMPRESSION_NONE,          COMPRESSION_LZW,     COMPRESSION_PACKBITS,
        COMPRESSION_ADOBE_DEFLATE, COMPRESSION_DEFLATE, COMPRESSION_ZSTD,
        COMPRESSION_LZMA,          COMPRESSION_LERC,    COMPRESSION_CCITTFAX4};
    if (std::ranges::count(lossless, compression) == 0 || TIFFIsCODECConfigured(compression) == 0)
      fail(
          "this TIFF's compression cannot be read, or loses detail. Save it with LZW or with "
          "none.");
    const Blocks blocks = blocks_of_page();
    check_pixel_count(columns(), rows(), file_.size(), file_.origin());
    check_pixel_count(blocks.width, blocks.height, file_.size(), file_.origin());
    const std::size_t count =
        ((columns() - 1) / blocks.width + 1) * ((rows() - 1) / blocks.height + 1);
    // Tiles that reach far beyond the image would each be unpacked in full.
    if (count * blocks.width * blocks.height > 4 * limits::unpacked(file_.size()))
      file_.fail_cut_short();
    for (std::uint32_t index = 0; index < count; ++index) {
      const std::uint64_t offset = TIFFGetStrileOffset(tiff_.get(), index);
      const std::uint64_t bytes = TIFFGetStrileByteCount(tiff_.get(), index);
      if (bytes == 0 || offset > file_.size() || bytes > file_.size() - offset)
        file_.fail_cut_short();
    }
  }

  void unpack(const char* row, std::span<double> pixels) const {
    if (!is_packed()) {
      const NumberType type = number_type();
      for (std::size_t i = 0; i < pixels.size(); ++i) pixels[i] = type.read(row + i * type.bytes);
      return;
    }
    const std::size_t width = bits();
    for (std::size_t i = 0; i < pixels.size(); ++i) {
      unsigned count = 0;
      for (std::size_t bit = i * width; bit < (i + 1) * width; ++bit)
        count = count << 1 | (static_cast<unsigned char>(row[bit / 8]) >> (7 - bit % 8) & 1U);
      pixels[i] = count;
    }
  }

  BinaryFile file_;
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff_{nullptr, TIFFClose};
};

}  // namespace

Recording open_tiff(const std::filesystem::path& file) {
  Tiff tiff(file);
  const std::vector<std::uint64_t> pages = tiff.find_pages();
  tiff.turn_to(pages[0]);
  return {.dialect = tiff.dialect(), .frames = pages.size(), .read = [file, pages](std::size_t k) {
            Tiff again(file);
            again.turn_to(pages.at(k));
            return again.read();
          }};
}

}  // namespace backheat
