#pragma once

#include "input/data/sheet.hpp"

namespace backheat {

/// A NumPy array of one or two dimensions as a table. Named fields are its headings. Throws
/// InputError.
Sheet read_npy_table(const std::filesystem::path& file);

/// Whether the array could be a table, and whether it could be an image.
struct NpyUses {
  bool table = false;
  bool image = false;
};
NpyUses uses_of_npy(const std::filesystem::path& file);

}  // namespace backheat
