#include "input/data/zip.hpp"

#include <fmt/format.h>
#include <zip.h>

#include <algorithm>

#include "input/limits.hpp"

namespace backheat {

ZipArchive::ZipArchive(const std::filesystem::path& file)
    : origin_{file.string()}, archive_(nullptr, zip_discard) {
  std::error_code error;
  const std::size_t size = std::filesystem::file_size(file, error);
  if (error) fail_damaged();
  if (size > limits::data_bytes)
    origin_.fail(fmt::format("this is larger than the limit of {} MB.", limits::data_bytes >> 20));
  limit_ = std::min(limits::unpacked(size), limits::data_bytes);
  archive_.reset(zip_open(file.c_str(), ZIP_RDONLY, nullptr));
  if (!archive_) fail_damaged();
}

std::vector<std::string> ZipArchive::names() const {
  std::vector<std::string> all;
  for (zip_int64_t i = 0; i < zip_get_num_entries(archive_.get(), 0); ++i) {
    if (const char* name = zip_get_name(archive_.get(), i, 0)) all.emplace_back(name);
  }
  return all;
}

bool ZipArchive::has(const std::string& name) const {
  return zip_name_locate(archive_.get(), name.c_str(), ZIP_FL_NOCASE) >= 0;
}

void ZipArchive::read(const std::string& name, const std::function<void(std::string_view)>& take) {
  zip_stat_t stated;
  if (zip_stat(archive_.get(), name.c_str(), ZIP_FL_NOCASE, &stated) != 0) fail_damaged();
  if (stated.size > limit_ - unpacked_) fail_too_large();
  const std::unique_ptr<zip_file_t, decltype(&zip_fclose)> member(
      zip_fopen_index(archive_.get(), stated.index, 0), zip_fclose);
  if (!member) fail_damaged();
  std::string piece(std::size_t{1} << 16, '\0');
  for (std::size_t left = stated.size;;) {
    const zip_int64_t got = zip_fread(member.get(), piece.data(), piece.size());
    // The stated size may be a lie.
    if (got < 0 || static_cast<std::size_t>(got) > left) fail_damaged();
    if (got == 0) return;
    left -= got;
    unpacked_ += got;
    take({piece.data(), static_cast<std::size_t>(got)});
  }
}

void ZipArchive::fail_damaged() const {
  origin_.fail(
      "this workbook or zip archive is damaged, cut short or locked. Copy or save it again.");
}

void ZipArchive::fail_too_large() const {
  origin_.fail(
      fmt::format("this workbook unpacks to over {} MB, which is the limit for its size. Save the "
                  "sheet as CSV.",
                  limit_ >> 20));
}

}  // namespace backheat
