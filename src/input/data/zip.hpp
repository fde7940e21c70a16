#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "parallel/error.hpp"

struct zip;

namespace backheat {

/// A zip archive, which may unpack to no more than a limit in all. Throws InputError.
class ZipArchive {
 public:
  explicit ZipArchive(const std::filesystem::path& file);

  std::vector<std::string> names() const;
  bool has(const std::string& name) const;
  /// Gives a member to `take`, piece by piece.
  void read(const std::string& name, const std::function<void(std::string_view)>& take);
  /// What the archive may unpack to.
  std::size_t limit() const { return limit_; }

 private:
  [[noreturn]] void fail_damaged() const;
  [[noreturn]] void fail_too_large() const;

  Origin origin_;
  std::unique_ptr<zip, void (*)(zip*)> archive_;
  std::size_t limit_ = 0;
  std::size_t unpacked_ = 0;
};

}  // namespace backheat
