#include "solve/nonlinear/line_search.hpp"

#include <fmt/format.h>
#include <petsc/private/linesearchimpl.h>

#include <cmath>

#include "parallel/error.hpp"
#include "parallel/petsc_objects.hpp"

namespace backheat {
namespace {

// A slope is f . y over its value at s = 0, so it is 1 there and 0 at the minimum.
struct Tuning {
  // Halvings, which reach a billionth of the step.
  int most_attempts = 30;
  // A residual that falls to this share needs no more search.
  double good_reduction = 0.5;
  // The slopes between which a point is near enough to the minimum.
  double least_slope = -0.1;
  double greatest_slope = 0.5;
  // After so many halvings any point short of the minimum will do.
  int exacting_attempts = 6;
  // A residual that grows by this is of a point far beyond it, whatever the slope.
  double greatest_growth = 1e3;
  // More than so many steps in a row that are this short mean that the search is stuck.
  int most_short_steps = 4;
  double short_step = 1e-3;
};
constexpr Tuning tuning;

}  // namespace

PetscErrorCode EnergyLineSearch::create(SNESLineSearch search) {
  return petsc_callback([&] {
    search->data = nullptr;
    search->ops->apply = [](SNESLineSearch own) {
      return petsc_callback([&] {
        if (own->data == nullptr) {
          throw InputError(fmt::format("the line search {} needs -snes_type newtonls", type));
        }
        static_cast<EnergyLineSearch*>(own->data)->apply(own);
      });
    };
    search->ops->destroy = [](SNESLineSearch own) {
      return petsc_callback([&] { own->data = nullptr; });
    };
  });
}

void EnergyLineSearch::install(SNES snes) {
  check(SNESLineSearchRegister(type, create));
  SNESLineSearch search = nullptr;
  check(SNESGetLineSearch(snes, &search));
  check(SNESLineSearchSetType(search, type));
  search->data = this;
}

void EnergyLineSearch::apply(SNESLineSearch search) {
  SNES snes = nullptr;
  Vec x = nullptr;
  Vec f = nullptr;
  Vec y = nullptr;
  Vec trial = nullptr;
  PetscViewer monitor = nullptr;
  PetscInt iteration = 0;
  check(SNESLineSearchGetSNES(search, &snes));
  check(SNESLineSearchGetVecs(search, &x, &f, &y, &trial, nullptr));
  check(SNESLineSearchGetDefaultMonitor(search, &monitor));
  check(SNESGetIterationNumber(snes, &iteration));
  if (iteration == 0) short_steps_ = 0;

  const double first_norm = norm_of(f);
  const double first_slope = dot_of(f, y);  // positive if the step goes downhill
  const bool is_safe = equations_.is_safe(y);
  double low = 0.0;
  double high = 1.0;
  double s = 1.0;
  bool accepted = false;
  for (int attempt = 0; attempt < tuning.most_attempts; ++attempt) {
    check(VecWAXPY(trial, -s, y, x));
    check(SNESComputeFunction(snes, trial, f));
    const double norm = norm_of(f);
    const double slope = dot_of(f, y) / first_slope;
    const bool usable = equations_.is_in_range() && std::isfinite(norm);
    if (monitor != nullptr) {
      view_line(monitor, fmt::format("  Line search: step {:g}, norm {:.6e}, slope {:.3g}{}", s,
                                     norm, slope, usable ? "" : ", out of range"));
    }
    const bool is_short = usable && first_slope > 0.0 && slope > tuning.least_slope &&
                          norm < tuning.greatest_growth * first_norm;
    const bool is_near =
        attempt == 0 || attempt > tuning.exacting_attempts || slope < tuning.greatest_slope;
    accepted = usable && (is_safe || norm <= tuning.good_reduction * first_norm ||
                          (is_short && is_near) || (first_slope <= 0.0 && norm < first_norm));
    if (accepted) break;
    (is_short ? low : high) = s;
    s = 0.5 * (low + high);
  }
  short_steps_ = s < tuning.short_step ? short_steps_ + 1 : 0;
  if (!accepted || short_steps_ > tuning.most_short_steps) {
    check(SNESComputeFunction(snes, x, f));
    check(SNESLineSearchSetReason(search, SNES_LINESEARCH_FAILED_REDUCT));
  } else {
    check(VecCopy(trial, x));
    if (s == 1.0) equations_.on_whole_step();
  }
  check(SNESLineSearchSetLambda(search, s));
  check(SNESLineSearchComputeNorms(search));
}

}  // namespace backheat
