#pragma once

#include <cstddef>

// What the readers refuse, well above real use. docs/data-files.md lists these.
namespace backheat::limits {

inline constexpr std::size_t case_bytes = std::size_t{16} << 20;
inline constexpr std::size_t case_keys = 100'000;
inline constexpr std::size_t case_values = 1'000'000;
inline constexpr std::size_t key_bytes = 300;
inline constexpr std::size_t data_bytes = std::size_t{512} << 20;
inline constexpr std::size_t line_bytes = std::size_t{4} << 20;
inline constexpr std::size_t data_lines = 20'000'000;
inline constexpr std::size_t data_columns = 100'000;
inline constexpr std::size_t data_cells = 100'000'000;
inline constexpr std::size_t data_frames = 100'000;
inline constexpr std::size_t workbook_sheets = 1000;
/// The bytes, or the pixels, that a compressed file may unpack to. Readings pack less than 20 to 1,
/// and the constant leaves room for a blank mask of 4096 by 4096.
constexpr std::size_t unpacked(std::size_t packed_bytes) {
  return (std::size_t{16} << 20) + 100 * packed_bytes;
}
/// Of the tables, and again of the recordings, that are kept for the next sensor.
inline constexpr std::size_t cache_bytes = std::size_t{128} << 20;
inline constexpr std::size_t formula_bytes = 100'000;
inline constexpr std::size_t unit_bytes = 100;
inline constexpr int nesting = 64;

}  // namespace backheat::limits
