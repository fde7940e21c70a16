#include "physics/coefficient.hpp"

#include <cmath>

#include "algebra/bracket.hpp"

namespace backheat {
namespace {

const std::vector<double> no_knots;

BACKHEAT_WIDEST_SIMD bool all_within(std::span<const double> values, double lowest,
                                     double highest) {
  // Sign bits stand in for comparisons, which GCC makes lane by lane in a function with clones.
  using Bits = std::int64_t __attribute__((vector_size(sizeof(Four))));
  Bits signs = {};
  Pack nothing = 0.0;  // unless a value is not finite
  for (std::size_t i = 0; i < values.size() / lanes; ++i) {
    const Pack& value = packs(values.data())[i];
    const Pack above = value - lowest;
    const Pack below = highest - value;
    signs |= Bits(above.low) | Bits(above.high) | Bits(below.low) | Bits(below.high);
    nothing += 0.0 * value;
  }
  return (signs[0] | signs[1] | signs[2] | signs[3]) >= 0 && sum_of(nothing) == 0.0;
}

}  // namespace

Points points_of(const Batch& batch, double time, const double* temperature) {
  return {
      {batch.size(), time, temperature, {batch.position(0), batch.position(1), batch.position(2)}},
      batch.block(),
      batch.first(),
      lanes,
      batch.count()};
}

Coefficient::Coefficient(Value known, double scale)
    : value_(std::move(known)), known_(value_.function), scale_(scale) {}

Coefficient::Coefficient(Value value, const UnknownPart& part, double scale)
    : Coefficient(std::move(value), scale) {
  if (!part.is_uncertain_input()) known_ = 0.0;
  offset_ = part.local_offset;
  part_ = &part;
}

Coefficient Coefficient::controlled(Value value, std::size_t slot, double scale) {
  Coefficient result(std::move(value), scale);
  result.known_ = 0.0;
  result.offset_ = slot;
  return result;
}

Coefficient Coefficient::constant(double number) {
  Value value;
  value.function = number;
  return Coefficient(value);
}

bool Coefficient::depends_on(Variable variable) const {
  if (known_.depends_on(variable) || value_.profile.depends_on(variable)) return true;
  if (variable == Variable::time) return is_controlled() || (part_ && !part_->times.empty());
  return variable == Variable::temperature && part_ != nullptr && !part_->temperatures.empty();
}

bool Coefficient::depends_on_position() const {
  return known_.depends_on_position() || value_.profile.depends_on_position();
}

bool Coefficient::is_uniform() const {
  return !depends_on_position() && (part_ == nullptr || part_->cell_of_element.empty());
}

std::vector<double> Coefficient::breakpoints(Variable variable) const {
  const double until = variable == Variable::time ? end_ : 0.0;
  std::vector<double> all = known_.breakpoints(variable, until);
  for (const double breakpoint : value_.profile.breakpoints(variable, until))
    all.push_back(breakpoint);
  if (part_ != nullptr) {
    const auto& knots = variable == Variable::time ? part_->times : part_->temperatures;
    all.insert(all.end(), knots.begin(), knots.end());
  }
  return all;
}

std::size_t Coefficient::index(const Points& points, int lane, std::size_t knot) const {
  if (part_ == nullptr || part_->cell_of_element.empty()) return *offset_ + knot;
  const auto place = std::ranges::lower_bound(part_->blocks, points.block) - part_->blocks.begin();
  return *offset_ + part_->cell_of_element[place][points.element(lane)] * part_->per_cell() + knot;
}

void Coefficient::evaluate(const Points& points, const State& state, std::span<double> values,
                           std::span<double> slopes) const {
  known_.evaluate(points.at, values, slopes);
  if (offset_) {
    add_amplitude(points, state, values, slopes);
  } else if (!value_.profile.is_constant() || value_.profile.at() != 1.0) {
    profile_.resize(values.size());
    profile_slope_.resize(slopes.size());
    value_.profile.evaluate(points.at, profile_, profile_slope_);
    for (std::size_t i = 0; i < slopes.size(); ++i)
      slopes[i] = slopes[i] * profile_[i] + values[i] * profile_slope_[i];
    for (std::size_t i = 0; i < values.size(); ++i) values[i] *= profile_[i];
  }
  if (state.fault != nullptr &&
      (offset_ || !known_.is_constant() || !value_.profile.is_constant())) {
    check(points, values, *state.fault);
  }
  if (scale_ != 1.0) {
    scale(values, scale_);
    scale(slopes, scale_);
  }
}

double Coefficient::at(const State& state, double temperature) const {
  if (part_ != nullptr && !part_->cell_of_element.empty()) {
    return scale_ * value_.function.at({}, state.time, temperature) *
           value_.profile.at({}, state.time, temperature);
  }
  const double origin = 0.0;
  double result = 0.0;
  evaluate({{1, state.time, &temperature, {&origin, &origin, &origin}}}, state, {&result, 1});
  return result;
}

void Coefficient::add_amplitude(const Points& points, const State& state, std::span<double> values,
                                std::span<double> slopes) const {
  profile_.resize(values.size());
  profile_slope_.resize(slopes.size());
  value_.profile.evaluate(points.at, profile_, profile_slope_);
  const Bracket when(part_ != nullptr ? part_->times : no_knots, points.at.time);
  const std::vector<double>& temperatures = part_ != nullptr ? part_->temperatures : no_knots;
  const std::size_t stride = std::max<std::size_t>(1, temperatures.size());
  for (int lane = 0; lane < points.width; ++lane) {
    const double* knots = state.values.data() + index(points, lane, 0);
    const auto now = [&](std::size_t k) {
      return (1.0 - when.share) * knots[when.lower * stride + k] +
             when.share * knots[when.upper * stride + k];
    };
    double amplitude = now(0);
    double slope = 0.0;
    for (std::size_t i = lane; i < values.size(); i += points.width) {
      if (stride > 1) {
        const Bracket heat(temperatures, points.at.temperature[i]);
        const double rise = now(heat.upper) - now(heat.lower);
        amplitude = now(heat.lower) + heat.share * rise;
        slope = heat.slope * rise;
      }
      values[i] += profile_[i] * amplitude;
      if (!slopes.empty()) slopes[i] += profile_slope_[i] * amplitude + profile_[i] * slope;
    }
  }
}

void Coefficient::check(const Points& points, std::span<const double> values, Fault& fault) const {
  const double lowest = value_.range == Range::any        ? -1e300
                        : value_.range == Range::positive ? 1e-300
                                                          : 0.0;
  const double highest = value_.range == Range::fraction ? 1.0 + 1e-12 : 1e300;
  if (values.size() % lanes == 0 && all_within(values, lowest, highest)) return;
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] >= lowest && values[i] <= highest) continue;
    fault.report(value_, values[i],
                 depends_on(Variable::temperature) ? points.at.temperature + i : nullptr);
  }
}

