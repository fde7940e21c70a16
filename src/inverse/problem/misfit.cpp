#include "inverse/problem/misfit.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

constexpr double most_dense_variables = 3000;
constexpr double most_dense_entries = 1e8;
// In K: a temperature that the data hardly feel must not be sent beyond any property's range.
constexpr double widest_temperature_scale = 1e3;

}  // namespace

Misfit::Misfit(Model& model, bool allow_logarithms)
    : model_(model), variables_(model.unknowns(), allow_logarithms) {
  for (const double noise : model.data().noise) weights_.push_back(1.0 / noise);
  Vector errors = model.data().values;
  for (std::size_t i = 0; i < errors.size(); ++i) errors[i] *= 1e-13 * weights_[i];
  rounding_ = dot(comm(), errors, errors);
  for (const UnknownPart& part : model.unknowns().parts()) {
    if (!part.has_prior() || part.owned_count == 0) continue;
    priors_.push_back({part.owned_offset, part.guess(0)});
    weights_.push_back(1.0 / *part.value.unknown->prior_deviation);
  }
  data_count_ = static_cast<double>(comm().sum(weights_.size()));
}

// The root owns every single value.
Matrix Misfit::prior_rows() const {
  Matrix units(weights_.size(), comm().sum(priors_.size()));
  for (std::size_t k = 0; k < priors_.size(); ++k)
    units(units.rows() - priors_.size() + k, k) = 1.0;
  return units;
}

void Misfit::find_scales() {
  visit(variables_.guess());
  std::vector<std::size_t> scaled;
  Matrix directions;
  const auto& families = variables_.families();
  // A constant would miss an unknown whose parts cancel in the data, so it is made uneven.
  const Vector ripple = model_.unknowns().random(1, 1).values();
  for (std::size_t f = 0; f < families.size(); ++f) {
    if (families[f].is_logarithmic || families[f].is_held) continue;
    Vector direction(variables_.size());
    for (std::size_t i = 0; i < direction.size(); ++i) {
      if (&variables_.family_of(i) == &families[f]) direction[i] = 1.0 + 0.1 * ripple[i];
    }
    directions.append(Matrix(direction));
    scaled.push_back(f);
  }
  if (scaled.empty()) return;
  const Matrix changes = apply(directions);
  for (std::size_t k = 0; k < scaled.size(); ++k) {
    const Variables::Family& family = families[scaled[k]];
    const double response = dot(comm(), changes.column(k), changes.column(k));
    const double needed = family.scale * std::sqrt(chi2_ / response);
    if (!std::isfinite(needed) || needed == 0.0) continue;
    const Value& value = family.parts.front()->value;
    double scale = value.role == Role::temperature ? std::min(needed, widest_temperature_scale)
                                                   : std::max(needed, family.typical);
    if (value.range == Range::fraction) scale = 1.0;
    if (value.unknown->min && value.unknown->max && *value.unknown->max > *value.unknown->min) {
      scale = std::min(scale, *value.unknown->max - *value.unknown->min);
    }
    scale = std::min(scale, value.unknown->prior_deviation.value_or(scale));
    // A power of two, so that the guess is not disturbed by rounding.
    variables_.set_scale(scaled[k], std::exp2(std::round(std::log2(scale))));
  }
  jacobian_.reset();
  visit(variables_.guess());
}

void Misfit::visit(const Vector& x) {
  poll_();
  x_ = x;
  // Where further columns are cheap, it is because a prediction makes a dear factor.
  work_ += model_.is_linear() ? 1.0 : 2.0 / std::max(model_.column_cost(), 0.2);
  const Vector slopes = std::exchange(slopes_, variables_.slopes(x));
  if (!model_.is_linear() || comm().any(slopes != slopes_)) jacobian_.reset();
  const Vector values = variables_.to_values(x);
  errors_ = difference(model_.predict(values), model_.data().values);
  rms_ = std::sqrt(dot(comm(), errors_, errors_) / static_cast<double>(model_.data().total_count));
  for (const Prior& prior : priors_) errors_.push_back(values[prior.index] - prior.mean);
  weigh();
  if (!std::isfinite(chi2_)) throw NotConverged("the predictions are not finite numbers");
}

