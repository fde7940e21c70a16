#pragma once

#include <cstddef>
#include <filesystem>
#include <string>

#include "parallel/error.hpp"

namespace backheat {

/// UTF-8 with no byte-order mark, and \n at the ends of lines.
struct DecodedText {
  std::string text;
  std::string encoding;  ///< of the file
  bool guessed = false;  ///< a legacy code page that the file does not state
};

/// A whole file of at most `limit` bytes. `origin` is the key that names it, if any.
std::string read_bytes(const std::filesystem::path& file, std::size_t limit,
                       const Origin& origin = {});

/// Detects the encoding unless one is given, by a name that iconv knows.
DecodedText decode_text(std::string bytes, const Origin& file, const std::string& encoding = "");

}  // namespace backheat
