#include "inverse/uncertainty/error_bars.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "algebra/box_quadratic.hpp"
#include "inverse/uncertainty/caveats.hpp"
#include "inverse/uncertainty/posterior.hpp"

namespace backheat {
namespace {

constexpr std::size_t most_labelled = 100;

// The rank whose products with J cost about 0.4 of what the search has, and whose bases fit in
// 320 MB. Its coarse steps keep it the same where a search varies a little with the ranks.
std::size_t affordable_rank(const Misfit& misfit) {
  const double cost = misfit.model().column_cost();
  const double by_work = std::max(0.4 * misfit.work() / (2.0 * cost), cost < 0.5 ? 64.0 : 16.0);
  const double rows = static_cast<double>(misfit.variables().total_size()) + misfit.data_count();
  const auto rank = static_cast<std::size_t>(std::clamp(std::min(by_work, 2e7 / rows), 8.0, 640.0));
  const std::size_t step = rank >= 96 ? 32 : rank >= 32 ? 16 : 4;
  return rank / step * step;
}

// MacKay's fixed point: the weight at which the penalty of the answer equals the freedom that the
// data have, as it does on average for a draw from the prior.
double plausible_weight(const Vector& ratios, double penalty, double weight) {
  for (int round = 0; round < 100; ++round) {
    double effective_dof = 0.0;
    for (const double ratio : ratios) effective_dof += ratio / (ratio + weight);
    weight = std::max(effective_dof, 1.0) / penalty;
  }
  return weight;
}

class Assessment {
 public:
  Assessment(Misfit& misfit, Regulariser& regulariser, const InverseSection& settings, Log& log)
      : misfit_(misfit),
        regulariser_(regulariser),
        settings_(settings),
        log_(log),
        variables_(misfit.variables()),
        data_(misfit.model().data()),
        is_exact_(data_.is_design && !data_.has_noise),
        slopes_(variables_.slopes(misfit.point())),
        inputs_(input_deviations(variables_.unknowns())) {}

  ErrorBars run(double weight, const Matrix& functionals) {
    if (is_exact_ && inputs_.columns() == 0) return {};
    regulariser_.linearise(misfit_.point());
    PosteriorRequest request = request_for(weight);
    request.functionals = functionals.columns() > 0 ? functionals : Matrix(slopes_.size(), 0);
    request.functionals.scale_rows(slopes_);
    const bool is_dense = !is_rank_given() && (misfit_.jacobian_is_affordable() ||
                                               (weight == 0.0 && variables_.total_size() <= 300));
    const std::size_t rank = is_rank_given() ? *settings_.rank : affordable_rank(misfit_);
    posterior_ = is_dense ? dense_posterior(misfit_, regulariser_, request)
                          : low_rank_posterior(misfit_, regulariser_, request, rank);
    bars_.effective_dof = posterior_.effective_dof;
    const double variance = noise_variance();
    if (variance == 0.0 && inputs_.columns() == 0) return std::move(bars_);

    bars_.uncertainty.method = is_dense ? "dense" : "low-rank";
    combine(variance);
    combine_functionals(functionals, variance);
    if (is_dense && variables_.total_size() <= most_labelled) tabulate(variance);
    describe_basis(request);
    if (request.weight > 0.0 || !is_dense) describe_information();
    return std::move(bars_);
  }

 private:
  bool is_rank_given() const { return settings_.rank && settings_.method != "truncated-svd"; }
  void assume(std::string sentence) {
    bars_.uncertainty.assumptions.push_back(std::move(sentence));
  }

