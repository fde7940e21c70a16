#include "inverse/problem/robust_loss.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace backheat {
namespace {

// The median of numbers that are not negative, over all ranks, by bisection of its logarithm.
double median(Communicator comm, const Vector& values, double count) {
  double high = largest_magnitude(comm, values);
  double low = 1e-16 * high;
  for (int k = 0; k < 24; ++k) {
    const double middle = std::sqrt(low * high);
    const auto below = std::ranges::count_if(values, [&](double v) { return v <= middle; });
    (comm.sum(static_cast<double>(below)) < 0.5 * count ? low : high) = middle;
  }
  return high;
}

}  // namespace

RobustLoss::RobustLoss(Misfit& misfit, const InverseSection& settings)
    : misfit_(misfit), is_on_(settings.robust), factors_(misfit.residual().size(), 1.0) {
  if (is_on_) misfit_.reweight(factors_);
}

bool RobustLoss::reweight() {
  if (!is_on_) return false;
  Vector sizes = misfit_.residual();
  for (std::size_t i = 0; i < sizes.size(); ++i) sizes[i] = std::abs(sizes[i]) / factors_[i];
  constexpr double deviations_per_median = 1.4826;
  const double spread = deviations_per_median * median(misfit_.comm(), sizes, misfit_.data_count());
  const double edge = 3.0 * std::max(spread, misfit_.model().data().has_noise ? 1.0 : 1e-300);
  // A prior is never an outlier.
  for (std::size_t i = 0; i < misfit_.model().data().values.size(); ++i) {
    // The square keeps an outlier from counting in chi^2 as a residual of three deviations.
    factors_[i] = sizes[i] > edge ? std::pow(edge / sizes[i], 2) : 1.0;
  }
  misfit_.reweight(factors_);
  return true;
}

void RobustLoss::report(Log& log) const {
  if (!is_on_) return;
  const auto count =
      misfit_.comm().sum(std::ranges::count_if(factors_, [](double f) { return f < 0.3; }));
  if (count == 0) return;
  log.warn(fmt::format("{} of the {} data are outliers, and the robust loss all but ignored them.",
                       count, misfit_.data_count()));
}

}  // namespace backheat
