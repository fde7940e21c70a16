// The departure from the guess is confined to the leading singular vectors of the sensitivity,
// which is formed again at each iterate of a nonlinear model. Bounds are not imposed on the
// solution of the linear problem; it is only clipped to them.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "inverse/search.hpp"

namespace backheat {
namespace {

// The lowest rank that reaches the noise, or without noise the one that cross-validation prefers.
// explained[k] is what vector k takes off chi^2.
std::size_t choose_rank(const Search& search, const Vector& explained, double chi2) {
  const double count = search.misfit.data_count();
  const double goal =
      search.misfit.model().data().has_noise ? chi2_to_stop_at(search.misfit) : chi2_goal(search);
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

}  // namespace

void truncated_svd(Search& search) {
  Misfit& misfit = search.misfit;
  const Variables& variables = misfit.variables();
  const Communicator comm = misfit.comm();
  Vector sought(variables.size());
  for (std::size_t i = 0; i < sought.size(); ++i)
    sought[i] = variables.family_of(i).is_held ? 0 : 1;
  sought = variables.gathered(sought);
  while (!search.is_exhausted()) {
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
    const std::size_t rank = search.settings.rank
                                 ? std::min<std::size_t>(*search.settings.rank, explained.size())
                                 : choose_rank(search, explained, dot(comm, wanted, wanted));
    for (std::size_t k = 0; k < amounts.size(); ++k) {
      amounts[k] = k < rank ? amounts[k] / (svd.values[k] * svd.values[k]) : 0.0;
    }
    Vector step = variables.owned_part(product(svd.right, amounts));
    add_scaled(step, -1.0, difference(x, variables.guess()));
    for (double length = 1.0; !search.try_visit(variables.moved(x, step, length)); length *= 0.5) {
      if (length > 1e-3) continue;
      misfit.visit(x);
      return search.finish(false, "the model has no solution along the step");
    }
    search.record(fmt::format("rank {}", rank));
    const double moved = largest_magnitude(comm, difference(misfit.point(), x));
    if (misfit.model().is_linear() || moved <= search.settings.tolerance.value_or(1e-6) *
                                                   largest_magnitude(comm, misfit.point())) {
      return search.finish(true, fmt::format("it found the solution of rank {}", rank));
    }
  }
}

}  // namespace backheat
