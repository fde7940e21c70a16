#include "stack/transfer.hpp"

namespace backheat {
namespace {

Matrix integrals_along(int axis, const CellGrid& upper, const CellGrid& lower) {
  const double length = upper.outline.length(axis);
  const double share = length / lower.outline.length(axis);
  const double offset = upper.outline.lower[axis] - lower.outline.lower[axis];
  const int resolved = static_cast<int>(lower.counts[axis] * share / Transfer::margin + 1e-6);
  const int followed = std::clamp(resolved, 1, upper.counts[axis]);
  Matrix integrals(lower.counts[axis], followed);
  for (int m = 0; m < followed; ++m) {
    for (int n = 0; n < lower.counts[axis]; ++n) {
      const double wide = lower.wavenumber(axis, n);
      // The mean of cos(wide * offset + beat * x) over the upper length.
      const auto mean = [&](double beat) {
        const double half = 0.5 * beat * length;
        return std::cos(wide * offset + half) * (half == 0.0 ? 1.0 : std::sin(half) / half);
      };
      const double narrow = upper.wavenumber(axis, m);
      const double norms = (n > 0 ? 2.0 : 1.0) * (m > 0 ? 2.0 : 1.0) * share;
      integrals(n, m) = std::sqrt(norms) * 0.5 * (mean(wide - narrow) + mean(wide + narrow));
    }
  }
  return integrals;
}

}  // namespace

Transfer::Transfer(const CellGrid& upper, const CellGrid& lower) : upper_(upper), lower_(lower) {
  if (is_identity()) return;
  integrals_ = {integrals_along(0, upper, lower), integrals_along(1, upper, lower)};
  transposed_y_ = integrals_[1].transposed();
}

bool Transfer::follows(std::size_t upper_mode) const {
  return is_identity() || (upper_mode % upper_.counts[0] < integrals_[0].columns() &&
                           upper_mode / upper_.counts[0] < integrals_[1].columns());
}

void Transfer::add_down(std::span<const double> upper, std::span<double> lower,
                        double scale) const {
  if (is_identity()) return add_scaled(lower, scale, upper);
  Matrix followed(integrals_[0].columns(), integrals_[1].columns());
  for (std::size_t j = 0; j < followed.columns(); ++j) {
    std::ranges::copy(upper.subspan(j * upper_.counts[0], followed.rows()),
                      followed.column(j).begin());
  }
  add_scaled(lower, scale, product(product(integrals_[0], followed), transposed_y_).values());
}

void Transfer::add_up(std::span<const double> lower, std::span<double> upper, double scale) const {
  if (is_identity()) return add_scaled(upper, scale, lower);
  Matrix all(lower_.counts[0], lower_.counts[1]);
  std::ranges::copy(lower, all.values().begin());
  const Matrix followed = transposed_product(integrals_[0], product(all, integrals_[1]));
  for (std::size_t j = 0; j < followed.columns(); ++j) {
    add_scaled(upper.subspan(j * upper_.counts[0], followed.rows()), scale, followed.column(j));
  }
}

}  // namespace backheat
