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
    : value_(std::move(known)), known_(value_.function), profile_(value_.profile), scale_(scale) {}

Coefficient::Coefficient(Value value, BoundFunction number, double scale)
    : value_(std::move(value)), known_(std::move(number)), profile_(1.0), scale_(scale) {
  value_.profile = 1.0;
}

void Coefficient::bind_parameters(const Unknowns& unknowns) {
  known_ = {known_.function(), unknowns};
  profile_ = {profile_.function(), unknowns};
}

Coefficient::Coefficient(Value value, const UnknownPart& part, double scale)
    : Coefficient(std::move(value), scale) {
  if (!part.is_uncertain_input()) known_ = {};
  offset_ = part.local_offset;
  part_ = &part;
}

Coefficient Coefficient::controlled(Value value, std::size_t slot, double scale) {
  Coefficient result(std::move(value), scale);
  result.known_ = {};
  result.offset_ = slot;
  return result;
}

Coefficient Coefficient::constant(double number) {
  Value value;
  value.function = number;
  return Coefficient(value);
}

bool Coefficient::depends_on(Variable variable) const {
  if (known_.function().depends_on(variable) || value_.profile.depends_on(variable)) return true;
  if (variable == Variable::time) return is_controlled() || (part_ && !part_->times.empty());
  return variable == Variable::temperature && part_ != nullptr && !part_->temperatures.empty();
}

bool Coefficient::depends_on_position() const {
  return known_.function().depends_on_position() || value_.profile.depends_on_position();
}

bool Coefficient::is_uniform() const {
  return !depends_on_position() && (part_ == nullptr || part_->cell_of_element.empty());
}

std::vector<double> Coefficient::breakpoints(Variable variable) const {
  const double until = variable == Variable::time ? end_ : 0.0;
  std::vector<double> all = known_.function().breakpoints(variable, until);
  for (const double breakpoint : value_.profile.breakpoints(variable, until))
    all.push_back(breakpoint);
  if (part_ != nullptr) {
    const auto& knots = variable == Variable::time ? part_->times : part_->temperatures;
    all.insert(all.end(), knots.begin(), knots.end());
  }
  return all;
}

std::size_t Coefficient::amplitude_knots() const {
  return part_ != nullptr ? part_->per_cell() : offset_ ? 1 : 0;
}

std::size_t Coefficient::index(const Points& points, int lane, std::size_t knot) const {
  if (knot >= amplitude_knots()) {
    const std::size_t k = knot - amplitude_knots();
    const std::size_t own = known_.slots().size();
    return k < own ? known_.slots()[k] : profile_.slots()[k - own];
  }
  if (part_ == nullptr || part_->cell_of_element.empty()) return *offset_ + knot;
  const auto place = std::ranges::lower_bound(part_->blocks, points.block) - part_->blocks.begin();
  return *offset_ + part_->cell_of_element[place][points.element(lane)] * part_->per_cell() + knot;
}

void Coefficient::evaluate(const Points& points, const State& state, std::span<double> values,
                           std::span<double> slopes) const {
  known_.evaluate(points.at, state.values, values, slopes);
  const bool has_profile = offset_ || !value_.profile.is_constant() || value_.profile.at() != 1.0;
  if (has_profile) {
    factors_.resize(values.size());
    factor_slopes_.resize(slopes.size());
    profile_.evaluate(points.at, state.values, factors_, factor_slopes_);
  }
  if (offset_) {
    add_amplitude(points, state, values, slopes);
  } else if (has_profile) {
    for (std::size_t i = 0; i < slopes.size(); ++i)
      slopes[i] = slopes[i] * factors_[i] + values[i] * factor_slopes_[i];
    for (std::size_t i = 0; i < values.size(); ++i) values[i] *= factors_[i];
  }
  if (state.fault != nullptr &&
      (offset_ || !known_.function().is_constant() || !value_.profile.is_constant())) {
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

double Coefficient::typical(const State& state, Communicator comm) const {
  constexpr double room_temperature = 300.0;
  if (part_ == nullptr || part_->total_count == 1) return at(state, room_temperature);
  double sum = 0.0;
  for (const double value : state.values.subspan(*offset_, part_->owned_count)) sum += value;
  return scale_ * value_.profile.at({}, 0.0, room_temperature) * comm.sum(sum) /
         static_cast<double>(part_->total_count);
}

void Coefficient::add_amplitude(const Points& points, const State& state, std::span<double> values,
                                std::span<double> slopes) const {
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
      values[i] += factors_[i] * amplitude;
      if (!slopes.empty()) slopes[i] += factor_slopes_[i] * amplitude + factors_[i] * slope;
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

void Coefficient::for_each_parameter(const Points& points, const State& state,
                                     const KnotVisitor& visit) const {
  if (known_.is_known() && profile_.is_known()) return;
  Vector derivative(points.at.count);
  factors_.resize(derivative.size());
  std::size_t knot = amplitude_knots();
  // A known part that has parameters has no amplitude beside it, so the two multiply.
  for (std::size_t k = 0; k < known_.slots().size(); ++k) {
    known_.differentiate(k, points.at, state.values, derivative);
    profile_.evaluate(points.at, state.values, factors_);
    for (std::size_t i = 0; i < derivative.size(); ++i) derivative[i] *= scale_ * factors_[i];
    visit(knot++, derivative);
  }
  for (std::size_t k = 0; k < profile_.slots().size(); ++k) {
    profile_.differentiate(k, points.at, state.values, factors_);
    if (offset_) {
      std::ranges::fill(derivative, 0.0);
      add_amplitude(points, state, derivative, {});
    } else {
      known_.evaluate(points.at, state.values, derivative);
      for (std::size_t i = 0; i < derivative.size(); ++i) derivative[i] *= factors_[i];
    }
    scale(derivative, scale_);
    visit(knot++, derivative);
  }
}

void Coefficient::for_each_knot(const Points& points, const State& state,
                                const KnotVisitor& visit) const {
  for_each_parameter(points, state, visit);
  if (!offset_) return;
  const std::size_t count = points.at.count;
  factors_.resize(count);
  profile_.evaluate(points.at, state.values, factors_);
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
  Vector& derivative = factor_slopes_;
  derivative.resize(count);
  for (std::size_t t = when.lower; t <= when.upper; ++t) {
    const double factor = scale_ * when.weight(t);
    for (std::size_t k = coldest; k <= hottest && factor != 0.0; ++k) {
      for (std::size_t i = 0; i < count; ++i) {
        derivative[i] = factor * factors_[i];
        if (stride > 1) derivative[i] *= Bracket(temperatures, points.at.temperature[i]).weight(k);
      }
      visit(t * stride + k, derivative);
    }
  }
}

}  // namespace backheat
