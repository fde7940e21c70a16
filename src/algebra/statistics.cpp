#include "algebra/statistics.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace backheat {

double student_95(double dof) {
  constexpr std::array few{12.7062, 4.30265, 3.18245, 2.77645};
  const double n = std::max(1.0, std::round(dof));
  if (n <= few.size()) return few.at(static_cast<std::size_t>(n) - 1);
  // Fisher's series in 1 / n, which from 5 on is right to four digits.
  constexpr std::array terms{2.37227, 2.82250, 2.55585, 1.58953};
  double sum = 0.0;
  for (std::size_t k = terms.size(); k-- > 0;) sum = (sum + terms.at(k)) / n;
  return normal_95 + sum;
}

double chi2_score(double chi2, double dof) {
  const double variance = 2.0 / (9.0 * dof);
  return (std::cbrt(chi2 / dof) - 1.0 + variance) / std::sqrt(variance);
}

double quantile(Vector values, double share) {
  std::ranges::sort(values);
  const double place = share * static_cast<double>(values.size() - 1);
  const auto below = static_cast<std::size_t>(place);
  return std::lerp(values[below], values[std::min(below + 1, values.size() - 1)],
                   place - std::floor(place));
}

double median(Vector values) {
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::ranges::nth_element(values, middle);
  return *middle;
}

}  // namespace backheat
