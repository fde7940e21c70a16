#include "inverse/methods/l_curve.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/error.hpp"

namespace backheat {
namespace {

struct Tuning {
  double points_per_decade = 4.0;
  // What a degree of freedom counts for. Cross-validation tends to overfit (Kim and Gu, 2004), and
  // more so in directions that were chosen to fit these data.
  double dof_cost = 1.4;
  double adapted_dof_cost = 2.5;
  double least_spare_share = 0.02;  // of the data, which keeps the score finite
  // A misfit that the noise does not explain is an error of the model, so there each decade of
  // weight must also remove this share of it.
  double gain_per_decade = 0.05;
  // The curve also bends as each smooth mode comes in, at more than this multiple of the noise.
  double highest_corner = 4.0;
};
constexpr Tuning tuning;

double quadratic(const Matrix& a, const Vector& slope, double value, const Vector& y) {
  return std::max(0.0, value + 2.0 * dot(slope, y) + dot(y, product(a, y)));
}

// The point past which a better fit is not worth its freedom: generalised cross-validation.
double score(const LCurvePoint& point, const WeightRule& rule, double unexplained) {
  const double count = rule.data_count;
  // A goal that is set below the noise, to keep detail, gets plain cross-validation as its guard.
  const bool keeps_detail = rule.kind == WeightRule::Kind::discrepancy && rule.goal < count;
  const double cost = rule.is_adapted ? tuning.adapted_dof_cost
                      : keeps_detail  ? 1.0
                                      : tuning.dof_cost;
  const double effective_dof = rule.is_noisy ? point.effective_dof * cost : 0.0;
  const double left = std::max(1.0 - effective_dof / count, tuning.least_spare_share);
  return std::log((point.chi2 + 1e-300) / (left * left)) -
         tuning.gain_per_decade * unexplained * std::log10(point.weight);
}

// The position along the curve of the lowest of some values, refined by a parabola.
double lowest_position(const Vector& values) {
  const std::size_t k = std::ranges::min_element(values) - values.begin();
  if (k == 0 || k + 1 == values.size()) return static_cast<double>(k);
  const double bend = values[k - 1] - 2.0 * values[k] + values[k + 1];
  return static_cast<double>(k) + (bend > 0.0 ? 0.5 * (values[k - 1] - values[k + 1]) / bend : 0.0);
}

// Minus the curvature of (log chi^2, log penalty) at each point, where it turns as a corner does.
Vector corner_scores(const std::vector<LCurvePoint>& curve) {
  Vector scores(curve.size(), 0.0);
  const auto x = [&](std::size_t k) { return std::log(curve[k].chi2 + 1e-300); };
  const auto y = [&](std::size_t k) { return std::log(curve[k].penalty + 1e-300); };
  for (std::size_t k = 1; k + 1 < curve.size(); ++k) {
    const double dx = 0.5 * (x(k + 1) - x(k - 1));
    const double dy = 0.5 * (y(k + 1) - y(k - 1));
    const double turn =
        dx * (y(k + 1) - 2 * y(k) + y(k - 1)) - dy * (x(k + 1) - 2 * x(k) + x(k - 1));
    // The offset keeps the points where the curve has come to rest from winning.
    scores[k] = turn / std::pow(dx * dx + dy * dy + 1e-3, 1.5);
  }
  return scores;
}

}  // namespace

double ReducedProblem::chi2_after(const Vector& y) const {
  return quadratic(curvature, slope, chi2, y);
}

double ReducedProblem::penalty_after(const Vector& y) const {
  return quadratic(penalty, penalty_slope, penalty_value, y);
}

Matrix ReducedProblem::hessian(double weight, double damping) const {
  Matrix result = curvature;
  add_scaled(result, weight, penalty);
  double largest = 0.0;
  for (std::size_t i = 0; i < result.rows(); ++i) largest = std::max(largest, result(i, i));
  // A direction that nothing sees has no curvature at all, and must stay where it is.
  for (std::size_t i = 0; i < result.rows(); ++i) {
    result(i, i) += damping * curvature(i, i) + 1e-14 * result(i, i) + 1e-24 * largest + 1e-300;
  }
  return result;
}

Vector ReducedProblem::gradient(double weight) const {
  Vector result = slope;
  add_scaled(result, weight, penalty_slope);
  return result;
}

LCurve::LCurve(const ReducedProblem& problem, double near, double damping)
    : problem_(problem), near_(near) {
  Matrix penalty = problem.penalty;
  scale(penalty.values(), near);
  std::optional<Spectrum> spectrum;
  for (; !spectrum; damping = std::max(100.0 * damping, 1e-12)) {
    if (!(damping < 1e6)) throw NotConverged("the sensitivities are not finite numbers");
    spectrum = pencil_spectrum(penalty, problem.hessian(near, damping));
  }
  modes_ = std::move(spectrum->vectors);
  for (const double share : spectrum->values)
    informed_.push_back(std::clamp(1.0 - share, 0.0, 1.0));
  slope_ = transposed_product(modes_, problem.slope);
  penalty_slope_ = transposed_product(modes_, problem.penalty_slope);
}

Vector LCurve::step(double weight) const {
  Vector amounts(informed_.size());
  for (std::size_t i = 0; i < amounts.size(); ++i) {
    amounts[i] = -(slope_[i] + weight * penalty_slope_[i]) /
                 (informed_[i] + weight / near_ * (1.0 - informed_[i]));
  }
  return product(modes_, amounts);
}

LCurvePoint LCurve::at(double weight) const {
  const Vector y = step(weight);
  LCurvePoint point{weight, problem_.chi2_after(y), problem_.penalty_after(y)};
  for (const double share : informed_)
    point.effective_dof += share / (share + weight / near_ * (1.0 - share));
  if (problem_.whole_effective_dof) point.effective_dof = problem_.whole_effective_dof(weight);
  return point;
}

WeightChoice choose_weight(const LCurve& l_curve, const WeightRule& rule) {
  const int intervals = std::max(
      1, static_cast<int>(tuning.points_per_decade * std::log10(rule.highest / rule.lowest)));
  const auto weight_at = [&](double position) {
    return rule.highest * std::pow(rule.lowest / rule.highest, position / intervals);
  };
  WeightChoice choice;
  for (int k = 0; k <= intervals; ++k) choice.curve.push_back(l_curve.at(weight_at(k)));

  const bool by_noise = rule.kind == WeightRule::Kind::discrepancy;
  const double best = choice.curve.back().chi2;
  const double unexplained =
      by_noise ? std::clamp(1.0 - rule.goal / (best + 1e-300), 0.0, 1.0) : 0.0;
  Vector scores;
  for (const LCurvePoint& point : choice.curve) scores.push_back(score(point, rule, unexplained));
  double position = lowest_position(scores);
  if (rule.kind == WeightRule::Kind::corner && position < intervals) {
    const double noise = l_curve.at(weight_at(position)).chi2;
    Vector corners = corner_scores(choice.curve);
    for (std::size_t k = 0; k < corners.size(); ++k) {
      if (choice.curve[k].chi2 > tuning.highest_corner * noise) corners[k] = 0.0;
    }
    if (std::ranges::min(corners) < 0.0) position = lowest_position(corners);
  }
  choice.weight = weight_at(position);
  choice.reason =
      position >= intervals ? WeightChoice::Reason::limit : WeightChoice::Reason::diminishing;

  const double wanted = std::max(by_noise ? rule.goal : 0.0, rule.floor);
  if (l_curve.at(choice.weight).chi2 >= wanted) return choice;
  choice.reason =
      by_noise && wanted == rule.goal ? WeightChoice::Reason::goal : WeightChoice::Reason::floor;
  double above = 0.0;
  double below = position;
  for (int k = 0; k < 40; ++k) {
    const double middle = 0.5 * (above + below);
    (l_curve.at(weight_at(middle)).chi2 > wanted ? above : below) = middle;
  }
  choice.weight = weight_at(below);
  return choice;
}

}  // namespace backheat
