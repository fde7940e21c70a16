#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <limits>
#include <span>
#include <string>
#include <vector>

#include "algebra/random.hpp"
#include "parallel/communicator.hpp"

// Ways for ranks to agree about things that none of them holds in full. All are collective.
namespace backheat::meshing {

/// Carries items to other ranks, and one answer for each of them back.
class Route {
 public:
  Route(Communicator comm, std::vector<int> destinations)
      : comm_(comm), destinations_(std::move(destinations)) {}
  /// Items with the same id meet on one rank. Ranks get rising ranges of ids, and equal shares.
  static Route by_id(Communicator comm, std::size_t count,
                     const std::function<std::int64_t(std::size_t)>& id_of);

  template <class T>
  std::vector<T> send(std::vector<T> items) {
    if (comm_.size() == 1) return items;
    std::vector<std::vector<T>> parts(comm_.size());
    for (std::size_t i = 0; i < items.size(); ++i) parts[destinations_[i]].push_back(items[i]);
    items = std::vector<T>();
    parts = comm_.exchange(parts);
    arrived_.clear();
    for (const auto& part : parts) {
      arrived_.push_back(part.size());
      items.insert(items.end(), part.begin(), part.end());
    }
    return items;
  }

  /// Takes answers in the order in which items arrived, and gives them in that of sending.
  template <class T>
  std::vector<T> reply(std::vector<T> answers) const {
    if (comm_.size() == 1) return answers;
    std::vector<std::vector<T>> parts;
    const T* next = answers.data();
    for (const std::size_t count : arrived_) {
      parts.emplace_back(next, next + count);
      next += count;
    }
    parts = comm_.exchange(parts);
    answers.clear();
    std::vector<std::size_t> taken(comm_.size());
    for (const int rank : destinations_) answers.push_back(parts[rank][taken[rank]++]);
    return answers;
  }

 private:
  Communicator comm_;
  std::vector<int> destinations_;
  std::vector<std::size_t> arrived_;
};

using Key = std::array<std::int64_t, 2>;

struct Numbering {
  std::vector<std::int64_t> numbers;
  std::int64_t total = 0;
};

/// Each key's place among the distinct keys of all ranks, in rising order.
Numbering number_keys(Communicator comm, std::vector<Key> keys);

/// The local nodes that other ranks hold too.
class SharedNodes {
 public:
  SharedNodes(Communicator comm, std::span<const std::int64_t> node_ids);

  const std::vector<std::int32_t>& nodes() const { return nodes_; }
  /// Given a value for each of nodes(), the largest that any of its holders gives.
  std::vector<std::int64_t> largest(std::vector<std::int64_t> values);
  /// The same, in place, with a value for every local node.
  template <class T>
  void take_largest(std::vector<T>& of_all_nodes) {
    std::vector<std::int64_t> values;
    values.reserve(nodes_.size());
    for (const std::int32_t node : nodes_) values.push_back(of_all_nodes[node]);
    values = largest(std::move(values));
    for (std::size_t i = 0; i < nodes_.size(); ++i) {
      of_all_nodes[nodes_[i]] = static_cast<T>(values[i]);
    }
  }

 private:
  std::vector<std::int32_t> nodes_;
  Route route_;
  std::vector<std::size_t> slots_;  // where the values that arrive here are combined
};

/// Keeps the fault with the lowest priority, so that any number of ranks reports the same one.
class FirstFault {
 public:
  template <class Message>
  void note(std::int64_t priority, Message&& message) {
    if (priority >= priority_) return;
    priority_ = priority;
    message_ = message();
  }
  /// Throws an InputError on every rank if any has noted a fault.
  void raise(Communicator comm) const;

 private:
  static constexpr std::int64_t none = std::numeric_limits<std::int64_t>::max();
  std::int64_t priority_ = none;
  std::string message_;
};

}  // namespace backheat::meshing
