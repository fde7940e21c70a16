#include "input/data/cache.hpp"

#include <sys/stat.h>

#include <chrono>

namespace backheat {

std::optional<FileStamp> stamp_of(const std::filesystem::path& file) {
  using namespace std::chrono;
  struct stat status {};
  if (stat(file.c_str(), &status) != 0) return std::nullopt;
  const timespec& written = status.st_mtim;
  // The kernel's clock ticks every 10 ms at most. Some file systems keep only even seconds.
  const double tick = written.tv_nsec == 0 ? 2.0 : 0.02;
  const double age = duration<double>(system_clock::now().time_since_epoch()).count() -
                     static_cast<double>(written.tv_sec) -
                     1e-9 * static_cast<double>(written.tv_nsec);
  if (age > -tick && age < tick) return std::nullopt;
  return FileStamp{static_cast<std::int64_t>(status.st_dev),
                   static_cast<std::int64_t>(status.st_ino),
                   status.st_size,
                   written.tv_sec,
                   written.tv_nsec,
                   status.st_ctim.tv_sec,
                   status.st_ctim.tv_nsec};
}

}  // namespace backheat
