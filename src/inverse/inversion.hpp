#pragma once

#include <functional>
#include <map>
#include <memory>

#include "inverse/methods/optimiser.hpp"

namespace backheat {

class Zonation;

/// Finds the unknowns of a model by the method that the settings name. Collective.
class Inversion {
 public:
  /// Refuses a case whose unknowns have no data, or that its method cannot take; solves nothing.
  Inversion(Model& model, const InverseSection& settings, Log& log);
  ~Inversion();

  /// From the guess, or from an earlier estimate's values, weight and history. Throws NotConverged
  /// if the model has no solution at the start, or its derivatives cannot be solved for.
  Estimate solve(Estimate start = {},
                 const std::function<void(const Estimate&)>& on_iteration = {});

  /// Goes to where a search has ended, as `solve` would have left it.
  void return_to(const Estimate& estimate);
  /// Whether that is possible. Adaptive zones and a robust loss have more state than the values.
  bool can_return() const { return !zonation_ && !settings_.robust; }

  /// As Misfit::set_poll.
  void set_poll(const std::function<void()>& poll);

  // At the last estimate.
  /// Of the sensitivity matrix in SI, not weighted by the noise; none unless the problem is small.
  Vector singular_values();
  /// With adaptive zones, these are of the zones' values; `spread` gives those to their parameter
  /// cells.
  Misfit& misfit();
  Regulariser& regulariser();
  Matrix spread(const Matrix& owned) const;
  /// The transpose of `spread`.
  Matrix sum_by_zone(const Matrix& gradients) const;
  /// By PATH, of the adaptive unknowns.
  std::map<std::string, std::int64_t> zone_counts() const;

 private:
  void find_scales();
  void name_inseparable_values();
  void warn_of_outcome(const Estimate& estimate);

  const InverseSection& settings_;
  Log& log_;
  Method method_;
  Misfit misfit_;
  Regulariser regulariser_;
  bool has_scales_ = false;
  std::unique_ptr<Zonation> zonation_;
};

}  // namespace backheat
