#include "inverse/methods/optimiser.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace backheat {

void Estimate::archive(Archive& archive, const std::string& name, const Unknowns& unknowns) {
  const std::vector<std::int64_t> keys = unknowns.keys();
  direction.resize(keys.size());
  archive.keyed(name + "/values", keys, values);
  archive.keyed(name + "/direction", keys, direction);
  archive.numbers(name + "/weight", weight);
  state.archive(archive, name + "/memory");
  archive.records(name + "/history", history);
  archive.records(name + "/curve", curve);
}

double Optimiser::objective() const {
  const double weight = estimate.weight;
  return misfit.chi2() + (weight > 0.0 ? weight * regulariser.value(misfit.point()) : 0.0);
}

void Optimiser::record(const std::string& remark) {
  const Data& data = misfit.model().data();
  const Iteration& now = estimate.history.emplace_back(
      Iteration{misfit.rms(), misfit.chi2() / misfit.data_count(), estimate.weight, misfit.work()});
  estimate.values = misfit.variables().to_values(misfit.point());
  std::string line = fmt::format("iteration {:3}  rms {:<10.5g}", estimate.iterations(), now.rms);
  if (data.has_noise) line += fmt::format("  chi2 {:<10.5g}", now.chi2_reduced);
  if (now.weight > 0.0) line += fmt::format("  weight {:<9.3g}", now.weight);
  log.say(line + "  " + remark);
  if (on_iteration) on_iteration(estimate);
}

void Optimiser::finish(bool converged, const std::string& why) {
  estimate.converged = converged;
  estimate.stop = why;
}

bool Optimiser::is_exhausted() {
  if (estimate.iterations() < most_iterations) return false;
  finish(false, fmt::format("it reached the limit of {} iterations; raise inverse.max_iterations",
                            most_iterations));
  return true;
}

bool Optimiser::try_visit(const Vector& x) {
  try {
    misfit.visit(x);
    return true;
  } catch (const NotConverged&) {
    return false;
  }
}

bool Optimiser::try_step(const Vector& x, const Vector& step) {
  for (double length = 1.0; length > 5e-4; length *= 0.5) {
    if (try_visit(misfit.variables().moved(x, step, length))) return true;
  }
  misfit.visit(x);
  finish(false, "the model has no solution along the step");
  return false;
}

double dominant_weight(Misfit& misfit, const Regulariser& regulariser) {
  const Communicator comm = misfit.comm();
  const Vector& covered = regulariser.covered();
  const Matrix response = misfit.apply(Matrix(covered));
  const double weight =
      dot(comm, response.values(), response.values()) / dot(comm, covered, regulariser.masses());
  return 10.0 * std::max({weight, misfit.chi2(), 1e-200});
}

double chi2_goal(const Optimiser& optimiser) {
  const Data& data = optimiser.misfit.model().data();
  // Reference frames add an estimate to a pixel's noise, which a grainy surface makes too large. So
  // that this smooths no detail away, the goal is then at the low end of chi^2's own scatter.
  constexpr double deviations_lower = 1.5;
  const bool is_estimated = std::ranges::any_of(data.sensors, [](const Data::Sensor& sensor) {
    return sensor.layout.section != nullptr && !sensor.layout.section->references.empty();
  });
  const double count = optimiser.misfit.data_count();
  const double lower = std::min(0.5 * count, deviations_lower * std::sqrt(2.0 * count));
  if (data.has_noise) return is_estimated ? count - lower : count;
  // A design is taken to a thousandth of what its guess missed by.
  constexpr double design_share = 1e-3;
  const double first = optimiser.estimate.history.front().chi2_reduced * count;
  return data.is_design ? design_share * design_share * first : 0.0;
}

// One standard deviation above the expected chi^2, and at most 5% above the noise in rms.
double chi2_to_stop_at(const Misfit& misfit) {
  if (!misfit.model().data().has_noise) return 0.0;
  const double count = misfit.data_count();
  return std::min(count + std::sqrt(2.0 * count), 1.05 * 1.05 * count);
}

bool has_levelled_off(const std::vector<double>& misfits, const InverseSection& settings) {
  constexpr std::size_t run = 5;
  if (misfits.back() <= 1e-8 * misfits.front()) return true;
  if (misfits.size() <= run) return false;
  for (std::size_t k = misfits.size() - run; k < misfits.size(); ++k) {
    if (!(std::abs(misfits[k] / misfits[k - 1] - 1.0) < settings.tolerance.value_or(0.02)))
      return false;
  }
  return true;
}

}  // namespace backheat
