#pragma once

#include <mpi.h>

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <functional>
#include <span>
#include <string>
#include <type_traits>
#include <vector>

namespace backheat {

/// A view of an MPI communicator. Everything but rank, size and is_root is collective.
class Communicator {
 public:
  explicit Communicator(MPI_Comm comm);
  static Communicator world() { return Communicator(MPI_COMM_WORLD); }
  static Communicator self() { return Communicator(MPI_COMM_SELF); }

  MPI_Comm raw() const { return comm_; }
  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }

  void barrier() const;

  /// Runs `work`, which must not communicate, on every rank. If it throws on any, all throw the
  /// lowest such rank's error.
  void together(const std::function<void()>& work) const;
  /// As `together`, but only the root works.
  void on_root(const std::function<void()>& work) const;

  template <class T>
  T sum(T value) const {
    reduce(&value, 1, type_of<T>(), MPI_SUM);
    return value;
  }
  template <class T>
  T min(T value) const {
    reduce(&value, 1, type_of<T>(), MPI_MIN);
    return value;
  }
  template <class T>
  T max(T value) const {
    reduce(&value, 1, type_of<T>(), MPI_MAX);
    return value;
  }
  bool any(bool value) const { return max(static_cast<int>(value)) != 0; }
  void sum_each(std::span<double> v) const { reduce(v.data(), v.size(), MPI_DOUBLE, MPI_SUM); }
  void min_each(std::span<double> v) const { reduce(v.data(), v.size(), MPI_DOUBLE, MPI_MIN); }
  void max_each(std::span<double> v) const { reduce(v.data(), v.size(), MPI_DOUBLE, MPI_MAX); }

  /// The sum of `count` over the ranks before this one.
  std::int64_t offset(std::int64_t count) const;

  /// Gives every rank the root's std::vector or std::string.
  template <class Container>
  void broadcast(Container& items, int root = 0) const {
    std::uint64_t count = items.size();
    broadcast_bytes(&count, sizeof count, root);
    items.resize(count);
    broadcast_bytes(items.data(), count * sizeof(typename Container::value_type), root);
  }
  void broadcast_bytes(void* data, std::size_t bytes, int root = 0) const;

  /// Sends outgoing[r] to rank r. Returns what each rank sent here.
  template <class T>
  std::vector<std::vector<T>> exchange(const std::vector<std::vector<T>>& outgoing) const {
    static_assert(std::is_trivially_copyable_v<T>);
    std::vector<std::span<const std::byte>> bytes;
    bytes.reserve(outgoing.size());
    for (const auto& items : outgoing) bytes.push_back(std::as_bytes(std::span(items)));
    std::vector<std::vector<T>> incoming(size_);
    exchange_bytes(bytes, [&](int from, std::size_t count) -> void* {
      incoming[from].resize(count / sizeof(T));
      return incoming[from].data();
    });
    return incoming;
  }

  /// Every rank's items in rank order, on the root; empty elsewhere.
  template <class T>
  std::vector<T> gather(const std::vector<T>& items) const {
    std::vector<std::vector<T>> outgoing(size_);
    outgoing[0] = items;
    std::vector<T> all;
    for (const auto& part : exchange(outgoing)) all.insert(all.end(), part.begin(), part.end());
    return all;
  }
  /// Every rank's items in rank order, on every rank.
  template <class T>
  std::vector<T> all_gather(const std::vector<T>& items) const {
    std::vector<T> all = gather(items);
    broadcast(all);
    return all;
  }

 private:
  template <class T>
  static MPI_Datatype type_of() {
    if constexpr (std::is_same_v<T, double>) {
      return MPI_DOUBLE;
    } else if constexpr (std::is_same_v<T, int>) {
      return MPI_INT;
    } else {
      static_assert(std::is_integral_v<T> && sizeof(T) == 8);
      return std::is_signed_v<T> ? MPI_INT64_T : MPI_UINT64_T;
    }
  }
  void reduce(void* values, std::size_t count, MPI_Datatype type, MPI_Op operation) const;
  void exchange_bytes(const std::vector<std::span<const std::byte>>& outgoing,
                      const std::function<void*(int, std::size_t)>& buffer_for) const;

  MPI_Comm comm_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace backheat
