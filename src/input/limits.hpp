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
inline constexpr std::size_t formula_bytes = 100'000;
inline constexpr std::size_t unit_bytes = 100;
inline constexpr int nesting = 64;

}  // namespace backheat::limits
