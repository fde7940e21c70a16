#pragma once

#include "solve/finite_element_model.hpp"
#include "solve/time/trajectory.hpp"

namespace backheat {

/// While unknowns are sought, adaptive steps are chosen once and then held, so that predictions
/// are a smooth function of the values and the adjoint is exact. `adapt` chooses them again.
class TransientModel final : public FiniteElementModel {
 public:
  TransientModel(const Case& setup, const Mesh& mesh, Log& log);

  Vector predict(const Vector& values) override;
  Matrix apply(const Matrix& directions) override;
  Matrix apply_transpose(const Matrix& weights) override;
  bool adapt() override;
  bool renew_scales() override;
  std::vector<Interval> steps(std::size_t experiment) const override {
    return trajectories_[experiment].steps();
  }
  void take_steps(std::size_t experiment, const std::vector<Interval>& steps) override;
  Outcome record(const Vector& values, const Observer& observer,
                 const CheckpointHooks& hooks) override;

 private:
  void observe_anew() override;
  void set_values(const Vector& values);
  void set_steps(std::size_t experiment, std::vector<Interval> steps);
  void tangent(std::size_t experiment, const Matrix& values, Matrix& predictions);
  void adjoint(std::size_t experiment, const Matrix& weights, Matrix& gradient);

  std::vector<Trajectory> trajectories_;
  std::vector<std::optional<ObservationOperator>> observations_;  // absent until steps are chosen
  Vector values_;
  Vector predictions_;
  bool is_solved_ = false;
};

}  // namespace backheat
