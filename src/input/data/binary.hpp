#pragma once

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <string_view>

#include "parallel/error.hpp"

namespace backheat {

enum class ByteOrder { little, big };

/// How one number is stored.
struct NumberType {
  enum class Kind { unsigned_integer, signed_integer, real };

  /// Whether `read` knows it.
  bool is_known() const;
  /// The number in the first `bytes` bytes at `at`.
  double read(const char* at) const;

  Kind kind = Kind::real;
  std::size_t bytes = 0;
  ByteOrder order = ByteOrder::little;
};

/// The `count` bytes, at most 8, from `offset`. The caller has checked that they exist.
std::uint64_t whole_at(std::string_view bytes, std::size_t offset, std::size_t count,
                       ByteOrder order);

/// A file that is read in parts, so that a long recording need not fit in memory.
class BinaryFile {
 public:
  /// `format` is its name in messages, such as "NumPy file". Throws InputError.
  BinaryFile(const std::filesystem::path& file, std::string format);

  std::uint64_t size() const { return size_; }
  const Origin& origin() const { return origin_; }
  /// Fails, before it takes any memory, if the file ends sooner.
  std::string read(std::uint64_t offset, std::uint64_t count);
  [[noreturn]] void fail_cut_short() const;

 private:
  Origin origin_;
  std::string format_;
  std::ifstream stream_;
  std::uint64_t size_ = 0;
};

/// Fails if an image is empty or beyond the limits, or cannot be packed in so few bytes.
void check_pixel_count(std::uint64_t columns, std::uint64_t rows, std::uint64_t packed_bytes,
                       const Origin& file);
void check_frame_count(std::uint64_t frames, const Origin& file);

}  // namespace backheat
