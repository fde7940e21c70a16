#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "model/energy.hpp"
#include "model/model.hpp"
#include "stack/probe.hpp"
#include "stack/stack_problem.hpp"

namespace backheat {

/// A steady stack case, solved by the spectral method. One rank is quick enough for the largest
/// frames, so the root owns every unknown and datum and does all the work.
class SpectralModel final : public Model {
 public:
  /// Throws SpectralLack if the case needs finite elements. Collective.
  SpectralModel(const Case& setup, Communicator comm, Log& log);
  ~SpectralModel() override;

  const Unknowns& unknowns() const override { return unknowns_; }
  const Data& data() const override { return data_; }
  Vector predict(const Vector& values) override;
  Matrix apply(const Matrix& directions) override;
  Matrix apply_transpose(const Matrix& weights) override;
  void set_accuracy(double relative) override { accuracy_ = relative; }
  bool is_linear() const override { return is_linear_; }
  double column_cost() const override;
  ApproximateHessian* approximate_hessian() override;

  const StackProblem& problem() const { return *problem_; }
  std::int64_t mode_count() const;
  /// At the guess. Collective.
  double total_power() const;

  // Only on the root, and at the values last predicted.
  const SpectralSolver& solver() const { return *solver_; }
  const SlabState& state() const { return state_; }
  Vector read(std::size_t sensor) { return probes_[sensor].read(*solver_, state_); }
  EnergyBalance energy() const;
  /// The loads, by cell, that have the same effect as a small change of the local values.
  std::map<std::pair<int, LoadKind>, Vector> equivalent_loads(std::span<const double> change) const;

 private:
  std::vector<Vector> resistances_at(const Vector& values);
  SlabLoads in_modes(std::map<std::pair<int, LoadKind>, Vector> cells) const;
  void add_gradient(const SlabState& adjoint, std::span<double> gradient) const;
  double tolerance() const;

  Unknowns unknowns_;
  Data data_;
  std::optional<StackProblem> problem_;
  std::vector<Probe> probes_;
  bool is_linear_ = true;
  bool seeks_loads_ = false;
  double accuracy_ = 1e-7;

  std::optional<SpectralSolver> solver_;
  std::optional<std::unique_ptr<ApproximateHessian>> hessian_;
  Vector values_;  // local
  SlabState state_;
  std::vector<Vector> fluxes_;  // by cell, under each slab whose resistance is sought
};

}  // namespace backheat
