#include "study/uncertainty_analysis.hpp"

#include <fmt/format.h>

#include "algebra/statistics.hpp"
#include "inverse/uncertainty/caveats.hpp"
#include "inverse/uncertainty/diagnostics.hpp"
#include "inverse/uncertainty/error_bars.hpp"
#include "inverse/voids/find_voids.hpp"
#include "observe/camera/frame_diagnosis.hpp"
#include "output/tables/samples.hpp"
#include "output/tables/voids.hpp"
#include "solve/statistics.hpp"
#include "study/budget.hpp"
#include "study/camera_caveats.hpp"
#include "study/derived_values.hpp"
#include "study/sampling.hpp"
#include "study/void_reports.hpp"

namespace backheat {

void UncertaintyAnalysis::doubt(const std::function<void(Log&)>& checks,
                                UncertaintySummary& uncertainty) {
  const std::size_t before = log_.warn_count();
  checks(log_);
  uncertainty.is_nominal |= model_.comm().any(log_.warn_count() > before);
}

void UncertaintyAnalysis::sample(Misfit& misfit, const Matrix& functionals, ErrorBars& bars) {
  const auto is_known = [](const ErrorBar& bar) { return std::isfinite(bar.deviation); };
  if (!bars.small || model_.comm().any(!std::ranges::all_of(bars.values.value(), is_known))) {
    return log_.warn(
        "The posterior was not sampled, since the noise is not known or some value has no effect "
        "on the data.");
  }
  const Timed timed(results_.seconds["sampling"]);
  findings_.draws = sample_posterior(setup_, misfit, functionals, findings_.chains, bars,
                                     hooks_.on_progress, log_);
  const ChainSummary& chains = bars.uncertainty.chains.value();
  const std::string figures =
      fmt::format("R-hat is at most {:.3f}, and each value has at least {:.0f} independent draws",
                  chains.r_hat, chains.effective_draws);
  if (have_mixed(chains)) {
    bars.uncertainty.assumptions.push_back(fmt::format(
        "The intervals come from {} draws in {} chains, so they do not rest on the linearisation. "
        "The prior of a single value without a `std` is flat within its bounds. {}.",
        chains.draws, chains.chains, figures));
    return;
  }
  bars.uncertainty.is_nominal = true;
  log_.warn(fmt::format(
      "The chains have not converged, so the intervals are the linearised ones: {}. Raise "
      "inverse.samples, or give the vague values a `std`, or a `min` and a `max`.",
      figures));
}

void UncertaintyAnalysis::find_error_bars(Inversion& inversion, const Estimate& estimate) {
  Misfit& misfit = inversion.misfit();
  findings_.singular_values = inversion.singular_values();
  const Timed timed(results_.seconds["error_bars"]);
  ErrorBars bars;
  if (setup_.inverse.error_bars) {
    const bool has_budget = !time_ || *time_ == setup_.inverse.sweep.back();
    const InputEffects effects =
        has_budget ? input_effects(setup_, backend_, estimate.values, time_, hooks_.poll)
                   : InputEffects();
    Matrix functionals = derived_gradients(setup_, backend_, estimate.values);
    functionals.append(total_gradients(
        model_.unknowns(), setup_.time ? std::optional(setup_.time->end) : std::nullopt));
    bars = error_bars(misfit, inversion.regulariser(), setup_.inverse,
                      {&estimate, inversion.sum_by_zone(functionals), effects.changes}, log_);
    bars.uncertainty.budget = rank_inputs(model_.unknowns(), estimate.values, effects,
                                          inversion.spread(bars.probed_moves));
    if (!effects.lacking.empty()) bars.uncertainty.assumptions.push_back(effects.lacking);
    if (setup_.inverse.samples_posterior && estimate.converged) sample(misfit, functionals, bars);
  }
  findings_.uncertainty = bars.uncertainty;
  check_answer(inversion, estimate, bars);
  if (bars.values) findings_.bars = bars_of(inversion.spread(table_of(*bars.values)));
  findings_.functional_bars = bars.functionals;
  findings_.scatter = inversion.spread(bars.scatter);
  findings_.effective_dof = bars.effective_dof;
  findings_.has_error_bars = true;
  hooks_.on_progress();
}

void UncertaintyAnalysis::check_answer(Inversion& inversion, const Estimate& estimate,
                                       const ErrorBars& bars) {
  Misfit& misfit = inversion.misfit();
  UncertaintySummary& uncertainty = findings_.uncertainty;
  if (!time_) {
    for (const std::string& sentence : uncertainty.assumptions) {
      if (std::ranges::count(log_.warnings(), sentence) == 0) log_.say(sentence);
    }
    for (std::size_t k = 0; k < uncertainty.budget.size(); ++k) {
      const BudgetEntry& entry = uncertainty.budget[k];
      if (k == 0 || uncertainty.budget[k - 1].unknown != entry.unknown) log_.say(entry.in_words());
    }
  }
  uncertainty.is_nominal |= !estimate.converged;
  const bool is_sampled = uncertainty.method == "sampled";
  const auto warn_of = [](const std::vector<std::string>& sentences, Log& log) {
    for (const std::string& sentence : sentences) log.warn(sentence);
  };
  // This takes many adjoint solves too, so it is turned off with the error bars.
  if (setup_.inverse.error_bars) {
    const Identifiability found =
        identifiability(misfit, inversion.regulariser(),
                        bars.values ? std::optional(deviations_of(*bars.values)) : std::nullopt);
    if (!uncertainty.informed_directions) uncertainty.informed_directions = found.directions;
    warn_of(found.warnings, log_);
    uncertainty.is_nominal |= !found.warnings.empty() && !is_sampled;
    if (bars.values && found.warnings.empty())
      warn_of(undetermined_values(misfit, *bars.values), log_);
  }
  for (const std::string& sentence : bounded_values(misfit)) {
    log_.warn(sentence);
    uncertainty.assumptions.push_back(sentence);
  }
  doubt(
      [&](Log& log) {
        warn_of(strained_priors(misfit), log);
        warn_of_cameras(setup_, model_, estimate.values, log);
      },
      uncertainty);
  if (!estimate.converged) return;
  diagnose_fit(misfit, bars.effective_dof, log_);
  if (!bars.small || is_sampled || model_.data().is_design) return;
  doubt([&](Log& log) { warn_of(poorly_linearised(misfit, *bars.small, uncertainty.labels), log); },
        uncertainty);
}

void UncertaintyAnalysis::take_findings(const Estimate& estimate, Answer& answer) {
  results_.uncertainty = findings_.uncertainty;
  answer.bars = findings_.bars;
  const std::vector<ErrorBar>& bars = findings_.functional_bars;
  if (!bars.empty())
    answer.total_bars.assign(bars.begin() + std::ssize(setup_.derived), bars.end());
  if (findings_.draws.rows() > 0) add_samples(results_, model_.unknowns(), findings_.draws);
  for (VoidReport report : findings_.voids) {
    if (!estimate.converged) report.doubt = "The search for the map did not converge.";
    if (!report.doubt.empty())
      log_.warn(fmt::format("The voids of {} cannot be relied on. {}", report.path, report.doubt));
    backheat::judge(report, setup_.voids.limits);
    add_voids(results_, report, model_.comm());
  }
}

void UncertaintyAnalysis::judge(Inversion& inversion, const Estimate& estimate, Answer& answer) {
  results_.zones = inversion.zone_counts();
  try {
    if (!findings_.has_error_bars) find_error_bars(inversion, estimate);
    if (setup_.voids.find && !time_) {
      const Timed timed(results_.seconds["voids"]);
      add_void_reports(setup_, inversion.misfit(), findings_.effective_dof, findings_.voids,
                       hooks_.on_progress, log_);
    }
  } catch (const NotConverged& error) {
    log_.warn(fmt::format("The answer could not be appraised: {}.", error.what()));
  }
  if (findings_.voids.empty()) results_.seconds.erase("voids");
  take_findings(estimate, answer);
}

// Both checks use a second solver that writes nothing, so the first keeps its state.
void UncertaintyAnalysis::follow_up(const Answer& answer, const Vector& predictions) {
  doubt([&](Log& log) { diagnose_frames(model_.data(), predictions, model_.comm(), log); },
        results_.uncertainty);
  Log quiet;
  const auto on_copy = [&](Case copy, const char* what, const auto& work) {
    copy.output.report = false;  // so that no fields are kept
    try {
      const std::unique_ptr<Backend> backend = make_backend(copy, model_.comm(), quiet);
      if (time_) backend->set_steady_time(*time_);
      backend->set_poll(hooks_.poll);
      work(*backend);
    } catch (const Error& error) {
      if (error.code() == ExitCode::checkpoint) throw;
      log_.warn(fmt::format("{} failed: {}", what, error.what()));
    }
  };
  const bool is_forward = model_.unknowns().sought_count() == 0;
  const Matrix inputs = input_deviations(model_.unknowns());
  if (setup_.inverse.error_bars && inputs.columns() > 0 &&
      (is_forward || (findings_.scatter.columns() > 0 && !results_.last_currents.empty()))) {
    const Timed timed(results_.seconds["error_bars"]);
    on_copy(setup_, "Carrying the uncertain inputs into the results", [&](Backend& backend) {
      propagate(backend, answer.values, is_forward ? inputs : findings_.scatter, results_);
      if (!is_forward || setup_.derived.empty()) return;
      const Matrix moves = transposed_product(model_.comm(), inputs,
                                              derived_gradients(setup_, backend, answer.values));
      for (std::size_t j = 0; j < moves.columns(); ++j) {
        const double deviation = std::sqrt(dot(moves.column(j), moves.column(j)));
        findings_.functional_bars.push_back(
            {deviation, 0.0, normal_95 * deviation, normal_95 * deviation});
      }
    });
    if (is_forward) {
      results_.uncertainty.assumptions = {
          "The sensors' deviations come from the uncertain inputs alone, taken as independent and "
          "as acting linearly."};
    }
  }
  add_derived(setup_, model_.unknowns(), answer.values, findings_.functional_bars, results_, log_);
  if (!setup_.inverse.check_discretisation) return;
  if (model_.data().total_count == 0) {
    return log_.warn("No sensor has data, so inverse.check_discretisation has nothing to compare.");
  }
  const Timed timed(results_.seconds["discretisation_check"]);
  on_copy(refined(setup_), "The check on a finer discretisation", [&](Backend& backend) {
    doubt(
        [&](Log& log) {
          compare_discretisations(model_, answer.values, predictions, backend.model(),
                                  results_.uncertainty, log);
        },
        results_.uncertainty);
  });
}

}  // namespace backheat
