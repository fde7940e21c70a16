#pragma once

#include <span>

#include "algebra/dense.hpp"

namespace backheat {

/// Minimises y^T A y / 2 + g^T y over lower <= y <= upper, for a positive definite A and a box
/// that holds zero. A value at a bound equals it exactly.
Vector minimise_in_box(const Matrix& a, std::span<const double> g, std::span<const double> lower,
                       std::span<const double> upper);

/// Some rows and the same columns of a square matrix.
Matrix principal_part(const Matrix& a, std::span<const std::size_t> kept);

}  // namespace backheat
