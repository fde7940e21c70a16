#pragma once

#include <span>

#include "solve/nonlinear/stage_equations.hpp"

namespace backheat {

/// Pseudo-transient continuation, for a steady state that Newton's method cannot reach. Each
/// iteration solves with J + shift * diag(J), which is a step in time for a body whose heat
/// capacity follows the diagonal. The shift falls as the steps shrink, so that the last are
/// Newton's.
class Continuation {
 public:
  Continuation();

  double shift() const { return shift_; }
  /// Whether the shift is down to rounding.
  bool is_over() const;
  /// Sets the next shift from the largest change of the last step. Both arguments are in K.
  void update(double step, double hottest);

 private:
  double shift_;
};

/// Whether a sink's coefficient depends on the temperature, so that it may vanish somewhere.
bool has_variable_sink(const Physics& physics);
/// Whether all sinks together have next to no slope at a temperature, as natural convection has
/// at its ambient. The Jacobian is then singular. Collective.
bool sinks_are_flat(const StageEquations& equations, std::span<const double> temperature);

}  // namespace backheat
