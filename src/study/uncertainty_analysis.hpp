#pragma once

#include <optional>

#include "inverse/inversion.hpp"
#include "inverse/uncertainty/error_bars.hpp"
#include "study/backend.hpp"
#include "study/findings.hpp"

// What a run says of how far its answer can be trusted. Every call is collective.
namespace backheat {

class UncertaintyAnalysis {
 public:
  struct Hooks {
    /// Called between the steps of further solves.
    std::function<void()> poll = [] {};
    /// Called whenever the findings have grown.
    std::function<void()> on_progress = [] {};
  };

  /// `findings` has what an interrupted run had found, if anything. `time` is that of a sweep.
  UncertaintyAnalysis(const Case& setup, Backend& backend, Findings& findings,
                      std::optional<double> time, Results& results, const Hooks& hooks, Log& log)
      : setup_(setup),
        backend_(backend),
        model_(backend.model()),
        findings_(findings),
        time_(time),
        results_(results),
        hooks_(hooks),
        log_(log) {}

  /// Error bars, warnings and voids, straight after a search.
  void judge(Inversion& inversion, const Estimate& estimate, Answer& answer);
  /// What takes further solves, once an answer is recorded.
  void follow_up(const Answer& answer, const Vector& predictions);

 private:
  void find_error_bars(Inversion& inversion, const Estimate& estimate);
  void check_answer(Inversion& inversion, const Estimate& estimate, const ErrorBars& bars);
  void sample(Misfit& misfit, const Matrix& functionals, ErrorBars& bars);
  /// Gives the warnings of some checks, any of which denies the intervals.
  void doubt(const std::function<void(Log&)>& checks, UncertaintySummary& uncertainty);
  void take_findings(const Estimate& estimate, Answer& answer);

  const Case& setup_;
  Backend& backend_;
  Model& model_;
  Findings& findings_;
  std::optional<double> time_;
  Results& results_;
  const Hooks& hooks_;
  Log& log_;
};

/// Sets the deviations of what `backend` records, from independent changes of the values.
void propagate(Backend& backend, const Vector& values, const Matrix& scatter, Results& results);

/// The case with every cell and every time step halved.
Case refined(Case setup);
/// Solves `fine` at the values of `coarse`, and judges the change in the predictions.
void compare_discretisations(const Model& coarse, const Vector& values, const Vector& predictions,
                             Model& fine, UncertaintySummary& uncertainty, Log& log);

}  // namespace backheat