void Coefficient::for_each_knot(const Points& points, const KnotVisitor& visit) const {
  if (!offset_) return;
  const std::size_t count = points.at.count;
  profile_.resize(count);
  value_.profile.evaluate(points.at, profile_);
  const Bracket when(part_ != nullptr ? part_->times : no_knots, points.at.time);
  const std::vector<double>& temperatures = part_ != nullptr ? part_->temperatures : no_knots;
  const std::size_t stride = std::max<std::size_t>(1, temperatures.size());
  std::size_t coldest = 0;
  std::size_t hottest = 0;
  if (stride > 1) {
    const auto [low, high] =
        std::minmax_element(points.at.temperature, points.at.temperature + count);
    coldest = Bracket(temperatures, *low).lower;
    hottest = Bracket(temperatures, *high).upper;
  }
  Vector& derivative = profile_slope_;
  derivative.resize(count);
  for (std::size_t t = when.lower; t <= when.upper; ++t) {
    const double factor = scale_ * when.weight(t);
    for (std::size_t k = coldest; k <= hottest && factor != 0.0; ++k) {
      for (std::size_t i = 0; i < count; ++i) {
        derivative[i] = factor * profile_[i];
        if (stride > 1) derivative[i] *= Bracket(temperatures, points.at.temperature[i]).weight(k);
      }
      visit(t * stride + k, derivative);
    }
  }
}

}  // namespace backheat
