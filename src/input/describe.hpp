#pragma once

#include <filesystem>
#include <iostream>
#include <string>

namespace backheat {

/// What `backheat inspect` prints for an image or a log, in the file's own units. Warnings are part
/// of the plain text; beside JSON they go to `json_warnings`. Throws InputError.
std::string describe_data_file(const std::filesystem::path& file, bool json,
                               std::ostream& json_warnings = std::cerr);

}  // namespace backheat
