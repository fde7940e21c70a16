#pragma once

#include <optional>

#include "inverse/methods/optimiser.hpp"
#include "inverse/uncertainty/summary.hpp"

namespace backheat {

/// Error bars in SI, in the owned layout.
struct ErrorBars {
  /// NaN for a value on which nothing bears. Absent if there is no noise and no uncertain input.
  std::optional<Vector> deviations;
  /// Independent changes of one standard deviation each, whose covariances add up to that of the
  /// values: one for each uncertain input, and if the values are few, those from the noise.
  Matrix scatter;
  double effective_dof = 0.0;  ///< how many degrees of freedom the fit has taken from the data
  UncertaintySummary uncertainty;
  Vector functional_deviations;  ///< empty if `deviations` is absent
};

/// At the misfit's point, which a search has ended on. `functionals` are the gradients, in the
/// owned values, of further quantities that want a deviation. Collective.
ErrorBars error_bars(Misfit& misfit, Regulariser& regulariser, const InverseSection& settings,
                     double weight, Log& log, const Matrix& functionals = {});

/// Each uncertain input's move by its standard deviation, as owned columns in SI.
Matrix input_deviations(const Unknowns& unknowns);

/// PATH or PATH.GROUP, followed by [number, from 1] if the part has several values.
std::string label_of(const UnknownPart& part, std::uint64_t identity);

}  // namespace backheat
