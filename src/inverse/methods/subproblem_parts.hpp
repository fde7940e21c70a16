#pragma once

#include <optional>

#include "inverse/methods/subproblem.hpp"

// What a subproblem solver that works in a subspace is made of.
namespace backheat {

/// The amounts of each direction that solve a reduced problem, and what any amounts gain.
Vector best_amounts(const ReducedProblem& problem, double weight, double damping);
double gain_of(const ReducedProblem& problem, const Vector& amounts, double weight);
/// Adds rows and columns to a symmetric matrix; `border` has the new columns in full.
void add_border(Matrix& matrix, const Matrix& border);

/// The inverse of a reduced problem's Hessian.
Matrix inverse_of_hessian(const ReducedProblem& problem, double weight);

/// Gauss-Newton leaves out the curvature of exp(x), which is the size of the misfit's gradient, and
/// so near the minimum that of the penalty's. In a void the data say so little that it dominates,
/// and without it every step overshoots there. This is its diagonal, over the weight.
Vector curvature_of_logarithms(const Variables& variables, const Vector& penalty_gradient);

/// 0 for each variable at a bound that the gradient presses it against, and 1 for the others.
Vector free_variables(const Misfit& misfit, const Vector& gradient);

inline constexpr std::int64_t most_plain_variables = 32;
/// A direction for each free variable that has no penalty, unless they are too many. Collective.
std::optional<Matrix> plain_directions(const Regulariser& regulariser, const Vector& free,
                                       Communicator comm);

}  // namespace backheat
