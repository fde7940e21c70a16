#include "mesh/pipeline/exchange.hpp"

#include <algorithm>
#include <numeric>

#include "parallel/error.hpp"

namespace backheat::meshing {
namespace {

/// Each key's place among the distinct keys of this rank.
template <class T>
Numbering number_locally(const std::vector<T>& keys) {
  std::vector<std::pair<T, std::size_t>> sorted(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) sorted[i] = {keys[i], i};
  std::sort(sorted.begin(), sorted.end(), [](auto& a, auto& b) { return a.first < b.first; });
  Numbering result{std::vector<std::int64_t>(keys.size())};
  for (std::size_t i = 0; i < sorted.size(); ++i) {
    if (i == 0 || sorted[i].first != sorted[i - 1].first) ++result.total;
    result.numbers[sorted[i].second] = result.total - 1;
  }
  return result;
}

Route route_of(Communicator comm, const std::vector<std::int64_t>& ids) {
  return Route::by_id(comm, ids.size(), [&](std::size_t i) { return ids[i]; });
}

}  // namespace

Route Route::by_id(Communicator comm, std::size_t count,
                   const std::function<std::int64_t(std::size_t)>& id_of) {
  if (comm.size() == 1) return {comm, {}};
  std::int64_t largest = 0;
  for (std::size_t i = 0; i < count; ++i) largest = std::max(largest, id_of(i));
  std::vector<double> before(std::size_t{64} * comm.size() + 1);
  const std::int64_t width = comm.max(largest) / (std::ssize(before) - 1) + 1;
  for (std::size_t i = 0; i < count; ++i) before[id_of(i) / width + 1] += 1;
  comm.sum_each(before);
  std::partial_sum(before.begin(), before.end(), before.begin());
  std::vector<int> destinations(count);
  for (std::size_t i = 0; i < count; ++i) {
    destinations[i] = static_cast<int>(before[id_of(i) / width] * comm.size() / before.back());
  }
  return {comm, std::move(destinations)};
}

Numbering number_keys(Communicator comm, std::vector<Key> keys) {
  Route route = Route::by_id(comm, keys.size(), [&](std::size_t i) { return keys[i][0]; });
  Numbering own = number_locally(route.send(std::move(keys)));
  const std::int64_t first = comm.offset(own.total);
  for (std::int64_t& number : own.numbers) number += first;
  return {route.reply(std::move(own.numbers)), comm.sum(own.total)};
}

SharedNodes::SharedNodes(Communicator comm, std::span<const std::int64_t> node_ids)
    : route_(comm, {}) {
  if (comm.size() == 1) return;
  std::vector<std::int64_t> ids(node_ids.begin(), node_ids.end());
  Route everyone = route_of(comm, ids);
  Numbering met = number_locally(everyone.send(std::move(ids)));
  std::vector<int> holders(met.total);
  for (const std::int64_t number : met.numbers) ++holders[number];
  for (std::int64_t& number : met.numbers) number = holders[number];
  const std::vector<std::int64_t> holder_counts = everyone.reply(std::move(met.numbers));

  std::vector<std::int64_t> shared_ids;
  for (std::size_t node = 0; node < node_ids.size(); ++node) {
    if (holder_counts[node] == 1) continue;
    nodes_.push_back(static_cast<std::int32_t>(node));
    shared_ids.push_back(node_ids[node]);
  }
  route_ = route_of(comm, shared_ids);
  met = number_locally(route_.send(std::move(shared_ids)));
  slots_.assign(met.numbers.begin(), met.numbers.end());
}

std::vector<std::int64_t> SharedNodes::largest(std::vector<std::int64_t> values) {
  values = route_.send(std::move(values));
  std::vector<std::int64_t> best(values.size(), std::numeric_limits<std::int64_t>::min());
  for (std::size_t i = 0; i < values.size(); ++i) {
    best[slots_[i]] = std::max(best[slots_[i]], values[i]);
  }
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = best[slots_[i]];
  return route_.reply(std::move(values));
}

void FirstFault::raise(Communicator comm) const {
  const std::int64_t first = comm.min(priority_);
  if (first == none) return;
  comm.together([&] {
    if (priority_ == first) throw InputError(message_);
  });
}

}  // namespace backheat::meshing
