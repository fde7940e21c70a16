// A file is a header, and then each row followed by its checksum.
#include "physics/radiation/cache.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <random>

#include "algebra/random.hpp"

namespace backheat::radiation {
namespace {

namespace fs = std::filesystem;

// Raise it when the layout changes, or the way that entries are computed.
constexpr std::uint64_t format_version = 1;
constexpr std::uint64_t signature = 0x5746564b4342;  // "BCKVFW"
constexpr std::uintmax_t most_bytes = 4'000'000'000;
constexpr const char* prefix = "view-factors-";

using Header = std::array<std::uint64_t, 4>;

Header header_of(std::uint64_t key, const HalfMatrix& matrix) {
  return {signature, format_version, key, matrix.size()};
}

fs::path file_for(const fs::path& folder, std::uint64_t key) {
  return folder / fmt::format("{}{:016x}.v{}", prefix, key, format_version);
}

std::uint64_t checksum(std::span<const float> row, std::size_t index, std::uint64_t key) {
  return digest(std::as_bytes(row), key + index);
}

template <class T, std::size_t N>
bool read(std::istream& file, std::span<T, N> items) {
  return file.read(reinterpret_cast<char*>(items.data()), items.size_bytes()).good();
}

template <class T, std::size_t N>
void write(std::ostream& file, std::span<T, N> items) {
  file.write(reinterpret_cast<const char*>(items.data()), items.size_bytes());
}

bool read_own_rows(const fs::path& path, std::uint64_t key, HalfMatrix& matrix) {
  std::error_code ignored;
  if (!fs::is_regular_file(path, ignored)) return false;
  std::ifstream file(path, std::ios::binary);
  Header header{};
  if (!read(file, std::span(header)) || header != header_of(key, matrix)) return false;
  const std::size_t stride = matrix.width() * sizeof(float) + sizeof(std::uint64_t);
  for (std::size_t i = matrix.comm().rank(); i < matrix.size(); i += matrix.comm().size()) {
    std::array<std::uint64_t, 1> sum{};
    file.seekg(static_cast<std::streamoff>(sizeof header + i * stride));
    if (!read(file, matrix.row(i)) || !read(file, std::span(sum))) return false;
    if (sum[0] != checksum(matrix.row(i), i, key)) return false;
  }
  return true;
}

void prune(const fs::path& folder, const fs::path& newest) {
  std::error_code error;
  std::vector<std::pair<fs::file_time_type, fs::path>> files;
  for (fs::directory_iterator entry(folder, error), end; !error && entry != end;
       entry.increment(error)) {
    if (!entry->path().filename().string().starts_with(prefix)) continue;
    files.emplace_back(entry->last_write_time(error), entry->path());
  }
  std::ranges::sort(files, std::greater());
  std::uintmax_t total = 0;
  for (const auto& [time, path] : files) {
    const std::uintmax_t bytes = fs::file_size(path, error);
    total += error ? 0 : bytes;
    if (total > most_bytes && path != newest) fs::remove(path, error);
  }
}

}  // namespace

std::uint64_t digest(std::span<const std::byte> bytes, std::uint64_t hash) {
  for (std::size_t at = 0; at < bytes.size(); at += sizeof hash) {
    std::uint64_t word = 0;
    std::memcpy(&word, &bytes[at], std::min(sizeof word, bytes.size() - at));
    hash = scramble(hash) ^ word;
  }
  return scramble(hash);
}

fs::path default_cache_folder() {
  for (const auto& [name, below] : {std::pair{"BACKHEAT_CACHE", ""},
                                    {"XDG_CACHE_HOME", "backheat"},
                                    {"HOME", ".cache/backheat"}}) {
    const char* value = std::getenv(name);
    if (value != nullptr && *value != '\0') return fs::path(value) / below;
  }
  return {};
}

bool load_cached(const fs::path& folder, std::uint64_t key, HalfMatrix& matrix) {
  const fs::path path = file_for(folder, key);
  if (matrix.comm().any(folder.empty() || !read_own_rows(path, key, matrix))) return false;
  std::error_code ignored;
  if (matrix.comm().is_root()) fs::last_write_time(path, fs::file_time_type::clock::now(), ignored);
  return true;
}

// Only the root writes, since a network file system may mix up the writes of several machines.
void save_cached(const fs::path& folder, std::uint64_t key, const HalfMatrix& matrix) {
  const Communicator comm = matrix.comm();
  const fs::path path = file_for(folder, key);
  const fs::path partial = fs::path(path) += fmt::format(".partial-{:x}", std::random_device()());
  std::error_code error;
  std::ofstream file;
  if (comm.is_root() && !folder.empty()) {
    fs::create_directories(folder, error);
    file.open(partial, std::ios::binary);
  }
  if (!comm.any(file.is_open())) return;

  const Header header = header_of(key, matrix);
  write(file, std::span(header));
  for (std::size_t first = 0; first < matrix.size(); first += comm.size()) {
    std::vector<float> own;
    if (const std::size_t i = first + comm.rank(); i < matrix.size()) {
      own.assign(matrix.row(i).begin(), matrix.row(i).end());
    }
    const std::vector<float> rows = comm.gather(own);
    for (std::size_t k = 0; k * matrix.width() < rows.size(); ++k) {
      const auto row = std::span(rows).subspan(k * matrix.width(), matrix.width());
      const std::array sum{checksum(row, first + k, key)};
      write(file, row);
      write(file, std::span(sum));
    }
  }
  if (comm.is_root()) {
    file.close();
    if (file.good()) fs::rename(partial, path, error);
    fs::remove(partial, error);
    prune(folder, path);
  }
  comm.barrier();
}

}  // namespace backheat::radiation
