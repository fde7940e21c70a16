#include "physics/term.hpp"

namespace backheat {

Traits& Traits::operator|=(const Traits& other) {
  has_matrix |= other.has_matrix;
  nonlinear |= other.nonlinear;
  unsymmetric |= other.unsymmetric;
  varies |= other.varies;
  matrix_varies |= other.matrix_varies;
  has_values |= other.has_values;
  nonlinear_in_parameters |= other.nonlinear_in_parameters;
  nonlocal |= other.nonlocal;
  return *this;
}

}  // namespace backheat
