#pragma once

#include <memory>
#include <optional>
#include <span>

#include "solve/discretisation.hpp"
#include "solve/nonlinear/stage.hpp"
#include "solve/statistics.hpp"

namespace backheat {

/// The residual and the matrices of a problem, one stage at a time. In a transient, the terms that
/// are linear and constant in time are assembled once. Every call is collective.
class StageEquations {
 public:
  StageEquations(const Discretisation& problem, const Pattern& pattern, Statistics& statistics);

  const Discretisation& problem() const { return problem_; }
  const Pattern& pattern() const { return pattern_; }
  Statistics& statistics() const { return statistics_; }

  /// Sets the local values of the unknowns.
  void set_values(const Vector& values);
  /// With the controllers' outputs at the temperature last evaluated.
  const Vector& values() const { return values_; }
  State state(double time, std::span<const double> temperature) const {
    return {time, temperature, values_};
  }

  /// The stage, and the solutions that it points to, must live while it is the current one.
  void set_stage(const Stage& stage);
  const Stage& stage() const { return stage_; }

  /// Brings the controllers' outputs up to date, and returns their next memory.
  Vector control(std::span<const double> temperature,
                 Controllers::Derivatives* derivatives = nullptr);
  /// This rank's share of the residual, at fixed nodes too. It calls `control`, and returns the
  /// same.
  Vector residual(std::span<const double> temperature, Vector& share, Fault* fault = nullptr);

  /// Keeps the Jacobian in a matrix of the caller's, unless that is null.
  void assemble_in(LocalMatrix* workspace) {
    jacobian_ = workspace != nullptr ? workspace : jacobian_;
  }
  /// The sparse part of the Jacobian. Its version changes whenever its values may have. The
  /// diagonal of a nonlinear problem's is raised by the share `shift`.
  const LocalMatrix& jacobian(std::span<const double> temperature, Linearisation linearisation,
                              double shift = 0.0);
  /// The same into a matrix of the caller's, which changes no version.
  void assemble_jacobian(std::span<const double> temperature, Linearisation linearisation,
                         LocalMatrix& matrix);
  std::uint64_t jacobian_version() const { return version_; }
  /// Whether the last Jacobian is that of the current stage at any temperature.
  bool jacobian_is_final() const;
  /// Whether it will be needed again after others, as each step size's is in a linear transient.
  bool jacobian_recurs() const;
  /// Takes another's Jacobian and its version if the two are equal, so that they share a factor.
  bool adopt_jacobian(const StageEquations& other);

  /// This rank's share of rate * (stored(start -> T) + factor * stored(start -> other)).
  Vector stored_difference(std::span<const double> temperature, std::span<const double> other,
                           double factor);

  /// The derivative of the stored heat, assembled into `workspace` unless it is constant.
  const LocalMatrix& mass(std::span<const double> temperature,
                          std::optional<LocalMatrix>& workspace);
  /// The derivative of the residual in the local values.
  void sensitivity(std::span<const double> temperature, Triplets& into);

 private:
  bool is_constant(const Term& term) const;
  void assemble_constant_terms();
  State storage_state(std::span<const double> temperature) const;
  /// Adds scale * the heat stored since the start of the step.
  void add_stored(std::span<const double> temperature, double scale, Vector& share, Fault* fault);

  const Discretisation& problem_;
  const Pattern& pattern_;
  Statistics& statistics_;
  Vector values_;
  Stage stage_;
  std::optional<Vector> history_;  // what the earlier stage adds to the residual
  // What is assembled once is checked once, and its faults are reported with every residual.
  Fault history_fault_;
  Fault constant_fault_;

  // The constant terms are constant_load_ + constant_matrix_ (T - base_temperature_).
  std::optional<LocalMatrix> constant_matrix_;
  std::optional<LocalMatrix> constant_mass_;
  Vector constant_load_;
  double base_temperature_ = 0.0;
  bool constants_current_ = false;
  bool values_change_matrix_ = false;
  bool keeps_matrices_ = false;  // it pays only if a constant term fills a volume

  LocalMatrix* jacobian_ = nullptr;
  std::shared_ptr<LocalMatrix> own_jacobian_;  // shared while others' is equal
  std::optional<double> jacobian_rate_;        // absent if the Jacobian is of other values
  std::uint64_t version_ = 0;
  std::uint64_t epoch_ = 0;  // of the values that the Jacobian depends on
  Vector rise_;
};

}  // namespace backheat
