#include "solve/nonlinear/snes_options.hpp"

#include "parallel/error.hpp"
#include "parallel/options.hpp"
#include "solve/nonlinear/line_search.hpp"

namespace backheat {

SnesOptions SnesOptions::read() {
  for (const std::string name : {"-snes_fd", "-snes_fd_color", "-snes_mf"}) {
    if (!has_option(name)) continue;
    throw InputError(name +
                     " would replace the Jacobian, which the adjoint shares. -snes_mf_operator "
                     "takes products by differences, and -snes_test_jacobian compares the two");
  }
  SnesOptions options;
  options.is_newton_line_search = option_text("-snes_type").value_or(SNESNEWTONLS) == SNESNEWTONLS;
  options.has_own_line_search =
      options.is_newton_line_search &&
      option_text("-snes_linesearch_type").value_or(EnergyLineSearch::type) ==
          EnergyLineSearch::type;
  const bool is_composed = has_steering_option("-npc_") || has_option("-snes_mf_operator");
  options.is_inexact =
      options.has_own_line_search && !is_composed && !has_option("-snes_test_jacobian");
  options.is_steered = has_steering_option("-snes_") || is_composed;
  options.is_watched = has_option_starting("-snes_") || has_option_starting("-ksp_");
  options.has_tolerance =
      has_option("-snes_rtol") || has_option("-snes_atol") || has_option("-snes_stol");
  return options;
}

}  // namespace backheat
