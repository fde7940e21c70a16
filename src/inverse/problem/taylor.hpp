#pragma once

#include <string>
#include <vector>

#include "model/model.hpp"

namespace backheat {

/// How the remainder |f(x + h d) - f(x) - h g.d| of the misfit f falls with h, for one PATH.
struct TaylorTest {
  std::string path;
  std::vector<double> lengths;
  std::vector<double> remainders;
  double order = 0.0;
  /// The relative gap between g.d by the adjoint and by the tangent.
  double adjoint_gap = 0.0;
  bool has_effect = true;  ///< whether the data depend on it at all

  bool passed() const { return !has_effect || (order > 1.8 && adjoint_gap < 1e-5); }
};

/// Tests the gradient in each unknown near its guess, along a seeded random direction. Collective.
std::vector<TaylorTest> test_gradient(Model& model);

}  // namespace backheat
