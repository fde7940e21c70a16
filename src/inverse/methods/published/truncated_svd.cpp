// The departure from the guess is confined to the leading singular vectors of the sensitivity,
// which is formed again at each iterate of a nonlinear model. Bounds are not imposed on the
// solution of the linear problem; it is only clipped to them.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "inverse/methods/optimiser.hpp"

namespace backheat {
namespace {

// The lowest rank that reaches the noise, or without noise the one that cross-validation prefers.
// explained[k] is what vector k takes off chi^2.
std::size_t choose_rank(const Optimiser& optimiser, const Vector& explained, double chi2) {
  const double count = optimiser.misfit.data_count();
  const double goal = optimiser.misfit.model().data().has_noise ? chi2_to_stop_at(optimiser.misfit)
                                                                : chi2_goal(optimiser);
  std::size_t best = 0;
  double best_score = HUGE_VAL;
  for (std::size_t rank = 1; rank <= explained.size(); ++rank) {
    chi2 -= explained[rank - 1];
    if (chi2 <= goal) return rank;
    const double left = std::max(count - 1.4 * static_cast<double>(rank), 0.02 * count);
    if (chi2 / (left * left) >= best_score) continue;
    best_score = chi2 / (left * left);
    best = rank;
  }
  return best;
}

// `step` is the last one, from `x`, before any clipping.
void conclude(Optimiser& optimiser, std::size_t rank, const Vector& x, const Vector& step) {
  const Variables& variables = optimiser.misfit.variables();
  if (static_cast<int>(rank) < optimiser.settings.rank.value_or(0)) {
    optimiser.log.warn(fmt::format("inverse.rank is {}, but the data determine only {} directions.",
                                   *optimiser.settings.rank, rank));
  }
  bool is_clipped = false;
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double aim = x[i] + step[i];
    is_clipped |=
        std::abs(aim - std::clamp(aim, variables.lower()[i], variables.upper()[i])) > 1e-9;
  }
  if (variables.comm().any(is_clipped)) {
    optimiser.log.warn(
        "The solution of the truncated SVD was clipped to its bounds, which spoils the fit; the "
        "default method finds the best one within them.");
  }
  optimiser.finish(true, fmt::format("it found the solution of rank {}", rank));
}

void run(Optimiser& optimiser) {
  Misfit& misfit = optimiser.misfit;
  const Variables& variables = misfit.variables();
  const Communicator comm = misfit.comm();
  Vector sought(variables.size());
  for (std::size_t i = 0; i < sought.size(); ++i)
    sought[i] = variables.family_of(i).is_held ? 0 : 1;
  sought = variables.gathered(sought);
  std::size_t rank = 0;
  while (!optimiser.is_exhausted()) {
    const Vector x = misfit.point();
    Matrix jacobian = misfit.jacobian();
    for (std::size_t j = 0; j < sought.size(); ++j) scale(jacobian.column(j), sought[j]);
    const SingularValues svd = singular_values(comm, jacobian);
    // What the linearised model must explain, counted from the guess.
    Vector wanted = product(jacobian, variables.gathered(difference(x, variables.guess())));
    add_scaled(wanted, -1.0, misfit.residual());
    Vector amounts = transposed_product(svd.right, transposed_product(comm, jacobian, wanted));
    Vector explained;
    for (std::size_t k = 0; k < amounts.size() && svd.values[k] > 1e-7 * svd.values[0]; ++k) {
      explained.push_back(std::pow(amounts[k] / svd.values[k], 2));
    }
    // Late in a search the rank may only rise, since its wavering alone could keep that going.
    constexpr int free_iterations = 8;
    const std::size_t least = optimiser.estimate.iterations() < free_iterations ? 0 : rank;
    rank = optimiser.settings.rank
               ? *optimiser.settings.rank
               : std::max(least, choose_rank(optimiser, explained, dot(comm, wanted, wanted)));
    rank = std::min(rank, explained.size());
    for (std::size_t k = 0; k < amounts.size(); ++k) {
      amounts[k] = k < rank ? amounts[k] / (svd.values[k] * svd.values[k]) : 0.0;
    }
    Vector step = variables.owned_part(product(svd.right, amounts));
    add_scaled(step, -1.0, difference(x, variables.guess()));
    if (!optimiser.try_step(x, step)) return;
    optimiser.record(fmt::format("rank {}", rank));
    const double moved = largest_magnitude(comm, difference(misfit.point(), x));
    if (misfit.model().is_linear() || moved <= optimiser.settings.tolerance.value_or(1e-6) *
                                                   largest_magnitude(comm, misfit.point())) {
      return conclude(optimiser, rank, x, step);
    }
  }
}

}  // namespace

extern const Method truncated_svd_method{.name = "truncated-svd", .run = run, .is_dense = true};

}  // namespace backheat
