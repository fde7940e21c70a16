#pragma once

#include <petscsnes.h>

#include <functional>

namespace backheat {

/// The line search of type backheat_energy, on the step x - s y. It takes the step whole if that
/// halves the residual. Otherwise s goes to where the residual is about normal to the step: the
/// minimum along it of the energy, which exists for storage and radiation however steep they are,
/// so that Newton's method cannot cycle there.
class EnergyLineSearch {
 public:
  static constexpr const char* type = "backheat_energy";

  /// What the search asks of the equations.
  struct Equations {
    /// Whether every coefficient was in range at the last evaluation.
    std::function<bool()> is_in_range;
    /// Whether a step needs no search, as one of linear equations does. Collective.
    std::function<bool(Vec step)> is_safe;
    std::function<void()> on_whole_step;
  };

  explicit EnergyLineSearch(Equations equations) : equations_(std::move(equations)) {}
  EnergyLineSearch(const EnergyLineSearch&) = delete;
  EnergyLineSearch& operator=(const EnergyLineSearch&) = delete;

  /// Makes this the line search of a solver, which it must outlive.
  void install(SNES snes);

 private:
  static PetscErrorCode create(SNESLineSearch search);
  void apply(SNESLineSearch search);

  Equations equations_;
  int short_steps_ = 0;  // in a row
};

}  // namespace backheat