  PosteriorRequest request_for(double weight) {
    PosteriorRequest request{.weight = weight, .wants_variances = !is_exact_};
    const Vector& x = misfit_.point();
    for (std::size_t i = 0; i < x.size(); ++i) {
      // A design stays on its bounds when an input changes a little.
      const bool rests = x[i] == variables_.lower()[i] || x[i] == variables_.upper()[i];
      request.free.push_back(variables_.family_of(i).is_held || (is_exact_ && rests) ? 0.0 : 1.0);
    }
    Matrix units = inputs_;
    for (double& entry : units.values()) entry = entry != 0.0 ? 1.0 : 0.0;
    request.inputs =
        units.columns() > 0 ? misfit_.apply(units) : Matrix(misfit_.residual().size(), 0);
    if (!data_.has_noise) {
      request.noise_variance = std::max(misfit_.chi2() / misfit_.data_count(), 1e-24);
    }
    if (weight > 0.0 || settings_.weight || !regulariser_.is_active()) return request;
    const double penalty = std::max(regulariser_.value(x), 1e-12) / request.noise_variance;
    request.weight = 10.0 / penalty;
    request.choose_weight = [penalty](const Vector& ratios) {
      return plausible_weight(ratios, penalty, 10.0 / penalty);
    };
    return request;
  }

  // Of a residual; zero if there is no noise, or no telling it.
  double noise_variance() {
    if (data_.has_noise) return 1.0;
    if (is_exact_) {
      assume("The targets have no noise, so the error bars come from the uncertain inputs alone.");
      return 0.0;
    }
    const double spare = misfit_.data_count() - posterior_.effective_dof;
    if (spare < 0.5) {
      assume(
          "No `noise` is given, and the data are too few to estimate it, so no error bar "
          "includes it.");
      return 0.0;
    }
    const double variance = misfit_.chi2() / spare;
    bars_.uncertainty.noise_estimate = std::sqrt(variance);
    const std::string sentence = fmt::format(
        "No `noise` is given, so it was estimated from the residuals as {:.3g} {}; the error bars "
        "rest on that estimate.",
        std::sqrt(variance), data_.sensors[data_.samples.front().sensor].layout.section->unit());
    assume(sentence);
    log_.warn(sentence);
    return variance;
  }

  void combine(double variance) {
    bars_.scatter = posterior_.shifts;
    bars_.scatter.scale_rows(slopes_);
    add_scaled(bars_.scatter, 1.0, inputs_);
    Vector& deviations = bars_.deviations.emplace(slopes_.size());
    for (std::size_t i = 0; i < slopes_.size(); ++i) {
      double square = variance > 0.0 ? variance * posterior_.variances[i] : 0.0;
      square *= slopes_[i] * slopes_[i];
      for (std::size_t j = 0; j < inputs_.columns(); ++j)
        square += std::pow(bars_.scatter(i, j), 2);
      deviations[i] = std::isfinite(square) ? std::sqrt(square) : NAN;
    }
  }

  void combine_functionals(const Matrix& functionals, double variance) {
    for (std::size_t j = 0; j < functionals.columns(); ++j) {
      const Vector moves = transposed_product(misfit_.comm(), bars_.scatter, functionals.column(j));
      const double square = dot(moves, moves) +
                            (variance > 0.0 ? variance * posterior_.functional_variances[j] : 0.0);
      bars_.functional_deviations.push_back(std::isfinite(square) ? std::sqrt(square) : NAN);
    }
  }

  // The places of the sought variables among all, in the order of the case, and their labels.
  std::vector<std::size_t> label_values() {
    std::vector<std::size_t> order;
    for (const UnknownPart& part : variables_.unknowns().parts()) {
      if (part.is_uncertain_input()) continue;
      std::vector<std::array<std::uint64_t, 2>> entries;
      for (std::size_t i = 0; i < part.owned_count; ++i) {
        entries.push_back({part.identity(i), variables_.first_owned() + part.owned_offset + i});
      }
      entries = misfit_.comm().all_gather(entries);
      std::ranges::sort(entries);
      for (std::size_t k = 0; k < entries.size(); ++k) {
        bars_.uncertainty.labels.push_back(label_of(part, k));
        order.push_back(entries[k][1]);
      }
    }
    return order;
  }

