#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

// Formats that are known but not read. Each is named, with a way to convert it.
namespace backheat {

enum class Foreign {
  xls,
  xlsb,
  ods,
  markup,
  mat,
  mat_hdf5,
  hdf5,
  netcdf,
  npz,
  pickle,
  parquet,
  sqlite,
  tdms,
  fits,
  csq,
  flir_other,
  irb,
  is2,
  ravi,
  video,
  picture,
  zip,
  gzip,
  bzip2,
  xz,
  zstd,
  seven_zip,
  tar,
  pdf
};

/// By a binary file's first bytes, or failing that by its extension. Nothing for text.
std::optional<Foreign> foreign_format(std::string_view start, const std::filesystem::path& file);

/// How to convert it, as a sentence.
std::string way_to_convert(Foreign format, const std::filesystem::path& file);
/// Says what the file is, and that. Throws InputError.
[[noreturn]] void refuse_format(Foreign format, const std::filesystem::path& file);

}  // namespace backheat
