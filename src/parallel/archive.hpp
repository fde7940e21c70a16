#pragma once

#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace backheat {

/// Saves named state, or loads it on any number of ranks. A class lists its state once, in a
/// function that serves both ways. Every call is collective.
class Archive {
 public:
  virtual ~Archive() = default;

  virtual bool is_loading() const = 0;
  /// Whether an earlier release left this out of the archive that is being loaded.
  virtual bool lacks(const std::string& /*name*/) { return false; }
  /// The root's numbers are saved, and every rank loads them.
  virtual void shared(const std::string& name, std::vector<double>& values) = 0;
  /// Values with keys that do not depend on the partition. Each rank loads those of its keys.
  virtual void keyed(const std::string& name, std::span<const std::int64_t> keys,
                     std::vector<double>& values) = 0;
  /// Rows of `width` numbers that belong to no rank in particular. Each loads an even share.
  virtual void rows(const std::string& name, std::size_t width, std::vector<double>& values) = 0;

  /// As `shared`, for text.
  void text(const std::string& name, std::string& words) {
    std::vector<double> codes(words.begin(), words.end());
    shared(name, codes);
    if (is_loading()) words.assign(codes.begin(), codes.end());
  }

  /// As `shared`, for a few numbers of any type.
  template <class... Number>
  void numbers(const std::string& name, Number&... all) {
    std::vector<double> values{static_cast<double>(all)...};
    shared(name, values);
    std::size_t k = 0;
    ((all = static_cast<Number>(values.at(k++))), ...);
  }

  /// Saves the length of a list, or gives the list the saved length.
  template <class List>
  void length(const std::string& name, List& list) {
    std::size_t size = list.size();
    numbers(name + "/length", size);
    list.resize(size);
  }

  /// As `shared`, for a list of structs that hold only doubles.
  template <class Record>
  void records(const std::string& name, std::vector<Record>& list) {
    static_assert(std::is_trivially_copyable_v<Record> && sizeof(Record) % sizeof(double) == 0);
    constexpr std::size_t width = sizeof(Record) / sizeof(double);
    std::vector<double> values(list.size() * width);
    if (!list.empty()) std::memcpy(values.data(), list.data(), list.size() * sizeof(Record));
    shared(name, values);
    list.resize(values.size() / width);
    if (list.empty()) return;
    std::memcpy(static_cast<void*>(list.data()), values.data(), list.size() * sizeof(Record));
  }
};

}  // namespace backheat
