#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "case/sections.hpp"
#include "inverse/methods/l_curve.hpp"
#include "inverse/methods/method.hpp"
#include "inverse/methods/method_state.hpp"
#include "inverse/problem/misfit.hpp"
#include "inverse/problem/regulariser.hpp"
#include "parallel/archive.hpp"
#include "parallel/log.hpp"

namespace backheat {

struct Iteration {
  double rms = 0.0;  ///< SI
  double chi2_reduced = 0.0;
  double weight = 0.0;  ///< of the penalty; 0 without one
  double work = 0.0;    ///< of the search so far, as Misfit counts it
};

/// What a method has reached, from which it can also go on.
struct Estimate {
  Vector values;  ///< owned, in SI
  bool converged = false;
  std::string method;
  std::string stop;                ///< why it stopped, in words
  std::vector<Iteration> history;  ///< the guess, then each iteration
  double weight = 0.0;
  std::vector<LCurvePoint> curve;   ///< the L-curve of the last linearised problem
  std::optional<double> passivity;  ///< of `feedback`: the least eigenvalue of its sensitivity

  MethodState state;
  Vector direction;  ///< owned: the method's last step, or its direction of search

  /// Saves or loads all that a search needs to go on. Collective.
  void archive(Archive& archive, const std::string& name, const Unknowns& unknowns);
  int iterations() const { return history.empty() ? 0 : static_cast<int>(history.size()) - 1; }
};

/// What a method works with. The misfit starts at the first point, and must end at the best.
struct Optimiser {
  Misfit& misfit;
  Regulariser& regulariser;
  const InverseSection& settings;
  Log& log;
  Estimate& estimate;
  std::function<void(const Estimate&)> on_iteration;
  Method method;
  int most_iterations = settings.max_iterations.value_or(method.most_iterations);

  /// chi^2 + weight * R at the misfit's point. Collective.
  double objective() const;
  /// Notes the misfit's point as the next iterate, and prints its line.
  void record(const std::string& remark = "");
  /// Ends the search as not converged if it has used up its iterations.
  bool is_exhausted();
  void finish(bool converged, const std::string& why);
  /// Visits a point; false if the model has no solution there.
  bool try_visit(const Vector& x);
  /// Halves a step from x until the model has a solution, or else ends the search at x.
  bool try_step(const Vector& x, const Vector& step);
};

/// The weight above which the penalty leaves the data no say but in the mean. Collective.
double dominant_weight(Misfit& misfit, const Regulariser& regulariser);
/// The chi^2 at which a regularised fit is good enough; 0 if nothing says.
double chi2_goal(const Optimiser& optimiser);
/// The chi^2 at which a method that is regularised by stopping early stops; 0 without noise.
double chi2_to_stop_at(const Misfit& misfit);
/// Whether the last five misfits have each been within the tolerance, or else 2%, of the one
/// before, or the last is zero.
bool has_levelled_off(const std::vector<double>& misfits, const InverseSection& settings);

}  // namespace backheat
