#pragma once

#include "case/sections.hpp"
#include "inverse/problem/misfit.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Keeps dead pixels and spikes from steering a fit, by reweighting the data before each step.
/// Residuals within three robust standard deviations keep their whole weight. Beyond, the weight
/// falls with the square of the residual, so a datum's pull fades the further out it lies.
/// Collective.
class RobustLoss {
 public:
  RobustLoss(Misfit& misfit, const InverseSection& settings);

  /// True if the weights changed.
  bool reweight();
  void report(Log& log) const;

 private:
  Misfit& misfit_;
  bool is_on_;
  Vector factors_;
};

}  // namespace backheat
