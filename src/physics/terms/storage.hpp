#pragma once

#include <functional>
#include <vector>

#include "physics/property.hpp"
#include "physics/term.hpp"

namespace backheat {

/// The heat stored between state.previous and state.temperature, in joules: r_a = the integral of
/// phi_a (the integral of C dT). A difference of enthalpies, so energy is conserved however C
/// varies. Its derivative in state.previous is minus its matrix at that temperature.
class Storage final : public Term {
 public:
  /// The temperatures at which C has kinks that move with the unknowns.
  using MovingBreakpoints = std::function<std::vector<double>(const State&)>;

  Storage(const Mesh& mesh, int block, Property capacity, bool lumped,
          MovingBreakpoints moving = {});

  double add_residual(const State& state, double scale, std::span<double> r) const override;
  void add_matrix(const State& state, double scale, LocalMatrix& matrix) const override;
  void add_sensitivity(const State& state, double scale, Triplets& sensitivity) const override;

 private:
  std::vector<double> breakpoints_at(const State& state) const;
  template <class Visit>
  void integrate_in_temperature(const State& state, const std::vector<double>& breakpoints,
                                const Visit& visit) const;

  Property capacity_;
  std::vector<double> breakpoints_;
  MovingBreakpoints moving_;
  int gauss_count_ = 3;  // points of the rule in temperature
  mutable Batch batch_;
  mutable Vector from_;
  mutable Vector to_;
  mutable Vector width_;
  mutable Vector inner_;
  mutable Vector sum_;
};

}  // namespace backheat
