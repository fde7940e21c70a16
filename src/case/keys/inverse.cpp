#include "case/keys/sections.hpp"

namespace backheat {

void declare_inverse(Keys& keys, InverseSection& inverse) {
  keys.optional(
      "method", inverse.method,
      choice({"auto", "gauss-newton", "lbfgs", "conjugate-gradient", "damped-gauss-newton"}),
      "The optimiser.");
  keys.optional("regularization", inverse.regularization,
                choice({"auto", "none", "size", "smoothness"}),
                "What is penalised. By default, only fields and histories are regularised.");
  keys.optional("weight", inverse.weight, number(Range::non_negative),
                "Of the penalty. Found from the sensors' `noise` if absent.");
  keys.optional("max_iterations", inverse.max_iterations, integer(0),
                "The search stops here, marked as not converged.");
  keys.optional("tolerance", inverse.tolerance, number(Range::positive),
                "The relative tolerance at which the search has converged.");
}

}  // namespace backheat
