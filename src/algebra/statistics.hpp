#pragma once

#include "algebra/dense.hpp"

namespace backheat {

/// The half-width of a 95% interval of a normal distribution, in standard deviations.
inline constexpr double normal_95 = 1.959964;

/// The same of Student's t with so many degrees of freedom, rounded and at least 1.
double student_95(double dof);

/// The standard normal number that is as unlikely as this chi^2 (Wilson and Hilferty's cube root).
double chi2_score(double chi2, double dof);

/// The value below which a share of some numbers lie, interpolated between them.
double quantile(Vector values, double share);
/// Of an even count, the upper of the two in the middle.
double median(Vector values);

}  // namespace backheat
