#include "solve/nonlinear/stage_equations.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <utility>

#include "algebra/random.hpp"

namespace backheat {
namespace {

// Every rank draws these in the same order.
std::uint64_t new_version() {
  static std::uint64_t count = 0;
  return scramble(++count);
}

bool never_changes(const Term& term) {
  const Traits& traits = term.traits();
  return !traits.nonlinear && !traits.varies && !traits.nonlocal;
}

}  // namespace

StageEquations::StageEquations(const Discretisation& problem, const Pattern& pattern,
                               Statistics& statistics)
    : problem_(problem), pattern_(pattern), statistics_(statistics), epoch_(new_version()) {
  for (const auto* terms : {&problem.physics.terms, &problem.physics.storage}) {
    for (const auto& term : *terms) {
      values_change_matrix_ |= term->traits().has_matrix && term->traits().nonlinear_in_parameters;
    }
  }
  for (const auto& term : problem.physics.terms) {
    keeps_matrices_ |= term->traits().has_matrix && never_changes(*term) && term->block() >= 0 &&
                       problem.mesh.blocks[term->block()].role == Block::Role::cell;
  }
  keeps_matrices_ |=
      std::ranges::any_of(problem.physics.storage, [](auto& term) { return never_changes(*term); });
}

void StageEquations::set_values(const Vector& values) {
  values_ = values;
  constants_current_ = false;
  history_.reset();
  if (!values_change_matrix_) return;
  jacobian_rate_.reset();
  epoch_ = new_version();
}

void StageEquations::set_stage(const Stage& stage) {
  stage_ = stage;
  history_.reset();
}

bool StageEquations::is_constant(const Term& term) const {
  return stage_.kind == Stage::Kind::step && never_changes(term) &&
         (keeps_matrices_ || !term.traits().has_matrix);
}

void StageEquations::assemble_constant_terms() {
  if (constants_current_ || stage_.kind != Stage::Kind::step) return;
  constants_current_ = true;
  // Counting from a typical temperature keeps the product with the matrix accurate.
  base_temperature_ = largest_magnitude(problem_.mesh.comm, stage_.start->temperature);
  const Vector uniform(pattern_.rows(), base_temperature_);
  State at = state(0.0, uniform);
  constant_fault_ = {};
  at.fault = &constant_fault_;
  const auto assemble = [&](const auto& terms, std::optional<LocalMatrix>& matrix) {
    if (matrix && !values_change_matrix_) return;
    matrix.reset();
    for (const auto& term : terms) {
      if (!is_constant(*term) || !term->traits().has_matrix) continue;
      if (!matrix) matrix.emplace(pattern_);
      term->add_matrix(at, 1.0, *matrix);
    }
  };
  assemble(problem_.physics.terms, constant_matrix_);
  assemble(problem_.physics.storage, constant_mass_);
  constant_load_.assign(pattern_.rows(), 0.0);
  for (const auto& term : problem_.physics.terms) {
    // A term that only moves heat about is zero at a uniform temperature.
    if (is_constant(*term) && !term->account().empty()) term->add_residual(at, 1.0, constant_load_);
  }
}

State StageEquations::storage_state(std::span<const double> temperature) const {
  return {stage_.storage_time, temperature, values_, stage_.start->temperature};
}

Vector StageEquations::control(std::span<const double> temperature,
                               Controllers::Derivatives* derivatives) {
  if (problem_.controllers->empty()) return {};
  return problem_.controllers->act(stage_, temperature, values_, derivatives);
}

void StageEquations::add_stored(std::span<const double> temperature, double scale, Vector& share,
                                Fault* fault) {
  if (constant_mass_) {
    constant_mass_->apply(difference(temperature, stage_.start->temperature), share, scale);
  }
  State at = storage_state(temperature);
  at.fault = fault;
  for (const auto& term : problem_.physics.storage) {
    if (!is_constant(*term)) term->add_residual(at, scale, share);
  }
}

Vector StageEquations::residual(std::span<const double> temperature, Vector& share, Fault* fault) {
  Vector memory = control(temperature);
  const Timed timed(statistics_.assembly_seconds);
  assemble_constant_terms();
  const bool is_step = stage_.kind == Stage::Kind::step;
  State at = state(stage_.time, temperature);
  // A load that no temperature can change, even through a controller, holds for the whole stage.
  const auto is_steady_load = [&](const Term& term) {
    const Traits& traits = term.traits();
    return !traits.has_matrix && !traits.nonlocal &&
           (problem_.controllers->empty() || !traits.varies);
  };
  if (!history_) {
    history_fault_ = is_step ? constant_fault_ : Fault();
    at.fault = &history_fault_;
    history_ = is_step ? constant_load_ : Vector(pattern_.rows());
    if (stage_.earlier != nullptr) {
      add_stored(stage_.earlier->temperature, -stage_.carry * stage_.rate, *history_, nullptr);
    }
    for (const auto& term : problem_.physics.terms) {
      if (!is_constant(*term) && is_steady_load(*term)) term->add_residual(at, 1.0, *history_);
    }
  }
  share = *history_;
  at.fault = fault;
  if (fault != nullptr) fault->include(history_fault_);
  if (is_step) {
    add_stored(temperature, stage_.rate, share, fault);
    if (constant_matrix_) {
      rise_.assign(temperature.begin(), temperature.end());
      for (double& value : rise_) value -= base_temperature_;
      constant_matrix_->apply(rise_, share);
    }
  }
  for (const auto& term : problem_.physics.terms) {
    if (!is_constant(*term) && !is_steady_load(*term)) term->add_residual(at, 1.0, share);
  }
  return memory;
}

bool StageEquations::jacobian_is_final() const {
  return !problem_.traits.nonlinear && !problem_.traits.matrix_varies &&
         jacobian_rate_ == stage_.rate;
}

bool StageEquations::jacobian_recurs() const {
  return stage_.kind == Stage::Kind::step && jacobian_is_final() && !values_change_matrix_;
}

bool StageEquations::adopt_jacobian(const StageEquations& other) {
  if (version_ == other.version_) return true;
  if (problem_.mesh.comm.any(jacobian_->values != other.jacobian_->values)) return false;
  version_ = other.version_;
  own_jacobian_ = other.own_jacobian_;
  jacobian_ = other.jacobian_;
  return true;
}

Vector StageEquations::stored_difference(std::span<const double> temperature,
                                         std::span<const double> other, double factor) {
  const Timed timed(statistics_.assembly_seconds);
  Vector share(pattern_.rows());
  add_stored(temperature, stage_.rate, share, nullptr);
  if (factor != 0.0) add_stored(other, factor * stage_.rate, share, nullptr);
  return share;
}

void StageEquations::assemble_jacobian(std::span<const double> temperature,
                                       Linearisation linearisation, LocalMatrix& matrix) {
  const Timed timed(statistics_.assembly_seconds);
  assemble_constant_terms();
  const bool is_step = stage_.kind == Stage::Kind::step;
  if (is_step && constant_matrix_) {
    std::ranges::copy(constant_matrix_->values, matrix.values.begin());
  } else {
    matrix.clear();
  }
  State at = state(stage_.time, temperature);
  at.linearisation = linearisation;
  for (const auto& term : problem_.physics.terms) {
    if (!is_constant(*term)) term->add_matrix(at, 1.0, matrix);
  }
  if (is_step) {
    if (constant_mass_) add_scaled(matrix.values, stage_.rate, constant_mass_->values);
    for (const auto& term : problem_.physics.storage) {
      if (!is_constant(*term)) term->add_matrix(storage_state(temperature), stage_.rate, matrix);
    }
  }
  for (const std::int32_t node : problem_.idle_nodes)
    matrix.values[pattern_.find(node, node)] = 1.0;
}

const LocalMatrix& StageEquations::jacobian(std::span<const double> temperature,
                                            Linearisation linearisation, double shift) {
  if (jacobian_is_final()) return *jacobian_;
  if (jacobian_ == nullptr || own_jacobian_.use_count() > 1) {
    own_jacobian_ = std::make_shared<LocalMatrix>(pattern_);
    jacobian_ = own_jacobian_.get();
  }
  assemble_jacobian(temperature, linearisation, *jacobian_);
  for (std::int32_t node = 0; shift > 0.0 && std::cmp_less(node, pattern_.rows()); ++node) {
    jacobian_->values[pattern_.find(node, node)] *= 1.0 + shift;
  }
  jacobian_rate_ = stage_.rate;
  version_ = jacobian_is_final() ? scramble(epoch_ ^ std::bit_cast<std::uint64_t>(stage_.rate))
                                 : new_version();
  return *jacobian_;
}

const LocalMatrix& StageEquations::mass(std::span<const double> temperature,
                                        std::optional<LocalMatrix>& workspace) {
  const Timed timed(statistics_.assembly_seconds);
  assemble_constant_terms();
  const auto& storage = problem_.physics.storage;
  if (constant_mass_ &&
      std::ranges::all_of(storage, [&](auto& term) { return is_constant(*term); })) {
    return *constant_mass_;
  }
  if (constant_mass_) {
    workspace = constant_mass_;
  } else if (workspace) {
    workspace->clear();
  } else {
    workspace.emplace(pattern_);
  }
  for (const auto& term : storage) {
    if (!is_constant(*term)) term->add_matrix(storage_state(temperature), 1.0, *workspace);
  }
  return *workspace;
}

void StageEquations::sensitivity(std::span<const double> temperature, Triplets& into) {
  const Timed timed(statistics_.assembly_seconds);
  into.clear();
  for (const auto& term : problem_.physics.terms) {
    term->add_sensitivity(state(stage_.time, temperature), 1.0, into);
  }
  if (stage_.kind != Stage::Kind::step) return;
  for (const auto& term : problem_.physics.storage) {
    term->add_sensitivity(storage_state(temperature), stage_.rate, into);
    if (stage_.earlier == nullptr) continue;
    term->add_sensitivity(storage_state(stage_.earlier->temperature), -stage_.carry * stage_.rate,
                          into);
  }
}

}  // namespace backheat
