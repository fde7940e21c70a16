#pragma once

#include <functional>

#include "algebra/dense.hpp"

namespace backheat {

/// Work that waits for a linear solve, so that experiments with one matrix can share the solve.
/// What it was made from must live, and stay at its stage, until `finish` is called.
template <class Result>
struct PendingSolve {
  Matrix right_side;  ///< owned rows
  std::function<Result(const Matrix& solved)> finish;
};

}  // namespace backheat
