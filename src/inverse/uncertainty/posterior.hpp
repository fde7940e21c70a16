#pragma once

#include <functional>

#include "inverse/problem/misfit.hpp"
#include "inverse/problem/regulariser.hpp"

// The Laplace approximation at the misfit's point: the scaled variables are Gaussian, with the
// covariance H^-1 = (J^T J + weight * P)^-1 for residuals of unit variance.
namespace backheat {

struct PosteriorRequest {
  Vector free;  ///< 1 for each owned variable that may move, and 0 for the others
  /// Of the penalty; with `choose_weight`, only its rough size.
  double weight = 0.0;
  /// If set, picks the weight from the eigenvalues of J^T J relative to P.
  std::function<double(const Vector&)> choose_weight;
  /// How the residual moves with one standard deviation of each uncertain input.
  Matrix inputs;
  /// The gradients, in the owned variables, of further quantities whose variances are wanted.
  Matrix functionals;
  bool wants_variances = true;
  bool wants_step = false;
  double noise_variance = 1.0;  ///< of a residual, roughly
};

struct Posterior {
  Vector variances;  ///< owned; infinite where neither the data nor the penalty has a say
  Matrix shifts;     ///< -H^-1 J^T inputs, with owned rows
  /// The diagonal of H^-1 J^T J: the share of each owned value that its own truth decides.
  Vector resolution;
  Vector information;          ///< the eigenvalues of J^T J relative to weight * P, falling
  double effective_dof = 0.0;  ///< the sum of the resolution
  Matrix covariance;           ///< of all the variables in rank order, if it was formed
  Matrix root;                 ///< W with covariance = W W^T, if that was formed
  /// From the point to the posterior's mean, with owned rows. Empty unless it was asked for and
  /// could be found.
  Vector step;
  bool is_cut_short = false;
  Vector functional_variances;
};

/// From the whole of J. Collective.
Posterior dense_posterior(Misfit& misfit, const Regulariser& regulariser,
                          const PosteriorRequest& request);

/// How many directions of a low-rank posterior go in one block.
constexpr std::size_t block_width(std::size_t rank) {
  return rank >= 96 ? 32 : rank >= 32 ? 16 : 4;
}

/// From at most `rank` directions, each of which costs one product with J and one with its
/// transpose. Information that is left out can only widen the error bars. Collective.
Posterior low_rank_posterior(Misfit& misfit, const Regulariser& regulariser,
                             const PosteriorRequest& request, std::size_t rank);

}  // namespace backheat
