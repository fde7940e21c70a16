#pragma once

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <optional>
#include <string>

#include "parallel/communicator.hpp"

namespace backheat::test {

inline std::filesystem::path source_path(const std::string& relative) {
  return std::filesystem::path(BACKHEAT_SOURCE_DIR) / relative;
}

/// A third-party file from ../shared/public. Prints a SKIPPED line when it is absent.
inline std::optional<std::filesystem::path> public_file(const std::string& relative) {
  const auto path = source_path("../shared/public") / relative;
  if (std::filesystem::exists(path)) return path;
  std::cout << "SKIPPED: ../shared/public/" << relative << " is absent\n";
  return std::nullopt;
}

/// A temporary folder that all ranks share. Every call is collective.
class Scratch {
 public:
  explicit Scratch(Communicator comm = Communicator::world()) : comm_(comm) {
    std::string name = (std::filesystem::temp_directory_path() / "backheat-XXXXXX").string();
    if (comm_.is_root() && mkdtemp(name.data()) == nullptr) std::abort();
    comm_.broadcast(name);
    path_ = name;
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    comm_.barrier();
    std::error_code ignored;
    if (comm_.is_root()) std::filesystem::remove_all(path_, ignored);
  }

  const std::filesystem::path& path() const { return path_; }

  std::filesystem::path write(const std::string& name, const std::string& text) const {
    comm_.barrier();
    if (comm_.is_root()) std::ofstream(path_ / name, std::ios::binary) << text;
    comm_.barrier();
    return path_ / name;
  }

 private:
  Communicator comm_;
  std::filesystem::path path_;
};

}  // namespace backheat::test
