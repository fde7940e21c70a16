#include "inverse/uncertainty/error_bars.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/box_quadratic.hpp"
#include "algebra/statistics.hpp"
#include "inverse/uncertainty/assumptions.hpp"
#include "inverse/uncertainty/local_prior.hpp"
#include "inverse/uncertainty/widening.hpp"

namespace backheat {
namespace {

struct Tuning {
  std::size_t most_labelled = 100;
  // Without a penalty J is formed up to this many columns, whatever it costs.
  std::size_t most_unpenalised = 300;
  // Low-rank error bars take about this share of the search's work, and bases of so many numbers.
  double work_share = 0.4;
  double most_entries = 2e7;
  // Their rank is at least these, where further columns of a block are cheap and where they are
  // not.
  double least_cheap_rank = 64.0;
  double least_dear_rank = 16.0;
  double least_rank = 8.0;
  double greatest_rank = 640.0;
  // MacKay's rule starts from so many degrees of freedom, and has settled after so many rounds.
  double first_dof = 10.0;
  int rounds = 100;
};
constexpr Tuning tuning;

// Its coarse steps keep it the same where a search varies a little with the ranks.
std::size_t affordable_rank(const Misfit& misfit) {
  const double cost = misfit.model().column_cost();
  const double by_work = std::max(tuning.work_share * misfit.work() / (2.0 * cost),
                                  cost < 0.5 ? tuning.least_cheap_rank : tuning.least_dear_rank);
  const double rows = static_cast<double>(misfit.variables().total_size()) + misfit.data_count();
  const auto rank = static_cast<std::size_t>(std::clamp(
      std::min(by_work, tuning.most_entries / rows), tuning.least_rank, tuning.greatest_rank));
  return rank / block_width(rank) * block_width(rank);
}

// MacKay's fixed point: the weight at which the penalty of the answer equals the freedom that the
// data have, as it does on average for a draw from the prior.
double plausible_weight(const Vector& ratios, double penalty, double weight) {
  for (int round = 0; round < tuning.rounds; ++round) {
    double effective_dof = 0.0;
    for (const double ratio : ratios) effective_dof += ratio / (ratio + weight);
    weight = std::max(effective_dof, 1.0) / penalty;
  }
  return weight;
}

// At the estimate's weight, if its method has drawn an L-curve.
std::optional<double> dof_on_curve(const Estimate& estimate) {
  const std::vector<LCurvePoint>& curve = estimate.curve;
  if (curve.size() < 2 || estimate.weight <= 0.0) return std::nullopt;
  std::size_t k = 1;
  while (k + 1 < curve.size() && curve[k].weight > estimate.weight) ++k;
  const double share = std::log(estimate.weight / curve[k - 1].weight) /
                       std::log(curve[k].weight / curve[k - 1].weight);
  return std::lerp(curve[k - 1].effective_dof, curve[k].effective_dof,
                   std::isfinite(share) ? std::clamp(share, 0.0, 1.0) : 0.0);
}

// The errors of one quantity, in its own unit.
struct Errors {
  ErrorBar bar() const {
    const double deviation = std::sqrt(widened * widened + inputs * inputs + bias * bias);
    if (!std::isfinite(deviation)) return {};
    const double reach = std::hypot(half_width, normal_95 * inputs);
    return {deviation, noise, std::max(0.0, reach - bias), std::max(0.0, reach + bias)};
  }

  double noise = 0.0;
  double widened = 0.0;
  double half_width = 0.0;
  double inputs = 0.0;
  double bias = 0.0;  // from the answer to the posterior's mean
};

class Assessment {
 public:
  Assessment(Misfit& misfit, Regulariser& regulariser, const InverseSection& settings,
             const ErrorBarRequest& request, Log& log)
      : misfit_(misfit),
        prior_(&regulariser),
        settings_(settings),
        given_(request),
        log_(log),
        variables_(misfit.variables()),
        data_(misfit.model().data()),
        is_exact_(data_.is_design && !data_.has_noise),
        slopes_(variables_.slopes(misfit.point())),
        inputs_(input_deviations(variables_.unknowns())) {}

