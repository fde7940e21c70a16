#include "input/data/files.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <fstream>

#include "input/data/cache.hpp"
#include "input/data/foreign.hpp"
#include "input/data/npy.hpp"
#include "input/data/t3ster.hpp"
#include "input/data/workbook.hpp"
#include "input/encoding.hpp"
#include "input/limits.hpp"
#include "input/text.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;
using namespace std::string_view_literals;

std::string start_of(const fs::path& file) {
  // A tar archive has its signature after 257 bytes.
  constexpr std::size_t enough = 512;
  std::error_code error;
  if (!fs::is_regular_file(file, error)) return "";
  std::string start(enough, '\0');
  std::ifstream stream(file, std::ios::binary);
  stream.read(start.data(), enough);
  start.resize(stream.gcount());
  return start;
}

/// A sound file within the limits may still be too much for the memory that a job was given.
template <class Read>
auto within_memory(const fs::path& file, const Read& read) {
  try {
    return read();
  } catch (const std::bad_alloc&) {
    Origin{file.string()}.fail(
        "this file needs more memory than there is. Save a smaller part of it.");
  }
}

Sheet read_text(const fs::path& file, const DataFormat& format, const Origin& origin) {
  try {
    return parse_sheet(read_bytes(file, limits::data_bytes, origin), file.string(), format);
  } catch (const InputError&) {
    const std::string start = lower_case(start_of(file));
    for (const std::string_view opening : {"<?xml", "<html", "<!doctype"}) {
      // After a byte-order mark, at most.
      if (start.find(opening) <= 3) refuse_format(Foreign::markup, file);
    }
    throw;
  }
}

Sheet parse_file(const fs::path& file, const DataFormat& format, const Origin& origin) {
  const FileKind kind = kind_of_data_file(file);
  if (kind == FileKind::workbook) return read_workbook(file, format);
  if (!format.sheet.empty() && !start_of(file).empty())
    origin.fail(fmt::format("`sheet` is for a workbook, and {} is not one.", file.string()));
  if (kind == FileKind::text) return read_text(file, format, origin);
  if (kind == FileKind::npy) return read_npy_table(file);
  if (kind == FileKind::t3ster)
    return parse_t3ster(read_bytes(file, limits::data_bytes, origin), file.string());
  origin.fail(fmt::format("{} is an image, but a log or a table is needed here.", file.string()));
}

}  // namespace

FileKind kind_of_data_file(const fs::path& file) {
  constexpr auto signatures =
      std::to_array<std::pair<std::string_view, FileKind>>({{"II*\0"sv, FileKind::tiff},
                                                            {"MM\0*"sv, FileKind::tiff},
                                                            {"II+\0"sv, FileKind::tiff},
                                                            {"MM\0+"sv, FileKind::tiff},
                                                            {"\x89PNG", FileKind::png},
                                                            {"\x93NUMPY", FileKind::npy},
                                                            {"\xff\xd8\xff", FileKind::flir},
                                                            {"FFF\0"sv, FileKind::flir},
                                                            {"PK\x03\x04", FileKind::workbook},
                                                            {"PK\x05\x06", FileKind::workbook}});
  const std::string start = start_of(file);
  const auto* own = std::ranges::find_if(
      signatures, [&](const auto& signature) { return start.starts_with(signature.first); });
  // Some makers' formats are zip archives too.
  if (own != signatures.end() && own->second != FileKind::workbook) return own->second;
  if (const auto foreign = foreign_format(start, file)) refuse_format(*foreign, file);
  if (own != signatures.end()) return own->second;
  return is_t3ster(start) ? FileKind::t3ster : FileKind::text;
}

std::shared_ptr<const Sheet> read_sheet(const fs::path& file, const DataFormat& format,
                                        const Origin& origin) {
  thread_local FileCache<Sheet> cache(limits::cache_bytes);
  const std::string variant =
      fmt::format("{}\n{}\n{}\n{}\n{}", format.encoding, format.separator, format.decimal,
                  format.skip_lines.value_or(0), format.sheet);
  return cache.get(file, variant, [&] {
    return within_memory(file, [&] { return parse_file(file, format, origin); });
  });
}

std::shared_ptr<const Recording> open_recording(const fs::path& file) {
  thread_local FileCache<Recording> cache(limits::cache_bytes);
  static const std::map<FileKind, Recording (*)(const fs::path&)> readers{
      {FileKind::tiff, open_tiff},
      {FileKind::png, open_png},
      {FileKind::npy, open_npy},
      {FileKind::flir, open_flir}};
  const auto reader = readers.find(kind_of_data_file(file));
  if (reader == readers.end()) return nullptr;
  return cache.get(file, "",
                   [&] { return within_memory(file, [&] { return reader->second(file); }); });
}

Image read_image(const fs::path& file, const DataFormat& format, const Origin& origin,
                 PixelKind kind, std::size_t frame) {
  return within_memory(file, [&] {
    const auto recording = open_recording(file);
    if (!recording) {
      const auto sheet = read_sheet(file, format, origin);
      if (!sheet->doubt.empty()) throw InputError(sheet->doubt);
      return image_of(*sheet, format, kind);
    }
    if (frame >= recording->frames)
      origin.fail(fmt::format("{} has no frame {}. Has it changed?", file.string(), frame + 1));
    Image image = recording->read(frame);
    if (image.is_picture && kind != PixelKind::pure_numbers) refuse_format(Foreign::picture, file);
    return finish_image(std::move(image), format, kind, {file.string()});
  });
}

}  // namespace backheat
