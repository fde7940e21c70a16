// For a draw from a prior of weight w, the penalty of the answer is on average its effective
// degrees of freedom over w (MacKay's rule). Here that is applied place by place: 1 / w = roughness
// / dof.
#include "inverse/uncertainty/local_prior.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

// Where the answer is flat, the prior keeps this share of the mean roughness.
constexpr double flat_share = 0.25;

// In space, time and temperature together.
int dimension_of(const Variables& variables, const Regulariser& prior) {
  int most = 1;
  for (const UnknownPart& part : variables.unknowns().parts()) {
    if (part.owned_count == 0 || prior.covered()[part.owned_offset] == 0.0) continue;
    most = std::max(most, part.dimension + (part.times.empty() ? 0 : 1));
  }
  return variables.comm().max(most);
}

}  // namespace

double fit_local_prior(Regulariser& prior, const Variables& variables, const Vector& x,
                       double effective_dof) {
  const Communicator comm = variables.comm();
  const double parts = dot(comm, prior.covered(), prior.masses());
  const double dof = std::max(1.0, effective_dof / parts);
  Matrix roughness(prior.roughness(x));
  roughness.scale_rows(prior.masses());
  const double mean = dot(comm, roughness.values(), prior.covered()) / parts;
  // It is spread over the length that the data resolve, since the top of a peak is flat.
  const double shift = std::pow(dof, 2.0 / dimension_of(variables, prior));
  Vector factors = prior.solve_shifted(shift, roughness).values();
  const auto weight_at = [&](double local) {
    return 1.0 / ((local + flat_share * mean) / dof + 1.0 / greatest_prior_weight);
  };
  const double weight = weight_at(mean);
  for (double& factor : factors) factor = weight_at(std::max(0.0, shift * factor)) / weight;
  prior.weigh_links(factors);
  return weight;
}

}  // namespace backheat