  ErrorBars run() {
    if (is_exact_ && inputs_.columns() + given_.probes.columns() == 0) return {};
    const double weight = given_.estimate != nullptr ? given_.estimate->weight : 0.0;
    is_dense_ =
        !is_rank_given() && (misfit_.jacobian_is_affordable() ||
                             (weight == 0.0 && variables_.total_size() <= tuning.most_unpenalised));
    make_request(weight);
    rank_ = is_rank_given() ? *settings_.rank : affordable_rank(misfit_);
    const std::optional<double> fitted_dof = choose_prior();
    posterior_ = find_posterior();
    // A subspace holds only some of a fit's freedom, and so do the directions that were examined.
    bars_.effective_dof = is_dense_ ? fitted_dof.value_or(posterior_.effective_dof)
                                    : std::max(fitted_dof.value_or(0.0), posterior_.effective_dof);
    separate_moves();
    const WideningRequest noise = noise_level();
    if (noise.stated == 0.0 && inputs_.columns() == 0) return std::move(bars_);

    bars_.uncertainty.method = is_dense_ ? "dense" : "low-rank";
    const Widening widening = widening_for(noise);
    combine(noise.stated, widening);
    if (is_dense_ && variables_.total_size() <= tuning.most_labelled)
      tabulate(noise.stated, widening);
    describe_basis(misfit_, settings_, widening.reasons, bars_.uncertainty);
    if (weight == 0.0 && request_.weight > 0.0) {
      assume(
          "The method has no penalty, so a smoothness prior that suits the answer stands in for "
          "its early stop.");
    }
    if (request_.weight > 0.0 || !is_dense_)
      describe_information(variables_, *prior_, posterior_, bars_.effective_dof, bars_.uncertainty);
    return std::move(bars_);
  }

 private:
  bool is_rank_given() const { return settings_.rank && settings_.method != "truncated-svd"; }
  void assume(std::string sentence) {
    bars_.uncertainty.assumptions.push_back(std::move(sentence));
  }

  Posterior find_posterior() {
    if (is_dense_) return dense_posterior(misfit_, *prior_, request_);
    return low_rank_posterior(misfit_, *prior_, request_, rank_);
  }

  void make_request(double weight) {
    request_ = {.weight = weight, .wants_variances = !is_exact_};
    const Vector& x = misfit_.point();
    prior_->linearise(x);
    for (std::size_t i = 0; i < x.size(); ++i) {
      // A design stays on its bounds when an input changes a little.
      const bool rests = x[i] == variables_.lower()[i] || x[i] == variables_.upper()[i];
      request_.free.push_back(variables_.family_of(i).is_held || (is_exact_ && rests) ? 0.0 : 1.0);
    }
    request_.inputs = input_responses(misfit_);
    if (given_.probes.columns() > 0) request_.inputs.append(misfit_.weighted(given_.probes));
    request_.functionals =
        given_.functionals.columns() > 0 ? given_.functionals : Matrix(slopes_.size(), 0);
    request_.functionals.scale_rows(slopes_);
    if (!data_.has_noise)
      request_.noise_variance = std::max(misfit_.chi2() / misfit_.data_count(), 1e-24);
    if (weight > 0.0 || settings_.weight || !prior_->is_active()) return;
    const double penalty = std::max(prior_->value(x), 1e-12) / request_.noise_variance;
    const double first = request_.weight = tuning.first_dof / penalty;
    request_.choose_weight = [penalty, first](const Vector& ratios) {
      return plausible_weight(ratios, penalty, first);
    };
  }

  // A weight that the case states is its prior. Returns the fit's degrees of freedom, if known.
  std::optional<double> choose_prior() {
    if (!prior_->is_active() || settings_.weight || data_.is_design || given_.estimate == nullptr)
      return std::nullopt;
    std::optional<double> dof = dof_on_curve(*given_.estimate);
    if (!dof) dof = find_posterior().effective_dof;
    const double greatest = greatest_prior_weight * request_.noise_variance;
    request_.weight = std::min(request_.weight, greatest);
    if (request_.choose_weight) {
      request_.choose_weight = [choose = request_.choose_weight, greatest](const Vector& ratios) {
        return std::min(choose(ratios), greatest);
      };
    }
    if (settings_.regularization == "size") return dof;
    InverseSection smooth = settings_;
    if (!prior_->is_quadratic()) smooth.regularization = "smoothness";
    prior_ = &local_prior_.emplace(variables_, smooth);
    request_.weight =
        request_.noise_variance * fit_local_prior(*prior_, variables_, misfit_.point(), *dof);
    request_.choose_weight = nullptr;
    request_.wants_step = true;
    return dof;
  }

  // The uncertain inputs' moves stay in the posterior, and those of the probes are taken out.
  void separate_moves() {
    bars_.probed_moves = posterior_.shifts.some_columns(inputs_.columns(), given_.probes.columns());
    bars_.probed_moves.scale_rows(slopes_);
    posterior_.shifts = posterior_.shifts.some_columns(0, inputs_.columns());
    bars_.scatter = posterior_.shifts;
    bars_.scatter.scale_rows(slopes_);
    add_scaled(bars_.scatter, 1.0, inputs_);
  }

