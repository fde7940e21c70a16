// Block Golub-Kahan from a random start builds an orthonormal basis Q of data and a basis V of
// variables with V^T A V = I, for the prior's precision A. Keeping only the data in Q,
//   H^-1 = V (I + G G^T)^-1 V^T + (A^-1 - V V^T),  G = V^T J^T Q.
#include <algorithm>
#include <cmath>

#include "inverse/uncertainty/prior.hpp"

namespace backheat {
namespace {

using Metric = std::function<Matrix(const Matrix&)>;

// Adds to an orthonormal basis what is new in a block, and returns the added columns.
Matrix extend(Matrix& basis, Matrix block, const Metric& metric, Communicator comm) {
  const auto remove = [&](const Matrix& known, Matrix& from) {
    for (int pass = 0; pass < 2 && known.columns() > 0; ++pass) {
      add_scaled(from, -1.0, product(known, transposed_product(comm, known, metric(from))));
    }
  };
  const Matrix before = transposed_product(comm, block, metric(block));
  remove(basis, block);
  Matrix added(block.rows(), 0);
  for (std::size_t j = 0; j < block.columns(); ++j) {
    Matrix column = block.some_columns(j, 1);
    remove(added, column);
    const double square = dot(comm, column.values(), metric(column).values());
    if (!(square > 1e-20 * before(j, j))) continue;
    scale(column.values(), 1.0 / std::sqrt(square));
    added.append(column);
  }
  basis.append(added);
  return added;
}

class LowRank {
 public:
  LowRank(Misfit& misfit, const Regulariser& regulariser, const PosteriorRequest& request)
      : misfit_(misfit),
        request_(request),
        comm_(misfit.comm()),
        prior_(misfit.variables(), regulariser, request),
        data_(misfit.residual().size(), 0),
        basis_(misfit.variables().size(), 0) {}

  void explore(std::size_t rank) {
    const auto data_count = static_cast<std::size_t>(misfit_.data_count());
    // An adjoint for each datum costs no more, and leaves nothing out.
    if (data_count <= rank) return take(unit_data());
    const std::size_t width = block_width(rank);
    // A prior is one datum among thousands, which random directions would all but miss.
    Matrix block = request_.inputs;
    block.append(misfit_.prior_rows());
    if (request_.wants_step) block.append(Matrix(misfit_.residual()));
    data_.reserve(data_.rows(), rank + block.columns());
    basis_.reserve(basis_.rows(), rank + block.columns());
    Matrix directions = prior_.solve(misfit_.variables().unknowns().random(2, width));
    for (std::size_t used = 0; used < rank && directions.columns() > 0;) {
      directions = directions.some_columns(0, std::min(directions.columns(), rank - used));
      used += directions.columns();
      block.append(misfit_.apply(directions));
      take(std::exchange(block, {}));
      directions = latest_.some_columns(0, std::min(width, latest_.columns()));
      // What is still unseen is weaker than the last block, and then moves no std by more than 2%.
      if (!request_.choose_weight && unseen_ < 0.03) break;
    }
  }

  Posterior conclude() {
    Matrix coupling(basis_.columns(), data_.columns());
    for (std::size_t j = 0; j < couplings_.size(); ++j) {
      std::ranges::copy(couplings_[j], coupling.column(j).begin());
    }
    const SingularValues modes = singular_values(std::move(coupling));
    const Matrix seen =
        transposed_product(modes.right, transposed_product(comm_, data_, request_.inputs));
    const Vector left =
        transposed_product(modes.right, transposed_product(comm_, data_, misfit_.residual()));
    data_ = {};
    Posterior posterior{Vector(basis_.rows()), {}, Vector(basis_.rows())};
    Vector& ratios = posterior.information;
    for (const double value : modes.values) ratios.push_back(value * value);
    double factor = 1.0;  // of the final weight over the prior's
    if (request_.choose_weight) {
      Vector absolute = ratios;
      scale(absolute, request_.weight);
      factor = request_.choose_weight(absolute) / request_.weight;
      scale(ratios, 1.0 / factor);
    }
    posterior.is_cut_short = unseen_ > 0.3 * factor;

    Vector inside(basis_.rows());
    Vector gains;
    constexpr std::size_t width = 8;
    for (std::size_t first = 0; first < ratios.size(); first += width) {
      const Matrix shapes =
          product(basis_, modes.left.some_columns(first, std::min(width, ratios.size() - first)));
      const Matrix duals = prior_.apply(shapes);
      for (std::size_t k = 0; k < shapes.columns(); ++k) {
        const double ratio = ratios[first + k];
        gains.push_back(-modes.values[first + k] / (factor * (1.0 + ratio)));
        posterior.effective_dof += ratio / (1.0 + ratio);
        for (std::size_t i = 0; i < inside.size(); ++i) {
          posterior.variances[i] += shapes(i, k) * shapes(i, k) / (1.0 + ratio);
          inside[i] += shapes(i, k) * duals(i, k);
          posterior.resolution[i] += shapes(i, k) * duals(i, k) * ratio / (1.0 + ratio);
        }
      }
    }
    if (request_.wants_variances) {
      add_scaled(posterior.variances, 1.0, prior_.variances_outside(basis_, inside));
    }
    scale(posterior.variances, 1.0 / factor);
    posterior.functional_variances = functional_variances(modes.left, ratios, factor);
    Matrix amounts = seen;
    amounts.scale_rows(gains);
    posterior.shifts = product(basis_, product(modes.left, amounts));
    if (request_.wants_step && !posterior.is_cut_short) {
      // The gradient along each mode: J^T r from the data, and A d from the prior.
      const Matrix departure(difference(misfit_.point(), misfit_.variables().guess()));
      Vector step = transposed_product(
          modes.left, transposed_product(comm_, basis_, prior_.apply(departure).values()));
      for (std::size_t k = 0; k < step.size(); ++k)
        step[k] = gains[k] * left[k] - step[k] / (1.0 + ratios[k]);
      posterior.step = product(basis_, product(modes.left, step));
    }
    return posterior;
  }

