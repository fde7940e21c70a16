#include "physics/property.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace backheat {
namespace {

constexpr std::size_t most_inputs = 16;  // of a law, with the temperature

// A law such as |T - 300|^0.25 has no finite slope at its cusp. There the coefficient is held.
void hold_at_cusps(Vector& slopes) {
  for (double& slope : slopes) {
    if (!std::isfinite(slope)) slope = 0.0;
  }
}

}  // namespace

Property::Property(Law law, std::vector<Coefficient> coefficients)
    : law_(std::move(law)),
      coefficients_(std::move(coefficients)),
      inputs_(coefficients_.size()),
      input_slopes_(coefficients_.size()),
      partials_(coefficients_.size()) {
  for (const Coefficient& c : coefficients_) sloped_.push_back(c.depends_on(Variable::temperature));
}

Property Property::times(const Coefficient& factor, int exponent) const {
  // The factor comes first, so that the additive coefficients stay the last.
  std::vector<Coefficient> all{factor};
  all.insert(all.end(), coefficients_.begin(), coefficients_.end());
  const Law inner = law_.evaluate ? law_ : make_law<1>(law_.shape, [](auto, auto c) { return c; });
  const auto evaluate = [inner, exponent, own = coefficients_.size()](
                            std::size_t count, const double* const* inputs, double* f,
                            double* const* partials) {
    std::array<const double*, most_inputs> inner_inputs{inputs[0]};
    std::array<double*, most_inputs> inner_partials{partials != nullptr ? partials[0] : nullptr};
    std::copy_n(inputs + 2, own, &inner_inputs[1]);
    if (partials != nullptr) std::copy_n(partials + 2, own, &inner_partials[1]);
    inner.evaluate(count, inner_inputs.data(), f,
                   partials != nullptr ? inner_partials.data() : nullptr);
    // The factor is the same at all the points.
    const double power = count > 0 ? std::pow(inputs[1][0], exponent) : 1.0;
    scale({f, count}, power);
    if (partials == nullptr) return;
    for (std::size_t k = 0; k <= own; ++k) scale({inner_partials[k], count}, power);
    for (std::size_t i = 0; i < count; ++i) partials[1][i] = exponent * f[i] / inputs[1][0];
  };
  return {{law_.shape, law_.additive, evaluate}, std::move(all)};
}

bool Property::coefficients_depend_on(Variable variable) const {
  return std::ranges::any_of(coefficients_, [&](const auto& c) { return c.depends_on(variable); });
}

bool Property::depends_on_position() const {
  return std::ranges::any_of(coefficients_, &Coefficient::depends_on_position);
}

bool Property::is_uniform() const {
  return std::ranges::all_of(coefficients_, &Coefficient::is_uniform);
}

bool Property::has_values() const {
  return std::ranges::any_of(coefficients_, &Coefficient::has_values);
}

std::vector<double> Property::breakpoints(Variable variable) const {
  std::vector<double> all;
  for (const Coefficient& coefficient : coefficients_) {
    for (const double breakpoint : coefficient.breakpoints(variable)) all.push_back(breakpoint);
  }
  return all;
}

void Property::apply_law(const Points& points, bool with_partials) const {
  const std::size_t count = points.at.count;
  // A law that ignores the temperature may be given none.
  std::array<const double*, most_inputs> inputs{
      points.at.temperature != nullptr ? points.at.temperature : inputs_[0].data()};
  std::array<double*, most_inputs> partials{slopes_.data()};
  for (std::size_t k = 0; k < coefficients_.size(); ++k) {
    if (with_partials) partials_[k].resize(count);
    inputs.at(k + 1) = inputs_[k].data();
    partials.at(k + 1) = partials_[k].data();
  }
  law_.evaluate(count, inputs.data(), values_.data(), with_partials ? partials.data() : nullptr);
}

const double* Property::evaluate(const Points& points, const State& state, bool with_slopes) const {
  const std::size_t count = points.at.count;
  const bool chained = with_slopes && state.linearisation == Linearisation::exact;
  values_.resize(count);
  slopes_.resize(count);
  if (!law_.evaluate) {
    coefficients_[0].evaluate(points, state, values_, chained ? slopes_ : std::span<double>());
    if (with_slopes && !chained) std::ranges::fill(slopes_, 0.0);
    if (chained) hold_at_cusps(slopes_);
    return values_.data();
  }
  for (std::size_t k = 0; k < coefficients_.size(); ++k) {
    inputs_[k].resize(count);
    input_slopes_[k].resize(chained && sloped_[k] ? count : 0);
    coefficients_[k].evaluate(points, state, inputs_[k], input_slopes_[k]);
    hold_at_cusps(input_slopes_[k]);
  }
  apply_law(points, with_slopes);
  for (std::size_t k = 0; k < coefficients_.size(); ++k) {
    for (std::size_t i = 0; i < input_slopes_[k].size(); ++i) {
      slopes_[i] += partials_[k][i] * input_slopes_[k][i];
    }
  }
  return values_.data();
}

void Property::for_each_derivative(const Points& points, const State& state,
                                   const Visitor& visit) const {
  if (law_.evaluate) evaluate(points, state, true);
  for (std::size_t k = 0; k < coefficients_.size(); ++k) {
    coefficients_[k].for_each_knot(
        points, state, [&](std::size_t knot, std::span<double> derivative) {
          for (std::size_t i = 0; i < derivative.size() && law_.evaluate; ++i) {
            derivative[i] *= partials_[k][i];
          }
          visit(coefficients_[k], knot, derivative);
        });
  }
}

void scatter_sensitivity(const Batch& batch, const Points& points, const Coefficient& coefficient,
                         std::size_t knot, Triplets& sensitivity) {
  for (int lane = 0; lane < batch.count(); ++lane) {
    const std::size_t column = coefficient.index(points, lane, knot);
    const auto nodes = batch.nodes_of(lane);
    for (int a = 0; a < batch.node_count(); ++a) {
      sensitivity.merge(nodes[a], column, batch.element_vector(a, lane));
    }
  }
}

}  // namespace backheat
