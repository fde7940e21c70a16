#include "study/uncertainty_analysis.hpp"

#include <fmt/format.h>

#include "inverse/uncertainty/caveats.hpp"
#include "inverse/uncertainty/diagnostics.hpp"
#include "inverse/uncertainty/error_bars.hpp"
#include "observe/camera/frame_diagnosis.hpp"
#include "solve/statistics.hpp"
#include "study/camera_caveats.hpp"
#include "study/derived_values.hpp"

namespace backheat {

void UncertaintyAnalysis::judge(Inversion& inversion, const Estimate& estimate, Answer& answer,
                                Vector& singular_values) try {
  singular_values = inversion.singular_values();
  const Timed timed(results_.seconds["error_bars"]);
  Misfit& misfit = inversion.misfit();
  ErrorBars bars;
  if (setup_.inverse.error_bars) {
    bars = error_bars(misfit, inversion.regulariser(), setup_.inverse, estimate.weight, log_,
                      inversion.sum_by_zone(derived_gradients(setup_, backend_, answer.values)));
    derived_deviations_ = bars.functional_deviations;
  }
  if (bars.deviations) answer.deviations = inversion.spread(Matrix(*bars.deviations)).values();
  scatter_ = inversion.spread(bars.scatter);
  UncertaintySummary& uncertainty = results_.uncertainty = std::move(bars.uncertainty);
  for (const std::string& sentence : uncertainty.assumptions) {
    if (setup_.inverse.sweep.empty() && std::ranges::count(log_.warnings(), sentence) == 0)
      log_.say(sentence);
  }

  // This takes many adjoint solves too, so it is turned off with the error bars.
  if (setup_.inverse.error_bars) {
    const Identifiability found = identifiability(misfit, inversion.regulariser(), bars.deviations);
    if (!uncertainty.informed_directions) uncertainty.informed_directions = found.directions;
    for (const std::string& sentence : found.warnings) log_.warn(sentence);
  }
  for (const std::string& sentence : bounded_values(misfit)) {
    log_.warn(sentence);
    uncertainty.assumptions.push_back(sentence);
  }
  for (const std::string& sentence : strained_priors(misfit)) log_.warn(sentence);
  warn_of_cameras(setup_, model_, answer.values, log_);
  results_.zones = inversion.zone_counts();
  if (estimate.converged) diagnose_fit(misfit, bars.effective_dof, log_);
} catch (const NotConverged& error) {
  log_.warn(fmt::format("The answer could not be appraised: {}.", error.what()));
}

// Both checks use a second solver that writes nothing, so the first keeps its state.
void UncertaintyAnalysis::follow_up(const Answer& answer, const Vector& predictions,
                                    std::optional<double> time) {
  diagnose_frames(model_.data(), predictions, model_.comm(), log_);
  Log quiet;
  const auto on_copy = [&](Case copy, const char* what, const auto& work) {
    copy.output.report = false;  // so that no fields are kept
    try {
      const std::unique_ptr<Backend> backend = make_backend(copy, model_.comm(), quiet);
      if (time) backend->set_steady_time(*time);
      backend->set_poll(poll_);
      work(*backend);
    } catch (const Error& error) {
      if (error.code() == ExitCode::checkpoint) throw;
      log_.warn(fmt::format("{} failed: {}", what, error.what()));
    }
  };
  const bool is_forward = model_.unknowns().sought_count() == 0;
  const Matrix inputs = input_deviations(model_.unknowns());
  if (setup_.inverse.error_bars && inputs.columns() > 0 &&
      (is_forward || (scatter_.columns() > 0 && !results_.last_currents.empty()))) {
    const Timed timed(results_.seconds["error_bars"]);
    on_copy(setup_, "Carrying the uncertain inputs into the results", [&](Backend& backend) {
      propagate(backend, answer.values, is_forward ? inputs : scatter_, results_);
      if (!is_forward || setup_.derived.empty()) return;
      const Matrix moves = transposed_product(model_.comm(), inputs,
                                              derived_gradients(setup_, backend, answer.values));
      for (std::size_t j = 0; j < moves.columns(); ++j)
        derived_deviations_.push_back(std::sqrt(dot(moves.column(j), moves.column(j))));
    });
    if (is_forward) {
      results_.uncertainty.assumptions = {
          "The sensors' deviations come from the uncertain inputs alone, taken as independent and "
          "as acting linearly."};
    }
  }
  add_derived(setup_, model_.unknowns(), answer.values, derived_deviations_, results_, log_);
  if (!setup_.inverse.check_discretisation) return;
  if (model_.data().total_count == 0) {
    return log_.warn("No sensor has data, so inverse.check_discretisation has nothing to compare.");
  }
  const Timed timed(results_.seconds["discretisation_check"]);
  on_copy(refined(setup_), "The check on a finer discretisation", [&](Backend& backend) {
    compare_discretisations(model_, answer.values, predictions, backend.model(),
                            results_.uncertainty, log_);
  });
}

}  // namespace backheat
