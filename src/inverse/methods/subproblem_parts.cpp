#include "inverse/methods/subproblem_parts.hpp"

#include <algorithm>
#include <cmath>

namespace backheat {

Vector best_amounts(const ReducedProblem& problem, double weight, double damping) {
  for (;; damping = std::max(100.0 * damping, 1e-12)) {
    Matrix amounts(problem.gradient(weight));
    scale(amounts.values(), -1.0);
    if (solve_positive(problem.hessian(weight, damping), amounts)) return amounts.values();
    if (!(damping < 1e6)) throw NotConverged("the sensitivities are not finite numbers");
  }
}

double gain_of(const ReducedProblem& problem, const Vector& amounts, double weight) {
  return -2.0 * dot(problem.gradient(weight), amounts) -
         dot(amounts, product(problem.hessian(weight, 0.0), amounts));
}

void add_border(Matrix& matrix, const Matrix& border) {
  const std::size_t old = matrix.rows();
  Matrix grown(border.rows(), old);
  grown.set_rows(0, matrix);
  grown.set_rows(old, border.some_rows(0, old).transposed());
  grown.append(border);
  matrix = std::move(grown);
}

Matrix inverse_of_hessian(const ReducedProblem& problem, double weight) {
  for (double damping = 1e-12;; damping *= 100.0) {
    Matrix inverse = Matrix::identity(problem.slope.size());
    if (problem.slope.empty() || solve_positive(problem.hessian(weight, damping), inverse))
      return inverse;
    if (!(damping < 1e6)) throw NotConverged("the sensitivities are not finite numbers");
  }
}

Vector curvature_of_logarithms(const Variables& variables, const Vector& penalty_gradient) {
  Vector curvature(penalty_gradient.size());
  for (std::size_t i = 0; i < curvature.size(); ++i) {
    if (variables.family_of(i).is_logarithmic) curvature[i] = std::abs(penalty_gradient[i]);
  }
  return curvature;
}

Vector free_variables(const Misfit& misfit, const Vector& gradient) {
  const Vector& x = misfit.point();
  Vector free(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    const bool is_on_ceiling = x[i] >= misfit.variables().upper()[i];
    const bool is_on_floor = x[i] <= misfit.variables().lower()[i];
    free[i] = (gradient[i] < 0.0 ? is_on_ceiling : is_on_floor) ? 0.0 : 1.0;
  }
  return free;
}

std::optional<Matrix> plain_directions(const Regulariser& regulariser, const Vector& free,
                                       Communicator comm) {
  std::vector<std::size_t> plain;
  for (std::size_t i = 0; i < free.size(); ++i) {
    if (free[i] > regulariser.covered()[i]) plain.push_back(i);
  }
  const std::int64_t total = comm.sum(std::ssize(plain));
  if (total > most_plain_variables) return std::nullopt;
  Matrix units(free.size(), total);
  std::int64_t column = comm.offset(std::ssize(plain));
  for (const std::size_t i : plain) units(i, column++) = 1.0;
  return units;
}

}  // namespace backheat