  // The variance is zero if there is no noise, or no telling it.
  WideningRequest noise_level() {
    WideningRequest noise{.effective_dof = bars_.effective_dof,
                          .is_penalised = request_.weight > 0.0};
    if (data_.has_noise) return noise;
    noise.stated = 0.0;
    if (is_exact_) {
      if (inputs_.columns() > 0)
        assume(
            "The targets have no noise, so the error bars come from the uncertain inputs alone.");
      return noise;
    }
    const double spare = misfit_.data_count() - bars_.effective_dof;
    if (spare < 0.5) {
      assume(
          "No `noise` is given, and the data are too few to estimate it, so no error bar "
          "includes it.");
      return noise;
    }
    noise.stated = misfit_.chi2() / spare;
    noise.stated_dof = std::round(spare);
    bars_.uncertainty.noise_estimate = std::sqrt(noise.stated);
    const std::string sentence = fmt::format(
        "No `noise` is given, so it was estimated from the residuals as {:.3g} {}; the error bars "
        "rest on that estimate.",
        std::sqrt(noise.stated),
        data_.sensors[data_.samples.front().sensor].layout.section->unit());
    assume(sentence);
    log_.warn(sentence);
    return noise;
  }

  // For each variable and then each functional, or else one for a deviation of 1 under unit noise.
  Widening widening_for(const WideningRequest& noise) {
    if (noise.stated == 0.0 || given_.estimate == nullptr) {
      return {{std::sqrt(noise.stated)}, {normal_95 * std::sqrt(noise.stated)}};
    }
    if (!is_dense_) return widen_alike(misfit_, noise);
    is_widened_by_target_ = true;
    Matrix targets = posterior_.root.transposed();
    targets.append(transposed_product(posterior_.root, variables_.gathered(request_.functionals)));
    return widen(misfit_, posterior_.root, targets, noise);
  }

  Errors errors_of(std::size_t target, double unit_variance, double stated,
                   const Widening& widening) const {
    if (stated == 0.0) return {};
    const double unit = std::sqrt(unit_variance);
    if (is_widened_by_target_ && std::isfinite(unit)) {
      return {std::sqrt(stated) * unit, widening.deviations[target], widening.half_widths[target]};
    }
    return {std::sqrt(stated) * unit, widening.deviations[0] * unit,
            widening.half_widths[0] * unit};
  }

  void combine(double stated, const Widening& widening) {
    const Vector& x = misfit_.point();
    Vector bias(x.size());
    for (std::size_t i = 0; i < posterior_.step.size(); ++i) {
      bias[i] = std::clamp(posterior_.step[i], variables_.lower()[i] - x[i],
                           variables_.upper()[i] - x[i]);
    }
    std::vector<ErrorBar>& bars = bars_.values.emplace();
    Vector low = x;
    Vector high = x;
    for (std::size_t i = 0; i < x.size(); ++i) {
      Errors errors =
          errors_of(variables_.first_owned() + i, posterior_.variances[i], stated, widening);
      for (std::size_t j = 0; j < inputs_.columns(); ++j)
        errors.inputs = std::hypot(errors.inputs, bars_.scatter(i, j) / slopes_[i]);
      errors.bias = bias[i];
      const ErrorBar& bar = bars.emplace_back(errors.bar());
      low[i] = std::max(x[i] - bar.below, variables_.lower()[i]);
      high[i] = std::min(x[i] + bar.above, variables_.upper()[i]);
    }
    // An interval is even in the variable, so that of a logarithm is skewed in the value.
    const std::array ends{variables_.to_values(low), variables_.to_values(x),
                          variables_.to_values(high)};
    for (std::size_t i = 0; i < x.size(); ++i) {
      ErrorBar& bar = bars[i];
      const bool has_ends = !std::isnan(bar.deviation) && !variables_.family_of(i).is_held;
      bar = {slopes_[i] * bar.deviation, slopes_[i] * bar.noise_deviation,
             has_ends ? ends[1][i] - ends[0][i] : slopes_[i] * bar.below,
             has_ends ? ends[2][i] - ends[1][i] : slopes_[i] * bar.above};
    }
    for (std::size_t j = 0; j < given_.functionals.columns(); ++j) {
      Errors errors = errors_of(variables_.total_size() + j, posterior_.functional_variances[j],
                                stated, widening);
      const Vector moves =
          transposed_product(misfit_.comm(), bars_.scatter, given_.functionals.column(j));
      errors.inputs = std::sqrt(dot(moves, moves));
      errors.bias = dot(misfit_.comm(), request_.functionals.column(j), bias);
      bars_.functionals.push_back(errors.bar());
    }
  }

