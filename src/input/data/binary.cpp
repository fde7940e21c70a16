#include "input/data/binary.hpp"

#include <fmt/format.h>

#include <bit>
#include <cerrno>
#include <cmath>
#include <cstring>

#include "input/limits.hpp"

namespace backheat {
namespace {

/// IEEE 754 in 16 bits: a sign, 5 bits of exponent and 10 of fraction.
double half_precision(std::uint64_t bits) {
  const int exponent = static_cast<int>(bits >> 10 & 31);
  const auto fraction = static_cast<double>(bits & 1023);
  double size =
      exponent == 0 ? std::ldexp(fraction, -24) : std::ldexp(1024 + fraction, exponent - 25);
  if (exponent == 31) size = fraction == 0 ? HUGE_VAL : std::nan("");
  return (bits & 0x8000) != 0 ? -size : size;
}

}  // namespace

std::uint64_t whole_at(std::string_view bytes, std::size_t offset, std::size_t count,
                       ByteOrder order) {
  std::uint64_t whole = 0;
  for (std::size_t i = 0; i < count; ++i) {
    const char byte = bytes[offset + (order == ByteOrder::big ? i : count - 1 - i)];
    whole = whole << 8 | static_cast<unsigned char>(byte);
  }
  return whole;
}

bool NumberType::is_known() const {
  return bytes == 2 || bytes == 4 || bytes == 8 || (bytes == 1 && kind != Kind::real);
}

double NumberType::read(const char* at) const {
  const std::uint64_t bits = whole_at({at, bytes}, 0, bytes, order);
  if (kind == Kind::unsigned_integer) return static_cast<double>(bits);
  if (kind == Kind::signed_integer) {
    const std::size_t unused = 64 - 8 * bytes;
    return static_cast<double>(static_cast<std::int64_t>(bits << unused) >> unused);
  }
  if (bytes == 2) return half_precision(bits);
  if (bytes == 4) return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  return std::bit_cast<double>(bits);
}

BinaryFile::BinaryFile(const std::filesystem::path& file, std::string format)
    : origin_{file.string()}, format_(std::move(format)), stream_(file, std::ios::binary) {
  if (!stream_) origin_.fail(fmt::format("cannot read this file: {}.", std::strerror(errno)));
  std::error_code error;
  size_ = std::filesystem::file_size(file, error);
  if (error) origin_.fail(fmt::format("cannot read this file: {}.", error.message()));
}

std::string BinaryFile::read(std::uint64_t offset, std::uint64_t count) {
  if (offset > size_ || count > size_ - offset) fail_cut_short();
  std::string bytes(count, '\0');
  stream_.seekg(static_cast<std::streamoff>(offset));
  if (!stream_.read(bytes.data(), static_cast<std::streamsize>(count))) fail_cut_short();
  return bytes;
}

void BinaryFile::fail_cut_short() const {
  origin_.fail("this " + format_ + " is damaged or cut short. Copy or save it again.");
}

void check_pixel_count(std::uint64_t columns, std::uint64_t rows, std::uint64_t packed_bytes,
                       const Origin& file) {
  if (columns == 0 || rows == 0 || columns > limits::data_cells / rows) {
    file.fail(
        fmt::format("this image claims {} by {} pixels, and the limit is from 1 to {} in all.",
                    columns, rows, limits::data_cells));
  }
  if (columns * rows <= limits::unpacked(packed_bytes)) return;
  file.fail(fmt::format(
      "this image claims {} by {} pixels in only {} bytes, which is beyond the limit. If it is "
      "sound, save it without compression.",
      columns, rows, packed_bytes));
}

void check_frame_count(std::uint64_t frames, const Origin& file) {
  if (frames <= limits::data_frames) return;
  file.fail(fmt::format("this has more frames than the limit of {}. Save fewer in each file.",
                        limits::data_frames));
}

}  // namespace backheat
