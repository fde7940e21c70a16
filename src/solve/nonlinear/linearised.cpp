#include "solve/nonlinear/linearised.hpp"

namespace backheat {

const DirichletCondition& Linearised::given_nodes() const {
  const Physics& physics = equations_.problem().physics;
  return equations_.stage().kind == Stage::Kind::initial ? physics.initial : physics.dirichlet;
}

void Linearised::update_matrix(std::span<const double> temperature, Linearisation linearisation,
                               double shift) {
  // The initial stage is not solved, and must leave the solver the matrix that it has.
  if (equations_.stage().kind == Stage::Kind::initial) {
    if (!initial_matrix_) initial_matrix_.emplace(equations_.pattern());
    matrix_ = &*initial_matrix_;
    return equations_.assemble_jacobian(temperature, linearisation, *initial_matrix_);
  }
  matrix_ = &equations_.jacobian(temperature, linearisation, shift);
  solver_.set_matrix(*matrix_, equations_.jacobian_version(), equations_.jacobian_recurs());
}

void Linearised::update_couplings(std::span<const double> temperature) {
  const Discretisation& problem = equations_.problem();
  if (!problem.traits.nonlocal) return;
  if (!problem.controllers->empty()) {
    control_ = {};
    equations_.control(temperature, &control_);
    equations_.sensitivity(temperature, sensitivity_);
  }
  couplings_.clear();
  for (const auto& term : problem.physics.terms) {
    if (!term->traits().nonlocal) continue;
    couplings_.push_back(term->couple(equations_.state(equations_.stage().time, temperature)));
  }
  solver_.set_matrix_free_part([this](std::span<const double> x, std::span<double> y,
                                      bool transpose) { apply_matrix_free_part(x, y, transpose); });
}

void Linearised::update(std::span<const double> temperature, Linearisation linearisation) {
  update_couplings(temperature);
  if (equations_.problem().controllers->empty()) equations_.sensitivity(temperature, sensitivity_);
  given_sensitivity_.clear();
  given_nodes().add_sensitivity(equations_.state(equations_.stage().time, temperature),
                                given_sensitivity_);
  update_matrix(temperature, linearisation);
}

Matrix Linearised::control(const Matrix& temperature, const Matrix* memory, Matrix& values) const {
  const Controllers& controllers = *equations_.problem().controllers;
  const auto& loops = controllers.loops();
  const std::size_t width = temperature.columns();
  if (loops.empty()) return {0, width};
  Matrix readings(loops.size(), width);
  control_.sensors.apply(temperature, readings);
  control_.sensors_by_value.apply(values, readings);
  equations_.problem().mesh.comm.sum_each(readings.values());
  Matrix results(loops.size() + controllers.memory_size(), width);
  control_.by_reading.apply(readings, results);
  control_.by_value.apply(values, results);
  if (memory != nullptr) control_.by_memory.apply(*memory, results);
  for (std::size_t j = 0; j < width; ++j) {
    for (std::size_t i = 0; i < loops.size(); ++i) values(loops[i].slot, j) = results(i, j);
  }
  return results.some_rows(loops.size(), controllers.memory_size());
}

Matrix Linearised::control_transpose(const Matrix* next_memory, Matrix& values,
                                     Matrix& temperature) const {
  const Controllers& controllers = *equations_.problem().controllers;
  const Communicator comm = equations_.problem().mesh.comm;
  const auto& loops = controllers.loops();
  const std::size_t width = temperature.columns();
  Matrix memory(controllers.memory_size(), width);
  if (loops.empty()) return memory;
  Matrix results(loops.size() + controllers.memory_size(), width);
  for (std::size_t j = 0; j < width; ++j) {
    for (std::size_t i = 0; i < loops.size(); ++i) {
      results(i, j) = std::exchange(values(loops[i].slot, j), 0.0);
    }
  }
  comm.sum_each(results.values());
  if (next_memory != nullptr) results.set_rows(loops.size(), *next_memory);
  Matrix readings(loops.size(), width);
  control_.by_reading.apply_transpose(results, readings);
  control_.sensors.apply_transpose(readings, temperature);
  control_.sensors_by_value.apply_transpose(readings, values);
  control_.by_memory.apply_transpose(results, memory);
  // Every rank has computed the same, and shares are summed.
  if (comm.is_root()) control_.by_value.apply_transpose(results, values);
  return memory;
}

void Linearised::apply_rest(const Matrix& temperature, const Matrix& values,
                            Matrix& residual) const {
  sensitivity_.apply(values, residual);
  for (const auto& coupling : couplings_) {
    for (std::size_t j = 0; j < values.columns(); ++j) {
      coupling->apply(temperature.column(j), values.column(j), residual.column(j));
    }
  }
}

void Linearised::apply_rest_transpose(const Matrix& residual, Matrix& temperature,
                                      Matrix& values) const {
  sensitivity_.apply_transpose(residual, values);
  for (const auto& coupling : couplings_) {
    for (std::size_t j = 0; j < values.columns(); ++j) {
      coupling->apply_transpose(residual.column(j), temperature.column(j), values.column(j));
    }
  }
}

void Linearised::apply_matrix_free_part(std::span<const double> x, std::span<double> y,
                                        bool transpose) const {
  const Matrix given(Vector(x.begin(), x.end()));
  Matrix result(x.size(), 1);
  Matrix values(equations_.values().size(), 1);
  if (transpose) {
    apply_rest_transpose(given, result, values);
    control_transpose(nullptr, values, result);
  } else {
    control(given, nullptr, values);
    apply_rest(given, values, result);
  }
  add_scaled(y, 1.0, result.values());
}

Matrix Linearised::right_side(Matrix share) const {
  const Discretisation& problem = equations_.problem();
  problem.dofs.reverse_scatter(share);
  Matrix owned = share.some_rows(0, problem.dofs.owned_size());
  const std::vector<bool>& fixed = solver_.fixed();
  for (std::size_t j = 0; j < owned.columns(); ++j) {
    for (std::size_t i = 0; i < owned.rows(); ++i) owned(i, j) = fixed[i] ? 0.0 : -owned(i, j);
  }
  return owned;
}

void Linearised::add_solved(const Matrix& solved, Matrix& local) const {
  Matrix spread(local.rows(), local.columns());
  spread.set_rows(0, solved);
  equations_.problem().dofs.update(spread);
  add_scaled(local, 1.0, spread);
}

void Linearised::solve(Matrix& block, double tolerance, bool transpose) const {
  if (equations_.stage().kind == Stage::Kind::initial) {
    block = Matrix(block.rows(), block.columns());
  } else {
    solver_.solve(block, tolerance, transpose);
  }
}

PendingSolve<void> Linearised::tangent(Variation& change, const Matrix& load,
                                       bool with_reaction) const {
  const DofMap& dofs = equations_.problem().dofs;
  change.temperature = Matrix(load.rows(), load.columns());
  Matrix share = load;
  if (given_nodes().traits().has_values) {
    given_sensitivity_.apply(change.values, change.temperature);
    dofs.reverse_scatter(change.temperature);
    dofs.update(change.temperature);
    matrix_->apply(change.temperature, share);
  }
  control(change.temperature, &change.memory, change.values);
  apply_rest(change.temperature, change.values, share);
  return {right_side(std::move(share)),
          [this, &change, &load, with_reaction](const Matrix& solved) {
            finish_tangent(change, load, solved, with_reaction);
          }};
}

void Linearised::finish_tangent(Variation& change, const Matrix& load, const Matrix& solved,
                                bool with_reaction) const {
  add_solved(solved, change.temperature);
  change.memory = control(change.temperature, &change.memory, change.values);
  change.reaction = {};
  if (!with_reaction) return;
  change.reaction = load;
  matrix_->apply(change.temperature, change.reaction);
  apply_rest(change.temperature, change.values, change.reaction);
}

PendingSolve<Matrix> Linearised::adjoint(Variation& seed) const {
  Matrix share = seed.temperature;
  const bool has_reaction = seed.reaction.columns() > 0;
  if (has_reaction || !equations_.problem().controllers->empty()) {
    Matrix values = seed.values;
    if (has_reaction) {
      matrix_->apply_transpose(seed.reaction, share);
      apply_rest_transpose(seed.reaction, share, values);
    }
    control_transpose(&seed.memory, values, share);
  }
  return {right_side(std::move(share)),
          [this, &seed](const Matrix& solved) { return finish_adjoint(seed, solved); }};
}

Matrix Linearised::finish_adjoint(Variation& seed, const Matrix& solved) const {
  const DofMap& dofs = equations_.problem().dofs;
  Matrix multiplier = seed.reaction.columns() > 0
                          ? std::move(seed.reaction)
                          : Matrix(seed.temperature.rows(), seed.temperature.columns());
  add_solved(solved, multiplier);
  apply_rest_transpose(multiplier, seed.temperature, seed.values);
  seed.memory = control_transpose(&seed.memory, seed.values, seed.temperature);
  if (given_nodes().traits().has_values) {
    matrix_->apply_transpose(multiplier, seed.temperature);
    dofs.reverse_scatter(seed.temperature);
    dofs.update(seed.temperature);
    given_sensitivity_.apply_transpose(seed.temperature, seed.values);
  }
  return multiplier;
}

}  // namespace backheat