  // Widening scales each value's errors, and keeps their correlations.
  void tabulate(double stated, const Widening& widening) {
    const std::size_t count = variables_.total_size();
    Matrix root = posterior_.root;
    scale(root.values(), std::sqrt(stated));
    const Matrix stated_covariance = product(root, root.transposed());
    Matrix ratios(count, 2);
    for (std::size_t i = 0; i < count; ++i) {
      const double deviation = std::sqrt(stated_covariance(i, i));
      const bool is_widened = is_widened_by_target_ && deviation > 0.0;
      ratios(i, 0) = is_widened ? widening.deviations[i] / deviation : 1.0;
      ratios(i, 1) = is_widened ? widening.half_widths[i] / (normal_95 * deviation) : 1.0;
    }
    const Vector slopes = variables_.gathered(slopes_);
    root.scale_rows(ratios.column(0));
    root.scale_rows(slopes);
    Matrix changes = variables_.gathered(posterior_.shifts);
    changes.scale_rows(slopes);
    changes.append(root);
    if (stated > 0.0)
      bars_.scatter.append(root.some_rows(variables_.first_owned(), variables_.size()));

    UncertaintySummary& uncertainty = bars_.uncertainty;
    const std::vector<std::size_t> places =
        labelled_places(variables_.unknowns(), &uncertainty.labels);
    uncertainty.correlations = uncertainty.covariance =
        principal_part(product(changes, changes.transposed()), places);
    for (std::size_t j = 0; j < places.size(); ++j) {
      for (std::size_t i = 0; i < places.size(); ++i) {
        uncertainty.correlations(i, j) /=
            std::sqrt(uncertainty.covariance(i, i)) * std::sqrt(uncertainty.covariance(j, j));
      }
    }
    if (stated == 0.0) return;
    SmallPosterior& small = bars_.small.emplace(SmallPosterior{
        places, principal_part(stated_covariance, places),
        principal_part(variables_.gathered(prior_->apply(variables_.identity())), places), stated});
    scale(small.penalty.values(), request_.weight / stated);
    for (const std::size_t place : places) {
      small.deviation_ratios.push_back(ratios(place, 0));
      small.interval_ratios.push_back(ratios(place, 1));
    }
  }

  Misfit& misfit_;
  Regulariser* prior_;
  std::optional<Regulariser> local_prior_;
  const InverseSection& settings_;
  const ErrorBarRequest& given_;
  Log& log_;
  const Variables& variables_;
  const Data& data_;
  bool is_exact_;  // a design whose targets have no noise
  bool is_dense_ = false;
  std::size_t rank_ = 0;  // if it is not
  bool is_widened_by_target_ = false;
  Vector slopes_;
  Matrix inputs_;
  PosteriorRequest request_;
  Posterior posterior_;
  ErrorBars bars_;
};

}  // namespace

ErrorBars error_bars(Misfit& misfit, Regulariser& regulariser, const InverseSection& settings,
                     const ErrorBarRequest& request, Log& log) {
  return Assessment(misfit, regulariser, settings, request, log).run();
}

Vector deviations_of(const std::vector<ErrorBar>& bars) {
  Vector deviations(bars.size());
  std::ranges::transform(bars, deviations.begin(), &ErrorBar::deviation);
  return deviations;
}

Matrix input_deviations(const Unknowns& unknowns) {
  Matrix all(unknowns.owned_size(), 0);
  for (const UnknownPart& part : unknowns.parts()) {
    if (!part.is_uncertain_input()) continue;
    Matrix change(unknowns.owned_size(), 1);
    if (part.owned_count > 0) change(part.owned_offset, 0) = *part.value.deviation;
    all.append(change);
  }
  return all;
}

Matrix input_responses(Misfit& misfit) {
  Matrix units = input_deviations(misfit.variables().unknowns());
  if (units.columns() == 0) return Matrix(misfit.residual().size(), 0);
  for (double& entry : units.values()) entry = entry != 0.0 ? 1.0 : 0.0;
  return misfit.apply(units);
}

std::string label_of(const UnknownPart& part, std::uint64_t identity) {
  const std::string name = part.group.empty() ? part.path() : part.path() + "." + part.group;
  return part.total_count > 1 ? fmt::format("{}[{}]", name, identity + 1) : name;
}

std::vector<std::size_t> labelled_places(const Unknowns& unknowns,
                                         std::vector<std::string>* labels) {
  const Communicator comm = unknowns.comm();
  const auto first =
      static_cast<std::size_t>(comm.offset(static_cast<std::int64_t>(unknowns.owned_size())));
  std::vector<std::size_t> places;
  for (const UnknownPart& part : unknowns.parts()) {
    if (part.is_uncertain_input()) continue;
    std::vector<std::array<std::uint64_t, 2>> entries;
    for (std::size_t i = 0; i < part.owned_count; ++i)
      entries.push_back({part.identity(i), first + part.owned_offset + i});
    entries = comm.all_gather(entries);
    std::ranges::sort(entries);
    for (std::size_t k = 0; k < entries.size(); ++k) {
      if (labels != nullptr) labels->push_back(label_of(part, k));
      places.push_back(entries[k][1]);
    }
  }
  return places;
}

}  // namespace backheat
