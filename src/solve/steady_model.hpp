#pragma once

#include "solve/finite_element_model.hpp"

namespace backheat {

class SteadyModel final : public FiniteElementModel {
 public:
  SteadyModel(const Case& setup, const Mesh& mesh, Log& log);

  Vector predict(const Vector& values) override;
  Matrix apply(const Matrix& directions) override;
  Matrix apply_transpose(const Matrix& weights) override;
  bool renew_scales() override;
  Outcome record(const Vector& values, const Observer& observer,
                 const CheckpointHooks& hooks) override;

 private:
  void solve(const Vector& values);
  void solve_together(std::size_t leader, std::vector<bool>& is_solved);
  void linearise();
  /// Solves a block for each experiment; those with one matrix go together.
  void solve_blocks(std::vector<Matrix>& blocks, bool transpose);
  void observe_anew() override;
  State state(std::size_t experiment) const;

  std::vector<ObservationOperator> observations_;
  std::vector<Solution> solutions_;
  std::optional<Vector> solved_values_;
  double solved_time_ = 0.0;
  std::vector<Solution> trials_;  // the last iterates of a solve that did not converge
  std::size_t failed_experiment_ = 0;
  bool is_linearised_ = false;
};

}  // namespace backheat
