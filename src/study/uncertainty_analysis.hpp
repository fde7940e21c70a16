#pragma once

#include <optional>

#include "inverse/inversion.hpp"
#include "study/backend.hpp"

// What a run says of how far its answer can be trusted. Every call is collective.
namespace backheat {

class UncertaintyAnalysis {
 public:
  /// `poll` is called between the steps of further solves.
  UncertaintyAnalysis(const Case& setup, Backend& backend, Results& results,
                      std::function<void()> poll, Log& log)
      : setup_(setup),
        backend_(backend),
        model_(backend.model()),
        results_(results),
        poll_(std::move(poll)),
        log_(log) {}

  /// Warnings and error bars, straight after a search.
  void judge(Inversion& inversion, const Estimate& estimate, Answer& answer,
             Vector& singular_values);
  /// What takes further solves, once an answer is recorded. `time` is that of a sweep.
  void follow_up(const Answer& answer, const Vector& predictions, std::optional<double> time);

 private:
  const Case& setup_;
  Backend& backend_;
  Model& model_;
  Results& results_;
  std::function<void()> poll_;
  Log& log_;
  Matrix scatter_;
  Vector derived_deviations_;
};

/// Sets the deviations of what `backend` records, from independent changes of the values.
void propagate(Backend& backend, const Vector& values, const Matrix& scatter, Results& results);

/// The case with every cell and every time step halved.
Case refined(Case setup);
/// Solves `fine` at the values of `coarse`, and judges the change in the predictions.
void compare_discretisations(const Model& coarse, const Vector& values, const Vector& predictions,
                             Model& fine, UncertaintySummary& uncertainty, Log& log);

}  // namespace backheat