void Misfit::weigh() {
  residual_ = errors_;
  for (std::size_t i = 0; i < residual_.size(); ++i) residual_[i] *= weights_[i];
  chi2_ = dot(comm(), residual_, residual_);
}

void Misfit::reweight(const Vector& factors) {
  for (std::size_t i = 0; i + priors_.size() < weights_.size(); ++i)
    weights_[i] = factors[i] / model_.data().noise[i];
  jacobian_.reset();
  weigh();
}

void Misfit::count_work(const Matrix& block) {
  work_ += 1.0 + model_.column_cost() * (static_cast<double>(block.columns()) - 1.0);
}

Matrix Misfit::weighted(const Matrix& changes) const {
  Matrix result(weights_.size(), changes.columns());
  result.set_rows(0, changes);
  result.scale_rows(weights_);
  return result;
}

Matrix Misfit::apply(Matrix directions) {
  poll_();
  count_work(directions);
  directions.scale_rows(slopes_);
  Matrix changes = model_.apply(directions);
  if (!priors_.empty()) {
    const Matrix of_data = std::exchange(changes, Matrix(weights_.size(), directions.columns()));
    changes.set_rows(0, of_data);
    for (std::size_t k = 0; k < priors_.size(); ++k)
      changes.set_rows(of_data.rows() + k, directions.some_rows(priors_[k].index, 1));
  }
  changes.scale_rows(weights_);
  return changes;
}

Matrix Misfit::apply_transpose(Matrix weights) {
  poll_();
  count_work(weights);
  weights.scale_rows(weights_);
  const std::size_t first_prior = weights.rows() - priors_.size();
  Matrix gradients =
      model_.apply_transpose(priors_.empty() ? weights : weights.some_rows(0, first_prior));
  for (std::size_t j = 0; j < weights.columns(); ++j) {
    for (std::size_t k = 0; k < priors_.size(); ++k)
      gradients(priors_[k].index, j) += weights(first_prior + k, j);
  }
  gradients.scale_rows(slopes_);
  return gradients;
}

const Matrix& Misfit::jacobian() {
  if (jacobian_) return *jacobian_;
  const auto rows = static_cast<std::size_t>(data_count_);
  if (variables_.total_size() <= rows) return jacobian_.emplace(apply(variables_.identity()));
  // With fewer data than variables, an adjoint for each datum is the cheaper way.
  const auto first =
      static_cast<std::size_t>(comm().offset(static_cast<std::int64_t>(residual_.size())));
  Matrix units(residual_.size(), rows);
  for (std::size_t i = 0; i < residual_.size(); ++i) units(i, first + i) = 1.0;
  return jacobian_.emplace(variables_.gathered(apply_transpose(units))
                               .some_columns(first, residual_.size())
                               .transposed());
}

bool Misfit::jacobian_is_affordable() const {
  constexpr double iterative_cost = 150.0;  // in solves
  const auto count = static_cast<double>(variables_.total_size());
  return count <= 1000 && count * data_count() <= 0.3 * most_dense_entries &&
         std::min(count, data_count()) * model_.column_cost() <= iterative_cost;
}

void Misfit::require_small(const Origin& origin, const std::string& method) const {
  const auto count = static_cast<double>(variables_.total_size());
  if (count <= most_dense_variables && count * data_count() <= most_dense_entries) return;
  origin.fail(fmt::format(
      "method \"{}\" forms the whole sensitivity matrix, and {} unknowns by {} data is too large "
      "(the limits are {} unknowns and {:.0e} entries); leave `method` out, or use zones",
      method, count, data_count(), most_dense_variables, most_dense_entries));
}

}  // namespace backheat
