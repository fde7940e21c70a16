#include "stack/sampled_formulas.hpp"

namespace backheat {

void SampledFormulas::begin(const Value& value, Unknowns& unknowns) {
  unknowns_ = &unknowns;
  formulas_.push_back(
      {value, {value.unknown ? Function() : value.function, unknowns}, {value.profile, unknowns}});
  uniform_slots_.clear();
}

std::int32_t SampledFormulas::slot_at(const Point& point, std::int32_t amplitude) {
  Formula& formula = formulas_.back();
  const bool is_uniform = !formula.function.function().depends_on_position() &&
                          !formula.value.profile.depends_on_position();
  if (const auto known = uniform_slots_.find(amplitude); known != uniform_slots_.end())
    return known->second;
  const auto slot = static_cast<std::int32_t>(unknowns_->reserve_slots(1));
  for (int axis = 0; axis < 3; ++axis) formula.points[axis].push_back(point[axis]);
  formula.amplitudes.push_back(amplitude);
  formula.slots.push_back(slot);
  if (is_uniform) uniform_slots_[amplitude] = slot;
  return slot;
}

void SampledFormulas::evaluate(Vector& values) {
  slopes_.clear();
  for (const Formula& formula : formulas_) {
    const std::size_t count = formula.slots.size();
    const Arguments at{
        count,
        0.0,
        nullptr,
        {formula.points[0].data(), formula.points[1].data(), formula.points[2].data()}};
    Vector factors(count);
    Vector profile(count);
    formula.function.evaluate(at, values, factors);
    formula.profile.evaluate(at, values, profile);
    for (std::size_t i = 0; i < count; ++i) {
      if (const std::int32_t amplitude = formula.amplitudes[i]; amplitude >= 0) {
        factors[i] += values[amplitude];
        slopes_.add(formula.slots[i], amplitude, profile[i]);
      }
      if (is_in_range(values[formula.slots[i]] = factors[i] * profile[i], formula.value.range))
        continue;
      throw NotConverged(formula.value.origin.describe("its formula leaves the range of this key"));
    }
    const auto add_slopes = [&](const BoundFunction& function, const Vector& other) {
      Vector derivative(count);
      for (std::size_t k = 0; k < function.slots().size(); ++k) {
        function.differentiate(k, at, values, derivative);
        for (std::size_t i = 0; i < count; ++i)
          slopes_.add(formula.slots[i], function.slots()[k], derivative[i] * other[i]);
      }
    };
    add_slopes(formula.function, profile);
    add_slopes(formula.profile, factors);
  }
}

}  // namespace backheat
