#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "model/energy.hpp"
#include "model/model.hpp"
#include "observe/observation_operator.hpp"
#include "stack/stack_field.hpp"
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
  bool renew_scales() override;
  ApproximateHessian* approximate_hessian() override;

  /// Takes other data of the same sensors, and returns those that it had.
  Data exchange_data(Data data);

  const StackProblem& problem() const { return *problem_; }
  std::int64_t mode_count() const;
  /// At the guess.
  double total_power() const { return total_power_; }

  // Only on the root, and at the values last predicted.
  const SpectralSolver& solver() const { return *solver_; }
  const SlabState& state() const { return state_; }
  /// What the instrument of each sensor shows.
  std::vector<Vector> readings() const;
  EnergyBalance energy() const;
  /// The loads, by cell, that have the same effect as a small change of the local values.
  std::map<std::pair<int, LoadKind>, Vector> equivalent_loads(std::span<const double> change) const;

 private:
  /// What a unit change of one local value does through the slabs' own numbers.
  struct SlabChange {
    std::size_t slot = 0;
    SlabFields jumps;
    Vector direct;  ///< by entry of the field
  };

  /// Returns their layouts, as this rank has them.
  std::vector<SensorLayout> add_sensors(const Case& setup, Log& log);
  void look_at_guess();
  void observe_anew();
  std::vector<Vector> resistances_at(const Vector& values);
  SlabLoads in_modes(std::map<std::pair<int, LoadKind>, Vector> cells) const;
  SlabLoads present_loads() const;
  /// The first `count` entries of the field.
  Vector temperatures(const SlabState& state, std::size_t count) const;
  const std::vector<SlabChange>& slab_changes();
  void add_gradient(const SlabState& adjoint, std::span<double> gradient) const;
  double tolerance() const;

  Unknowns unknowns_;
  Data data_;
  std::optional<StackOutline> outline_;
  std::optional<StackProblem> problem_;
  std::optional<StackField> field_;
  Sensors sensors_;                   // on the root
  std::vector<std::size_t> reaches_;  // how many of the field's entries each may read
  std::optional<ObservationOperator> observation_;
  bool is_linear_ = true;
  bool seeks_loads_ = false;
  double total_power_ = 0.0;
  double accuracy_ = 1e-7;

  std::optional<SpectralSolver> solver_;
  std::optional<std::unique_ptr<ApproximateHessian>> hessian_;
  Vector values_;  // local
  SlabState state_;
  Vector temperature_;          // the entries of the field that the data rest on
  std::vector<Vector> fluxes_;  // by cell, under each slab whose resistance is sought
  std::optional<std::vector<SlabChange>> slab_changes_;
};

}  // namespace backheat
