#include "input/encoding.hpp"

#include <fmt/format.h>
#include <iconv.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <memory>
#include <optional>
#include <vector>

#include "input/code_page.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

using namespace std::string_view_literals;

bool is_high(char c) { return (c & 0x80) != 0; }

/// Nothing if over `stray_bytes` bytes are not in that encoding.
std::optional<std::string> to_utf8(std::string& bytes, const std::string& encoding,
                                   std::size_t stray_bytes = 0) {
  iconv_t handle = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(handle) == -1) return std::nullopt;
  const std::unique_ptr<void, decltype(&iconv_close)> closer(handle, iconv_close);
  std::string text;
  std::array<char, 16384> buffer{};
  char* in = bytes.data();
  for (std::size_t left = bytes.size(); left > 0;) {
    char* out = buffer.data();
    std::size_t room = buffer.size();
    const bool stuck = iconv(handle, &in, &left, &out, &room) == SIZE_MAX && errno != E2BIG;
    text.append(buffer.data(), out);
    if (!stuck) continue;
    if (stray_bytes-- == 0 || left == 0) return std::nullopt;
    text += "\ufffd";
    ++in;
    --left;
  }
  return text;
}

// From a byte-order mark, or from the zero bytes that ASCII characters have in UTF-16.
std::string wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return "UTF-32LE";
  if (bytes.starts_with("\0\0\xfe\xff"sv)) return "UTF-32BE";
  if (bytes.starts_with("\xff\xfe")) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff")) return "UTF-16BE";
  const std::size_t sample = std::min<std::size_t>(bytes.size(), 4096);
  std::array<std::size_t, 2> zeros{};
  for (std::size_t i = 0; i < sample; ++i) zeros.at(i % 2) += bytes[i] == 0 ? 1 : 0;
  if (4 * zeros[1] > sample && 8 * zeros[0] < sample) return "UTF-16LE";
  if (4 * zeros[0] > sample && 8 * zeros[1] < sample) return "UTF-16BE";
  return "";
}

// Statistics need words. The odd accent or degree sign among numbers is most often Western.
std::vector<std::string> likely_code_pages(std::string_view bytes, const Origin& file) {
  std::vector<std::string> pages{"WINDOWS-1252", "CP850", "MACINTOSH", "CP932", "GB18030", "CP949"};
  const auto* word =
      std::search_n(bytes.begin(), bytes.end(), 3, true, [](char c, bool) { return is_high(c); });
  if (word == bytes.end()) return pages;
  const std::string detected = detect_code_page(bytes.substr(word - bytes.begin(), 65536), file);
  if (!detected.empty()) pages.insert(pages.begin(), detected);
  return pages;
}

// The likeliest code page, unless only another one spells a temperature unit.
DecodedText decode_legacy(std::string& bytes, const Origin& file) {
  // UTF-8 with a stray byte or two still has far more whole characters than broken ones.
  const auto high_bytes = static_cast<std::size_t>(std::ranges::count_if(bytes, is_high));
  if (auto text = to_utf8(bytes, "UTF-8", high_bytes / 7))
    return {std::move(*text), "UTF-8 with stray bytes", true};
  DecodedText best;
  for (const std::string& page : likely_code_pages(bytes, file)) {
    auto text = to_utf8(bytes, page);
    if (!text) continue;
    const bool has_unit = std::ranges::any_of(std::array{"°C", "°F", "℃"}, [&](const char* unit) {
      return text->find(unit) != std::string::npos;
    });
    if (has_unit || best.encoding.empty()) best = {std::move(*text), page, true};
    if (has_unit) break;
  }
  return best;
}

// Any run of CRs before an LF belongs to that line end. Another CR is a line end itself.
void unify_line_ends(std::string& text) {
  std::size_t kept = 0;
  for (std::size_t i = 0; i < text.size();) {
    if (text[i] != '\r') {
      text[kept++] = text[i++];
      continue;
    }
    const std::size_t end = std::min(text.find_first_not_of('\r', i), text.size());
    if (end < text.size() && text[end] == '\n') i = end;
    for (; i < end; ++i) text[kept++] = '\n';
  }
  text.resize(kept);
}

}  // namespace

std::string read_bytes(const std::filesystem::path& file, std::size_t limit, const Origin& origin) {
  const auto refuse = [&](const std::string& cause) {
    origin.fail(fmt::format("cannot read {}: {}.", file.string(), cause));
  };
  std::error_code error;
  const auto status = std::filesystem::status(file, error);
  if (error) refuse(error.message());
  if (is_directory(status)) refuse("it is a folder");
  // Every rank reads the file for itself, which a pipe or a device does not allow.
  if (!is_regular_file(status)) refuse("it is not an ordinary file");
  const std::size_t size = std::filesystem::file_size(file, error);
  if (size > limit) refuse(fmt::format("it is larger than the limit of {} MB", limit >> 20));
  std::ifstream stream(file, std::ios::binary);
  if (!stream) refuse(std::strerror(errno));
  std::string bytes(size, '\0');
  stream.read(bytes.data(), static_cast<std::streamsize>(size));
  if (stream.bad()) refuse(std::strerror(errno));
  bytes.resize(stream.gcount());
  return bytes;
}

DecodedText decode_text(std::string bytes, const Origin& file, const std::string& encoding) {
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xd0\xcf\x11\xe0")) {
    file.fail("this is a workbook or an archive, not text. Save the sheet as CSV.");
  }
  DecodedText decoded{"", encoding.empty() ? wide_encoding(bytes) : encoding};
  if (!decoded.encoding.empty()) {
    auto text = to_utf8(bytes, decoded.encoding);
    if (!text) {
      file.fail(fmt::format("this is not whole text in the encoding {}. Save it as UTF-8.",
                            in_quotes(decoded.encoding)));
    }
    decoded.text = std::move(*text);
  } else if (std::ranges::none_of(bytes, is_high) || to_utf8(bytes, "UTF-8")) {
    decoded = {std::move(bytes), "UTF-8"};
  } else {
    decoded = decode_legacy(bytes, file);
  }
  std::string& text = decoded.text;
  std::string_view unmarked = text;
  while (unmarked.starts_with("\ufeff")) unmarked.remove_prefix(3);
  text.erase(0, text.size() - unmarked.size());
  // Loggers pad their last block with zeros, and DOS ends a file with Ctrl-Z.
  text.erase(text.find_last_not_of("\0\x1a"sv) + 1);
  unify_line_ends(text);
  if (const auto zero = std::ranges::find(text, '\0'); zero != text.end()) {
    Origin{file.file, static_cast<int>(1 + std::count(text.begin(), zero, '\n'))}.fail(
        "there is a zero byte here, so this is a binary or a damaged file. Export it as text.");
  }
  return decoded;
}

}  // namespace backheat
