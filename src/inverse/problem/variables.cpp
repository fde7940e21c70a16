#include "inverse/problem/variables.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

// How far a positive quantity may go from its guess, as a factor, when it has no bound of its own.
constexpr double farthest = 1e9;
// At zero a resistance or a conductivity has no slope to come back by, so a step leaves this share.
constexpr double least_remainder = 0.1;

std::array<double, 2> physical_bounds(const UnknownPart& part, const Variables::Family& family) {
  if (part.is_uncertain_input()) return {0.0, 0.0};
  const Range range = part.value.range;
  double lowest = range == Range::any ? -HUGE_VAL : 0.0;
  double highest = range == Range::fraction ? 1.0 : HUGE_VAL;
  if (range == Range::positive || family.is_logarithmic) lowest = family.typical / farthest;
  if (family.is_logarithmic) highest = family.typical * farthest;
  const Unknown& unknown = *part.value.unknown;
  return {std::max(lowest, unknown.min.value_or(lowest)),
          std::min(highest, unknown.max.value_or(highest))};
}

}  // namespace

Variables::Variables(const Unknowns& unknowns, bool allow_logarithms)
    : unknowns_(unknowns),
      family_(unknowns.owned_size()),
      total_size_(unknowns.comm().sum(unknowns.owned_size())),
      first_owned_(unknowns.comm().offset(static_cast<std::int64_t>(unknowns.owned_size()))) {
  for (const UnknownPart& part : unknowns.parts()) {
    auto family = std::ranges::find_if(families_, [&](const Family& one) {
      return one.path == part.path() && !one.is_held && !part.is_uncertain_input();
    });
    if (family == families_.end()) {
      family =
          families_.insert(family, {.path = part.path(), .is_held = part.is_uncertain_input()});
    }
    family->parts.push_back(&part);
    std::fill_n(family_.data() + part.owned_offset, part.owned_count, family - families_.begin());
  }
  const Vector values = unknowns.guess();
  Matrix sums(3, families_.size());  // count, magnitude, and the count that are not positive
  for (std::size_t i = 0; i < size(); ++i) {
    sums(0, family_[i]) += 1.0;
    sums(1, family_[i]) += std::abs(values[i]);
    sums(2, family_[i]) += values[i] > 0.0 ? 0.0 : 1.0;
  }
  comm().sum_each(sums.values());
  for (std::size_t f = 0; f < families_.size(); ++f) {
    Family& family = families_[f];
    const Value& value = family.parts.front()->value;
    family.typical = sums(1, f) / sums(0, f);
    if (!std::isfinite(family.typical))
      value.origin.fail("its guess is not a finite number everywhere");
    // Only differences of temperature matter, so a ratio is no measure of one.
    const bool is_temperature = value.role == Role::temperature;
    family.is_logarithmic = allow_logarithms && sums(2, f) == 0.0 && !is_temperature &&
                            (value.range == Range::positive || value.range == Range::non_negative);
    family.keeps_off_zero =
        !family.is_logarithmic && sums(2, f) == 0.0 && value.role == Role::coefficient &&
        (value.range == Range::positive || value.range == Range::non_negative) && value.unknown &&
        !value.unknown->min;
    family.scale = family.is_held ? *value.deviation : family.typical;
    if (family.scale == 0.0 || (is_temperature && !family.is_held)) family.scale = 1.0;
  }
  update();
}

void Variables::set_scale(std::size_t family, double scale) {
  families_[family].scale = scale;
  update();
}

void Variables::update() {
  lower_.resize(size());
  upper_.resize(size());
  for (const Family& family : families_) {
    for (const UnknownPart* part : family.parts) {
      const auto [lowest, highest] = physical_bounds(*part, family);
      std::fill_n(lower_.data() + part->owned_offset, part->owned_count, lowest);
      std::fill_n(upper_.data() + part->owned_offset, part->owned_count, highest);
    }
  }
  guess_ = unknowns_.guess();
  for (std::size_t i = 0; i < size(); ++i) guess_[i] = std::clamp(guess_[i], lower_[i], upper_[i]);
  for (Vector* values : {&guess_, &lower_, &upper_}) *values = from_values(*values);
}

Vector Variables::from_values(const Vector& values) const {
  Vector x(size());
  for (std::size_t i = 0; i < size(); ++i) {
    const Family& family = family_of(i);
    x[i] = family.is_logarithmic ? std::log(values[i] / family.scale) : values[i] / family.scale;
  }
  return x;
}

Vector Variables::to_values(const Vector& x) const {
  Vector values(size());
  for (const Family& family : families_) {
    for (const UnknownPart* part : family.parts) {
      // Rounding must not carry a value past its bound.
      const auto [lowest, highest] = physical_bounds(*part, family);
      for (std::size_t i = part->owned_offset; i < part->owned_offset + part->owned_count; ++i) {
        values[i] = family.scale * (family.is_logarithmic ? std::exp(x[i]) : x[i]);
        if (x[i] == lower_[i]) values[i] = lowest;
        if (x[i] == upper_[i]) values[i] = highest;
      }
    }
  }
  return values;
}

Vector Variables::slopes(const Vector& x) const {
  Vector result(size());
  for (std::size_t i = 0; i < size(); ++i) {
    const Family& family = family_of(i);
    result[i] = family.scale * (family.is_logarithmic ? std::exp(x[i]) : 1.0);
  }
  return result;
}

Vector Variables::moved(const Vector& x, const Vector& step, double length) const {
  Vector result(size());
  for (std::size_t i = 0; i < size(); ++i) {
    double change = length * step[i];
    if (family_of(i).is_logarithmic) change = std::clamp(change, -reach, reach);
    if (family_of(i).keeps_off_zero) change = std::max(change, (least_remainder - 1.0) * x[i]);
    result[i] = std::clamp(x[i] + change, lower_[i], upper_[i]);
    // A step that was aimed at a bound must land on it.
    if (change == lower_[i] - x[i]) result[i] = lower_[i];
    if (change == upper_[i] - x[i]) result[i] = upper_[i];
  }
  return result;
}

Matrix Variables::gathered(const Matrix& owned) const {
  Matrix all(total_size_, owned.columns());
  all.set_rows(first_owned_, owned);
  comm().sum_each(all.values());
  return all;
}

Vector Variables::owned_part(const Vector& all) const {
  return {all.data() + first_owned_, all.data() + first_owned_ + size()};
}

Matrix Variables::identity() const {
  Matrix result(size(), total_size_);
  for (std::size_t i = 0; i < size(); ++i) result(i, first_owned_ + i) = 1.0;
  return result;
}

}  // namespace backheat
