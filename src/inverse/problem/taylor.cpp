#include "inverse/problem/taylor.hpp"

#include <algorithm>
#include <cmath>

#include "inverse/problem/misfit.hpp"

namespace backheat {
namespace {

// The best order over two successive halvings. Long steps feel higher terms or a kink, and short
// ones the solvers' tolerances; a wrong gradient shows order 1 from where it dominates to the end,
// so only steps whose remainder is a small part of the change count.
double order_of(const TaylorTest& test, double slope) {
  double best = 0.0;
  double fallback = 0.0;
  for (std::size_t k = 2; k < test.lengths.size(); ++k) {
    const double order = std::min(std::log2(test.remainders[k - 2] / test.remainders[k - 1]),
                                  std::log2(test.remainders[k - 1] / test.remainders[k]));
    if (!std::isfinite(order)) continue;
    fallback = order;
    const bool is_small = test.remainders[k] < 1e-3 * std::abs(slope) * test.lengths[k];
    if (is_small && std::abs(order - 2.0) < std::abs(best - 2.0)) best = order;
  }
  return best > 0.0 ? best : fallback;
}

}  // namespace

std::vector<TaylorTest> test_gradient(Model& model) {
  const Communicator comm = model.comm();
  model.set_accuracy(1e-11);
  Misfit misfit(model, true);
  misfit.find_scales();
  const Variables& variables = misfit.variables();
  // The guess may lie on a bound, at a kink or at the minimum, so the test is taken beside it.
  const Matrix random = model.unknowns().random(7, 2);
  Vector x = variables.guess();
  Vector inward(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    const double above = variables.upper()[i] - x[i];
    const double below = x[i] - variables.lower()[i];
    inward[i] = above >= std::min(below, 1.0) ? std::min(above, 1.0) : -std::min(below, 1.0);
    x[i] += 0.02 * inward[i] * (1.0 + 0.5 * std::tanh(random(i, 0)));
  }
  misfit.visit(x);
  const Vector gradient = misfit.gradient();
  std::vector<TaylorTest> tests;
  Matrix directions;
  for (const Variables::Family& family : variables.families()) {
    if (family.is_held) continue;
    // Uphill in every value, so that the slope is not lost in cancellation.
    Vector direction(x.size());
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (&variables.family_of(i) == &family)
        direction[i] =
            std::copysign(inward[i] * (0.4 + 0.2 * std::tanh(random(i, 1))), gradient[i]);
    }
    directions.append(Matrix(direction));
    tests.push_back({family.path});
  }
  const Matrix responses = misfit.apply(directions);
  // Within their tolerance, solves depend on the factor that the one before has left. So the point
  // is solved again as its neighbours will be: after one of them.
  Vector beside = x;
  add_scaled(beside, 1e-4, inward);
  misfit.visit(beside);
  misfit.visit(x);
  const Vector residual = misfit.residual();

  for (std::size_t k = 0; k < tests.size(); ++k) {
    TaylorTest& test = tests[k];
    const double slope = 2.0 * dot(comm, gradient, directions.column(k));
    const double response = dot(comm, responses.column(k), responses.column(k));
    const double tangent_slope = 2.0 * dot(comm, residual, responses.column(k));
    const double greatest = 2.0 * std::sqrt(response * dot(comm, residual, residual));
    test.adjoint_gap =
        greatest > 0.0 ? std::abs(slope - tangent_slope) / greatest : std::abs(slope);
    bool has_moved = false;
    for (double length = 0.016; test.lengths.size() < 14; length *= 0.5) {
      Vector moved = x;
      add_scaled(moved, length, directions.column(k));
      misfit.visit(moved);
      // f(x + h d) - f(x), without the cancellation of two large sums
      const Vector change = difference(misfit.residual(), residual);
      const double rise = 2.0 * dot(comm, residual, change) + dot(comm, change, change);
      has_moved |= dot(comm, change, change) > 1e-22 * misfit.chi2();
      test.lengths.push_back(length);
      test.remainders.push_back(std::abs(rise - length * slope));
      test.order = order_of(test, slope);
      const bool is_small = test.remainders.back() < 1e-3 * std::abs(slope) * length;
      if (is_small && std::abs(test.order - 2.0) < 0.05) break;
    }
    test.has_effect = has_moved;
  }
  return tests;
}

}  // namespace backheat