  void tabulate(double variance) {
    if (variance > 0.0) {
      Spectrum spectrum = symmetric_spectrum(posterior_.covariance);
      for (std::size_t k = 0; k < spectrum.values.size() && spectrum.values[k] > 0.0; ++k) {
        Matrix change(variables_.owned_part(spectrum.vectors.some_columns(k, 1).values()));
        change.scale_rows(slopes_);
        scale(change.values(), std::sqrt(variance * spectrum.values[k]));
        bars_.scatter.append(change);
      }
    }
    const Matrix shifts = variables_.gathered(posterior_.shifts);
    Matrix covariance = product(shifts, shifts.transposed());
    add_scaled(covariance, variance, posterior_.covariance);
    const Vector slopes = variables_.gathered(slopes_);
    covariance.scale_rows(slopes);
    covariance = covariance.transposed();
    covariance.scale_rows(slopes);

    UncertaintySummary& uncertainty = bars_.uncertainty;
    uncertainty.correlations = uncertainty.covariance = principal_part(covariance, label_values());
    for (std::size_t j = 0; j < uncertainty.labels.size(); ++j) {
      for (std::size_t i = 0; i < uncertainty.labels.size(); ++i) {
        uncertainty.correlations(i, j) /=
            std::sqrt(uncertainty.covariance(i, i)) * std::sqrt(uncertainty.covariance(j, j));
      }
    }
  }

  void describe_basis(const PosteriorRequest& request) {
    assume(fmt::format(
        "The error bars are one standard deviation. They assume {}a model and a mesh without "
        "error, and predictions that are linear in the unknowns near the answer.",
        data_.has_noise ? "independent Gaussian noise of the stated size, "
        : is_exact_     ? ""
                        : "independent Gaussian noise, "));
    std::vector<std::string> inputs;
    std::vector<std::string> priors;
    for (const UnknownPart& part : variables_.unknowns().parts()) {
      if (part.has_prior()) priors.push_back(label_of(part, 0));
      if (part.is_uncertain_input()) inputs.push_back(label_of(part, 0));
    }
    assume(inputs.empty() ? "Every known value is taken as exact."
                          : fmt::format("They include the independent uncertainties of {}.",
                                        fmt::join(inputs, ", ")));
    if (!priors.empty())
      assume(fmt::format("They rest on the priors of {}.", fmt::join(priors, ", ")));
    if (settings_.frozen_sensitivity) assume("They use the frozen, approximate sensitivities.");
    if (request.choose_weight) {
      assume(
          "The method has no penalty, so a smoothness prior that suits the answer stands in for "
          "its early stop.");
    }
  }

  void describe_information() {
    UncertaintySummary& uncertainty = bars_.uncertainty;
    uncertainty.information = posterior_.information;
    uncertainty.is_cut_short = posterior_.is_cut_short;
    uncertainty.informed_directions =
        std::ranges::count_if(uncertainty.information, [](double ratio) { return ratio > 1.0; });
    assume(fmt::format(
        "The data inform {}{} independent combinations of the {} values. The prior sets the rest, "
        "so sharp features are blurred, and may lie outside the error bars.",
        uncertainty.is_cut_short ? "at least " : "", *uncertainty.informed_directions,
        variables_.unknowns().sought_count()));
    if (uncertainty.is_cut_short) {
      assume(fmt::format(
          "To save time only {} directions were examined, so the error bars are wider than they "
          "need be; inverse.rank sets the number.",
          uncertainty.information.size()));
      return;
    }
    for (std::string& sentence : unseen_values(variables_, regulariser_, posterior_.resolution)) {
      assume(std::move(sentence));
    }
  }

  Misfit& misfit_;
  Regulariser& regulariser_;
  const InverseSection& settings_;
  Log& log_;
  const Variables& variables_;
  const Data& data_;
  bool is_exact_;  // a design whose targets have no noise
  Vector slopes_;
  Matrix inputs_;
  Posterior posterior_;
  ErrorBars bars_;
};

}  // namespace

ErrorBars error_bars(Misfit& misfit, Regulariser& regulariser, const InverseSection& settings,
                     double weight, Log& log, const Matrix& functionals) {
  return Assessment(misfit, regulariser, settings, log).run(weight, functionals);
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

std::string label_of(const UnknownPart& part, std::uint64_t identity) {
  const std::string name = part.group.empty() ? part.path() : part.path() + "." + part.group;
  return part.total_count > 1 ? fmt::format("{}[{}]", name, identity + 1) : name;
}

}  // namespace backheat
