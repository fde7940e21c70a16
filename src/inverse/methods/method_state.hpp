#pragma once

#include <string>
#include <tuple>
#include <type_traits>

#include "algebra/dense.hpp"
#include "parallel/archive.hpp"

namespace backheat {

/// What a method carries from one iteration to the next. The method keeps it in a struct of its
/// own, whose `fields()` ties its members in the order in which checkpoints store them. They are
/// numbers or enums, and the last may be a Vector.
class MethodState {
 public:
  template <class State>
  void save(State& state) {
    numbers_.clear();
    std::apply([&](const auto&... field) { (append(field), ...); }, state.fields());
  }

  /// False, leaving `state` alone, if none has been saved.
  template <class State>
  bool load(State& state) const {
    if (numbers_.empty()) return false;
    std::size_t next = 0;
    std::apply([&](auto&... field) { (take(next, field), ...); }, state.fields());
    return true;
  }

  void clear() { numbers_.clear(); }
  void archive(Archive& archive, const std::string& name) { archive.shared(name, numbers_); }

 private:
  template <class Field>
  void append(const Field& field) {
    if constexpr (std::is_same_v<Field, Vector>) {
      numbers_.insert(numbers_.end(), field.begin(), field.end());
    } else {
      numbers_.push_back(static_cast<double>(field));
    }
  }

  template <class Field>
  void take(std::size_t& next, Field& field) const {
    if constexpr (std::is_same_v<Field, Vector>) {
      field.assign(numbers_.begin() + static_cast<std::ptrdiff_t>(next), numbers_.end());
    } else if (next < numbers_.size()) {  // an earlier release may have saved fewer
      field = static_cast<Field>(numbers_[next++]);
    }
  }

  Vector numbers_;
};

}  // namespace backheat
