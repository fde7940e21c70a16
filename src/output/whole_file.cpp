#include "output/whole_file.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <fstream>

#include "parallel/error.hpp"

namespace backheat {
namespace {

namespace fs = std::filesystem;

constexpr const char* partial_extension = ".backheat-partial";

// Gives 0 or the errno. A full disk may show only when the file is closed.
int put(const fs::path& path, const char* mode, std::size_t offset, std::string_view text) {
  std::FILE* file = std::fopen(path.c_str(), mode);
  if (file == nullptr) return errno;
  const bool written = std::fseek(file, static_cast<long>(offset), SEEK_SET) == 0 &&
                       std::fwrite(text.data(), 1, text.size(), file) == text.size();
  const int error = written ? 0 : errno;
  return std::fclose(file) != 0 && written ? errno : error;
}

}  // namespace

fs::path partial_name(const fs::path& path) { return fs::path(path) += partial_extension; }

bool is_partial_name(const fs::path& path) { return path.extension() == partial_extension; }

void write_whole(const fs::path& path, std::string_view text) {
  const fs::path partial = partial_name(path);
  int error = put(partial, "wb", 0, text);
  if (error == 0 && std::rename(partial.c_str(), path.c_str()) != 0) error = errno;
  if (error == 0) return;
  std::remove(partial.c_str());
  fail_to_write(path, std::strerror(error));
}

void write_at(const fs::path& path, std::size_t offset, std::string_view text) {
  if (const int error = put(path, "r+b", offset, text)) fail_to_write(path, std::strerror(error));
}

void flush_to_disk(const fs::path& path) {
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const int error = file >= 0 && fsync(file) == 0 ? 0 : errno;
  if (file >= 0) close(file);
  if (error != 0 && error != EINVAL) fail_to_write(path, std::strerror(error));
}

std::string read_if_present(const fs::path& path) {
  if (!fs::exists(path)) return {};
  std::string text(fs::file_size(path), '\0');
  std::ifstream file(path, std::ios::binary);
  if (!file.read(text.data(), static_cast<std::streamsize>(text.size()))) {
    throw Error("cannot read " + path.string() + ": " + std::strerror(errno));
  }
  return text;
}

void fail_to_write(const fs::path& path, const std::string& cause) {
  throw Error("cannot write " + path.string() + ": " + cause);
}

}  // namespace backheat
