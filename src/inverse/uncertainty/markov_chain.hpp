#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "algebra/dense.hpp"

// Hamiltonian Monte Carlo within a box. Nothing here communicates.
namespace backheat {

struct Density {
  /// Minus its logarithm at a point, with the gradient of that. Infinite where it is zero.
  std::function<double(const Vector& x, Vector& gradient)> energy;
  Vector lower;
  Vector upper;
  Vector mode;
  Matrix root;  ///< W, where W W^T is about its covariance
};

/// Its random numbers come from its number and its iteration alone, so it is the same on any rank,
/// and after any pause.
class MarkovChain {
 public:
  /// Takes one more step. Those of the warm-up fit the step size, and are not kept.
  void advance(const Density& density);
  std::size_t draw_count() const { return x.empty() ? 0 : draws.size() / x.size(); }

  static constexpr std::int64_t warm_up = 150;

  std::uint64_t number = 0;
  std::int64_t iterations = 0;
  double step_size = 0.7;
  double acceptance_sum = 0.0;  ///< over the kept steps
  Vector x;                     ///< empty before the first step
  Vector draws;                 ///< one point after another

 private:
  double energy_ = 0.0;  // at x, unless the gradient is empty
  Vector gradient_;
};

/// Of one value, from its draws in some chains of equal length (Gelman and Rubin's ratio on halves
/// of chains, and Geyer's sum of correlations). Both take ranks, so that tails do not sway them.
struct Mixing {
  double r_hat = 0.0;
  double effective_draws = 0.0;
};
Mixing mixing_of(const std::vector<Vector>& chains);

}  // namespace backheat