 private:
  // g^T H^-1 g: along the modes of V, and then under the prior for what is outside V.
  Vector functional_variances(const Matrix& modes, const Vector& ratios, double factor) const {
    if (request_.functionals.columns() == 0) return {};
    Matrix rest = request_.functionals;
    rest.scale_rows(request_.free);
    const Matrix along = transposed_product(modes, transposed_product(comm_, basis_, rest));
    add_scaled(rest, -1.0, prior_.apply(product(basis_, product(modes, along))));
    const Matrix solved = prior_.solve(rest);
    Vector variances;
    for (std::size_t j = 0; j < rest.columns(); ++j) {
      double sum = dot(comm_, rest.column(j), solved.column(j));
      for (std::size_t k = 0; k < ratios.size(); ++k)
        sum += along(k, j) * along(k, j) / (1.0 + ratios[k]);
      variances.push_back(sum / factor);
    }
    return variances;
  }

  Matrix unit_data() const {
    const auto first = comm_.offset(static_cast<std::int64_t>(data_.rows()));
    Matrix units(data_.rows(), static_cast<std::size_t>(misfit_.data_count()));
    for (std::size_t i = 0; i < units.rows(); ++i) units(i, first + i) = 1.0;
    return units;
  }

  // V grows to hold A^-1 J^T Q, so later columns of V do not couple to these data.
  void take(Matrix block) {
    const Matrix added = extend(data_, std::move(block), std::identity(), comm_);
    const std::size_t old = basis_.columns();
    latest_ = {};
    unseen_ = 0.0;
    if (added.columns() == 0) return;
    Matrix gradients = misfit_.apply_transpose(added);
    gradients.scale_rows(request_.free);
    Matrix fresh = gradients;
    add_scaled(fresh, -1.0,
               prior_.apply(product(basis_, transposed_product(comm_, basis_, gradients))));
    latest_ = extend(
        basis_, prior_.solve(std::move(fresh)), [&](const Matrix& x) { return prior_.apply(x); },
        comm_);
    const Matrix coupling = transposed_product(comm_, basis_, gradients);
    for (std::size_t j = 0; j < coupling.columns(); ++j) {
      const auto column = coupling.column(j);
      couplings_.emplace_back(column.begin(), column.end());
      unseen_ = std::max(unseen_, dot(column.subspan(old), column.subspan(old)));
    }
    if (data_.columns() >= static_cast<std::size_t>(misfit_.data_count())) unseen_ = 0.0;
  }

  Misfit& misfit_;
  const PosteriorRequest& request_;
  Communicator comm_;
  Prior prior_;
  Matrix data_;                    // Q
  Matrix basis_;                   // V
  Matrix latest_;                  // the last block of V
  std::vector<Vector> couplings_;  // the columns of G
  double unseen_ = 0.0;            // the most information in a direction of the last block
};

}  // namespace

Posterior low_rank_posterior(Misfit& misfit, const Regulariser& regulariser,
                             const PosteriorRequest& request, std::size_t rank) {
  LowRank approximation(misfit, regulariser, request);
  approximation.explore(rank);
  return approximation.conclude();
}

}  // namespace backheat
