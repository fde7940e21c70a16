#pragma once

#include "input/data/sheet.hpp"

namespace backheat {

/// The table on a sheet of an .xlsx workbook: `format.sheet`, or else the one with most numbers.
/// Its lines are the sheet's rows. Any other zip archive is named for what it is. Throws
/// InputError.
Sheet read_workbook(const std::filesystem::path& file, const DataFormat& format);

}  // namespace backheat
