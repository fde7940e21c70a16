#include <algorithm>
#include <cmath>

#include "algebra/box_quadratic.hpp"
#include "inverse/methods/subproblem.hpp"
#include "inverse/uncertainty/posterior.hpp"

namespace backheat {
namespace {

// W with W W^T = H^-1. The unit diagonal makes it the same in any units, and a direction without
// curvature gets the huge variance that rounding allows.
Matrix inverse_root(Matrix hessian) {
  Vector scales(hessian.rows());
  for (std::size_t i = 0; i < scales.size(); ++i) scales[i] = 1.0 / std::sqrt(hessian(i, i));
  hessian.scale_rows(scales);
  hessian = hessian.transposed();
  hessian.scale_rows(scales);
  Spectrum spectrum = symmetric_spectrum(std::move(hessian));
  for (std::size_t k = 0; k < scales.size(); ++k) {
    scale(spectrum.vectors.column(k),
          1.0 / std::sqrt(std::max(spectrum.values[k], 1e-14 * spectrum.values[0])));
  }
  spectrum.vectors.scale_rows(scales);
  return std::move(spectrum.vectors);
}

Vector information_of(const Matrix& curvature, const Matrix& root) {
  Vector shares = symmetric_spectrum(transposed_product(root, product(curvature, root))).values;
  for (double& share : shares) share = std::max(share, 0.0) / std::max(1.0 - share, 1e-15);
  return shares;
}

}  // namespace

Posterior dense_posterior(Misfit& misfit, const Regulariser& regulariser,
                          const PosteriorRequest& request) {
  const Variables& variables = misfit.variables();
  const ReducedProblem whole = whole_problem(misfit, regulariser);
  const Vector free = variables.gathered(request.free);
  Vector variances(free.size());
  std::vector<std::size_t> kept;
  for (std::size_t i = 0; i < free.size(); ++i) {
    if (free[i] == 0.0) continue;
    variances[i] = HUGE_VAL;
    if (whole.curvature(i, i) + request.weight * whole.penalty(i, i) > 0.0) kept.push_back(i);
  }
  const Matrix curvature = principal_part(whole.curvature, kept);
  const auto root_at = [&](double at) {
    Matrix hessian = curvature;
    add_scaled(hessian, at, principal_part(whole.penalty, kept));
    return inverse_root(std::move(hessian));
  };
  double weight = request.weight;
  Matrix root = root_at(weight);
  if (request.choose_weight) {
    Vector ratios = information_of(curvature, root);
    scale(ratios, request.weight);
    weight = request.choose_weight(ratios);
    root = root_at(weight);
  }

  Posterior posterior{.covariance = Matrix(free.size(), free.size()),
                      .root = Matrix(free.size(), kept.size())};
  if (request.weight > 0.0) posterior.information = information_of(curvature, root);
  const Matrix inverse = product(root, root.transposed());
  Vector resolution(free.size());
  for (std::size_t j = 0; j < kept.size(); ++j) {
    for (std::size_t i = 0; i < kept.size(); ++i)
      posterior.covariance(kept[i], kept[j]) = inverse(i, j);
    posterior.root.set_rows(kept[j], root.some_rows(j, 1));
    variances[kept[j]] = inverse(j, j);
    resolution[kept[j]] = dot(inverse.column(j), curvature.column(j));
    posterior.effective_dof += resolution[kept[j]];
  }
  const Matrix functionals = variables.gathered(request.functionals);
  for (std::size_t j = 0; j < functionals.columns(); ++j) {
    const auto gradient = functionals.column(j);
    double& variance = posterior.functional_variances.emplace_back(
        dot(gradient, product(posterior.covariance, gradient)));
    for (std::size_t i = 0; i < free.size(); ++i) {
      if (gradient[i] != 0.0 && std::isinf(variances[i])) variance = HUGE_VAL;
    }
  }
  posterior.variances = variables.owned_part(variances);
  posterior.resolution = variables.owned_part(resolution);
  posterior.shifts = product(posterior.covariance,
                             transposed_product(misfit.comm(), misfit.jacobian(), request.inputs))
                         .some_rows(variables.first_owned(), variables.size());
  scale(posterior.shifts.values(), -1.0);
  if (request.wants_step) {
    posterior.step = variables.owned_part(product(posterior.covariance, whole.gradient(weight)));
    scale(posterior.step, -1.0);
  }
  return posterior;
}

}  // namespace backheat
