#pragma once

#include <cstdint>
#include <deque>
#include <map>

#include "model/bound_function.hpp"

namespace backheat {

/// The values, at some points, of formulas whose parameters are unknown or uncertain. Each gets a
/// local slot of its own, so that loads and resistances stay simple functions of slots, and the
/// chain rule is applied here.
class SampledFormulas {
 public:
  /// Starts on a value, which is `profile` times its amplitude or its function.
  void begin(const Value& value, Unknowns& unknowns);
  /// The slot of that value at a point. `amplitude` is the slot of its unknown, or -1.
  std::int32_t slot_at(const Point& point, std::int32_t amplitude);

  bool empty() const { return formulas_.empty(); }
  /// Fills its slots among the local values. Throws NotConverged if a value is out of its range.
  void evaluate(Vector& values);
  /// The derivatives of its slots in the others, as last evaluated.
  const Triplets& slopes() const { return slopes_; }

 private:
  struct Formula {
    Value value;
    BoundFunction function;
    BoundFunction profile;
    std::array<Vector, 3> points;
    std::vector<std::int32_t> amplitudes;
    std::vector<std::int32_t> slots;
  };

  Unknowns* unknowns_ = nullptr;
  std::deque<Formula> formulas_;
  std::map<std::int32_t, std::int32_t> uniform_slots_;  // by amplitude, if the last has no position
  Triplets slopes_;
};

}  // namespace backheat
