#include "inverse/inversion.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "inverse/arrival.hpp"
#include "inverse/methods/zonation.hpp"
#include "inverse/uncertainty/caveats.hpp"

namespace backheat {

Inversion::Inversion(Model& model, const InverseSection& settings, Log& log)
    : settings_(settings),
      log_(log),
      method_(choose_method(settings)),
      misfit_(model, method_.is_penalised),
      regulariser_(misfit_.variables(), settings) {
  if (model.data().total_count == 0) {
    const auto& parts = model.unknowns().parts();
    std::ranges::find_if_not(parts, &UnknownPart::is_uncertain_input)
        ->value.origin.fail(
            "is a guess, but no sensor has data to find it from; give one `measured` "
            "or a `target`");
  }
  if (Zonation::is_needed(model.unknowns())) {
    zonation_ = std::make_unique<Zonation>(model, settings, log);
  }
  if (method_.is_dense && !zonation_)
    misfit_.require_small(settings.origin, std::string(method_.name));
  const bool asks_for_penalty =
      settings.weight || settings.weight_rule != "discrepancy" ||
      (settings.regularization != "auto" && settings.regularization != "none");
  if (asks_for_penalty && !method_.is_penalised) {
    settings.origin.fail(fmt::format(
        "method \"{}\" takes no penalty; leave out `regularization` and `weight`", method_.name));
  }
  if (asks_for_penalty && !regulariser_.is_active()) {
    log.warn(
        "No unknown is a field or a history, so inverse.regularization and inverse.weight have "
        "no effect; regularization = \"size\" acts on single values too.");
  }
  if (!method_.takes_any_rule && (settings.robust || settings.weight_rule != "discrepancy")) {
    settings.origin.fail(
        "`robust`, and a weight by \"gcv\" or \"l-curve\", need method \"gauss-newton\", \"bntr\", "
        "\"bqnls\" or \"brgn\"");
  }
}

Inversion::~Inversion() = default;

void Inversion::set_poll(const std::function<void()>& poll) {
  misfit_.set_poll(poll);
  if (zonation_) zonation_->set_poll(poll);
}

Misfit& Inversion::misfit() { return zonation_ ? zonation_->inversion().misfit() : misfit_; }

Regulariser& Inversion::regulariser() {
  return zonation_ ? zonation_->inversion().regulariser() : regulariser_;
}

Matrix Inversion::spread(const Matrix& owned) const {
  return zonation_ && owned.columns() > 0 ? zonation_->zoned().spread(owned) : owned;
}

Matrix Inversion::sum_by_zone(const Matrix& gradients) const {
  return zonation_ && gradients.columns() > 0 ? zonation_->zoned().sum_by_zone(gradients)
                                              : gradients;
}

std::map<std::string, std::int64_t> Inversion::zone_counts() const {
  std::map<std::string, std::int64_t> counts;
  if (!zonation_) return counts;
  for (const Partition& partition : zonation_->zoned().partitions()) {
    counts[partition.part->path()] += static_cast<std::int64_t>(partition.zone_count);
  }
  return counts;
}

void Inversion::find_scales() {
  has_scales_ |= std::ranges::all_of(
      misfit_.variables().families(),
      [](const Variables::Family& family) { return family.is_logarithmic || family.is_held; });
  if (!std::exchange(has_scales_, true)) misfit_.find_scales();
}

void Inversion::return_to(const Estimate& estimate) {
  find_scales();
  const Variables& variables = misfit_.variables();
  const Vector x =
      variables.moved(variables.from_values(estimate.values), Vector(variables.size()), 0.0);
  misfit_.visit(x);
  if (misfit_.model().renew_scales()) {
    misfit_.forget();
    misfit_.visit(x);
  }
  misfit_.set_work(estimate.history.back().work);
}

// At a poor guess values can look alike that the answer tells apart, so this is said and not kept.
void Inversion::name_inseparable_values() {
  if (regulariser_.is_active() || !misfit_.jacobian_is_affordable() ||
      misfit_.model().unknowns().sought_count() < 2)
    return;
  for (const std::string& sentence : identifiability(misfit_, regulariser_).warnings)
    log_.say("at the start: " + sentence);
}

Estimate Inversion::solve(Estimate estimate,
                          const std::function<void(const Estimate&)>& on_iteration) {
  if (zonation_) return zonation_->solve(std::move(estimate), on_iteration);
  const Variables& variables = misfit_.variables();
  find_scales();
  const bool is_continued = misfit_.comm().any(!estimate.values.empty());
  misfit_.visit(is_continued ? variables.moved(variables.from_values(estimate.values),
                                               Vector(variables.size()), 0.0)
                             : variables.guess());
  // The work sets the rank of the error bars, which must not depend on where a run was resumed.
  misfit_.set_work(estimate.history.empty() ? 0.0 : estimate.history.back().work);
  estimate.method = method_.name;
  Optimiser optimiser{misfit_, regulariser_, settings_, log_, estimate, on_iteration, method_};
  if (estimate.history.empty()) {
    optimiser.record(is_continued ? "(the last answer)" : "(the guess)");
    if (settings_.error_bars && settings_.sweep.empty()) name_inseparable_values();
  }
  // Adaptive steps that suited the guess may not suit the answer.
  constexpr int most_adaptations = 3;
  for (int round = 0;; ++round) {
    estimate.stop.clear();
    method_.run(optimiser);
    if (!estimate.converged || round == most_adaptations || !misfit_.model().adapt()) break;
    log_.say(
        "The time steps, or other parts of the discretisation, were chosen again for these "
        "values.");
    misfit_.forget();
    estimate.state.clear();
    estimate.direction.clear();
    // A method that is regularised by stopping early must start over.
    misfit_.visit(method_.is_penalised ? Vector(misfit_.point()) : variables.guess());
  }
  confirm_arrival(optimiser);
  estimate.values = variables.to_values(misfit_.point());
  misfit_.set_work(estimate.history.back().work);
  warn_of_outcome(estimate);
  return estimate;
}

Vector Inversion::singular_values() {
  if (zonation_) return zonation_->inversion().singular_values();
  constexpr std::size_t most = 256;
  const Variables& variables = misfit_.variables();
  if (variables.total_size() > most || !misfit_.jacobian_is_affordable()) return {};
  Vector factors = variables.slopes(misfit_.point());
  for (std::size_t i = 0; i < factors.size(); ++i) {
    factors[i] = variables.family_of(i).is_held ? 0.0 : 1.0 / factors[i];
  }
  factors = variables.gathered(factors);
  Matrix sensitivity = misfit_.jacobian().some_rows(0, misfit_.model().data().noise.size());
  sensitivity.scale_rows(misfit_.model().data().noise);
  for (std::size_t j = 0; j < factors.size(); ++j) scale(sensitivity.column(j), factors[j]);
  Vector values = backheat::singular_values(misfit_.comm(), sensitivity).values;
  values.resize(misfit_.model().unknowns().sought_count());
  return values;
}

void Inversion::warn_of_outcome(const Estimate& estimate) {
  std::vector<std::string> paths;
  for (const auto& family : misfit_.variables().families()) {
    if (!family.is_held) paths.push_back(family.path);
  }
  if (!estimate.converged) {
    log_.warn(fmt::format("The search for {} did not converge: {}. Its last values are written.",
                          fmt::join(paths, ", "), estimate.stop));
  }
  const Data& data = misfit_.model().data();
  const double reduced = misfit_.chi2() / misfit_.data_count();
  if (!estimate.converged || !data.has_noise || data.is_design) return;
  if (!misses_the_noise(misfit_)) return;
  log_.warn(fmt::format(
      "The fit of {} cannot reach the noise level: the residuals are {:.3g} times the stated noise "
      "(reduced chi-squared {:.4g}). The noise may be understated, the mesh too coarse, or the "
      "model wrong.",
      fmt::join(paths, ", "), std::sqrt(reduced), reduced));
}

}  // namespace backheat
