#pragma once

#include <filesystem>
#include <map>
#include <string>

#include "output/whole_file.hpp"

namespace backheat::test {

using Listing = std::map<std::string, std::string>;

/// The text of each file below a folder, by relative path. An empty folder ends in a slash.
inline Listing listing(const std::filesystem::path& folder) {
  Listing files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    const std::string name = entry.path().lexically_relative(folder).string();
    if (!entry.is_directory()) {
      files[name] = read_if_present(entry);
    } else if (std::filesystem::is_empty(entry)) {
      files[name + "/"] = "";
    }
  }
  return files;
}

}  // namespace backheat::test
