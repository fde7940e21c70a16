#pragma once

#include <array>
#include <cstdint>
#include <filesystem>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <string>

namespace backheat {

/// What changes when a file does: its place on the disk, its size, and its times.
using FileStamp = std::array<std::int64_t, 7>;

/// Nothing if there is no such file, or if it was written so lately that it could be written again
/// within the same tick of the file system's clock.
std::optional<FileStamp> stamp_of(const std::filesystem::path& file);

/// What was made of some files. It keeps the latest that fit in `most_bytes`, and always the last.
template <class T>
class FileCache {
 public:
  explicit FileCache(std::size_t most_bytes) : most_bytes_(most_bytes) {}

  /// `variant` tells apart the ways to read one file. `make()` returns a T, which has `bytes()`.
  template <class Make>
  std::shared_ptr<const T> get(const std::filesystem::path& file, const std::string& variant,
                               const Make& make) {
    const std::string key = file.string() + '\0' + variant;
    const std::optional<FileStamp> stamp = stamp_of(file);
    if (const auto found = places_.find(key); found != places_.end()) {
      if (found->second->stamp == stamp) {
        entries_.splice(entries_.begin(), entries_, found->second);
        return entries_.front().value;
      }
      drop(found->second);
    }
    auto value = std::make_shared<const T>(make());
    if (!stamp) return value;
    entries_.push_front({key, *stamp, value, sizeof(Entry) + key.size() + value->bytes()});
    places_[key] = entries_.begin();
    bytes_ += entries_.front().bytes;
    while (bytes_ > most_bytes_ && entries_.size() > 1) drop(std::prev(entries_.end()));
    return value;
  }

 private:
  struct Entry {
    std::string key;
    FileStamp stamp;
    std::shared_ptr<const T> value;
    std::size_t bytes = 0;
  };
  using Place = typename std::list<Entry>::iterator;

  void drop(Place place) {
    bytes_ -= place->bytes;
    places_.erase(place->key);
    entries_.erase(place);
  }

  std::size_t most_bytes_;
  std::size_t bytes_ = 0;
  std::list<Entry> entries_;  ///< the latest used first
  std::map<std::string, Place> places_;
};

}  // namespace backheat
