#include "inverse/arrival.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "algebra/box_quadratic.hpp"
#include "input/text.hpp"
#include "inverse/methods/subproblem_parts.hpp"
#include "parallel/options.hpp"

namespace backheat {
namespace {

struct Tuning {
  // A reduced chi^2 is too high above this, plus so many of its standard deviations.
  double rough_noise = 1.05;
  double deviations = 3.5;
  // Where no noise is stated, a fit that leaves this share of the first chi^2 needs no evidence.
  double close_fit = 1e-4;
  // More than a few values can meet any targets, or any data that are under so many for each. They
  // do it with wild swings that a method rightly stops short of, so this share is close enough.
  std::size_t few_values = 3;
  double data_per_value = 4.0;
  double close_free_fit = 1e-2;
  double divergence = 1.01;
  // A search has stalled if one linearised step would remove this share of chi^2. With a stated
  // noise it also has if that step is worth this much, beyond what fitting noise would bring.
  double stalled_share = 0.5;
  double stalled_chi2 = 25.0;
  double stalled_chi2_per_value = 2.0;
  // A value has no effect if a unit change of its variable moves chi^2 by less than this share.
  double idle_share = 1e-12;
  // A value is at a bound if it is within this share of the way that it has come.
  double near_bound = 0.01;
  double damping = 1e-10;
};
constexpr Tuning tuning;

double gain_in_box(const ReducedProblem& whole, const Vector& lower, const Vector& upper) {
  return gain_of(
      whole, minimise_in_box(whole.hessian(0.0, tuning.damping), whole.slope, lower, upper), 0.0);
}

// What the best step along the gradient would gain. A method that is regularised by stopping early
// leaves much in the rough directions on purpose, which this does not reach.
double gain_downhill(Optimiser& optimiser) {
  Misfit& misfit = optimiser.misfit;
  const Communicator comm = misfit.comm();
  const double weight = optimiser.estimate.weight;
  Vector slope = misfit.gradient();
  add_scaled(slope, weight, optimiser.regulariser.half_gradient(misfit.point()));
  Matrix direction(free_variables(misfit, slope));
  for (std::size_t i = 0; i < slope.size(); ++i)
    direction(i, 0) *= slope[i] / optimiser.regulariser.masses()[i];
  const Vector image = misfit.apply(direction).values();
  const double curvature =
      dot(comm, image, image) +
      weight * dot(comm, direction.values(), optimiser.regulariser.apply(direction).values());
  return curvature > 0.0 ? std::pow(dot(comm, direction.values(), slope), 2) / curvature : 0.0;
}

// The single values that rest on a bound which keeps the fit far from the data.
std::vector<std::string> stuck_values(const Misfit& misfit, const ReducedProblem& whole,
                                      Vector lower, Vector upper) {
  const Variables& variables = misfit.variables();
  const bool has_noise = misfit.model().data().has_noise;
  std::vector<std::string> paths;
  bool is_idle = false;
  for (const UnknownPart& part : variables.unknowns().parts()) {
    if (part.total_count > 1 || part.is_uncertain_input()) continue;
    const std::size_t place =
        misfit.comm().max(part.owned_count > 0 ? variables.first_owned() + part.owned_offset : 0);
    if (lower[place] == upper[place] || (lower[place] < 0.0 && upper[place] > 0.0)) continue;
    // With no noise to go by, a bound that the case states is taken to be meant.
    if (!has_noise && (lower[place] == 0.0 ? part.value.unknown->min : part.value.unknown->max))
      continue;
    is_idle |= whole.curvature(place, place) <= tuning.idle_share * misfit.chi2();
    lower[place] = -HUGE_VAL;
    upper[place] = HUGE_VAL;
    if (std::ranges::count(paths, part.path()) == 0) paths.push_back(part.path());
  }
  const double excess = misfit.chi2() - (has_noise ? misfit.data_count() : 0.0);
  if (paths.empty() || is_idle || gain_in_box(whole, lower, upper) > tuning.stalled_share * excess)
    return paths;
  return {};
}

}  // namespace

bool misses_the_noise(const Misfit& misfit) {
  const double count = misfit.data_count();
  return misfit.chi2() / count > tuning.rough_noise + tuning.deviations * std::sqrt(2.0 / count);
}

void confirm_arrival(Optimiser& optimiser) {
  Misfit& misfit = optimiser.misfit;
  const Data& data = misfit.model().data();
  const Variables& variables = misfit.variables();
  const Estimate& estimate = optimiser.estimate;
  const double chi2 = misfit.chi2();
  const double first = estimate.history.front().chi2_reduced * misfit.data_count();
  if (!estimate.converged || chi2 <= tuning.stalled_chi2 * misfit.rounding()) return;
  const auto count = static_cast<double>(variables.total_size());
  const bool fits_anything =
      variables.total_size() > tuning.few_values &&
      (data.is_design || tuning.data_per_value * count > misfit.data_count());
  const double close = (fits_anything ? tuning.close_free_fit : tuning.close_fit) * first;
  if (data.has_noise ? !misses_the_noise(misfit) : chi2 <= close) return;
  const bool is_regularised = optimiser.regulariser.is_active();
  if (chi2 > tuning.divergence * first && !(is_regularised && optimiser.method.is_penalised) &&
      !optimiser.settings.robust) {
    return optimiser.finish(false, fmt::format("it diverged: the rms misfit rose from {:.4g} to "
                                               "{:.4g}. Try the default method, or a better guess",
                                               estimate.history.front().rms, misfit.rms()));
  }
  // A rank that the case states leaves out the rest on purpose, and so does a tolerance of TAO's.
  if ((optimiser.settings.rank && !optimiser.method.is_penalised) || has_steering_option("-tao_g"))
    return;

  double gain = 0.0;
  double enough = tuning.stalled_share * chi2;
  if (!is_regularised && misfit.jacobian_is_affordable()) {
    const ReducedProblem whole = whole_problem(misfit, optimiser.regulariser);
    Vector lower = variables.gathered(difference(variables.lower(), misfit.point()));
    Vector upper = variables.gathered(difference(variables.upper(), misfit.point()));
    if (const auto stuck =
            data.is_design ? std::vector<std::string>() : stuck_values(misfit, whole, lower, upper);
        !stuck.empty()) {
      return optimiser.finish(
          false, fmt::format("it is stuck on a bound of {}, where the model misses the data by "
                             "{:.4g} rms. Check the bound, the guess and the model",
                             list_in_words(stuck, "and"), misfit.rms()));
    }
    // At a minimum the slope is zero in every value that is not at a bound. One that is far from
    // its bound must not hide a slope behind it.
    const Vector travel = variables.gathered(difference(misfit.point(), variables.guess()));
    for (std::size_t i = 0; i < travel.size() && !fits_anything; ++i) {
      if (-lower[i] > tuning.near_bound * std::abs(travel[i])) lower[i] = -HUGE_VAL;
      if (upper[i] > tuning.near_bound * std::abs(travel[i])) upper[i] = HUGE_VAL;
    }
    gain = gain_in_box(whole, lower, upper);
    if (data.has_noise && !optimiser.settings.tolerance) {
      const double variance = std::max(1.0, (chi2 - gain) / misfit.data_count());
      enough = std::min(enough,
                        variance * (tuning.stalled_chi2 + tuning.stalled_chi2_per_value * count));
    }
  } else if (!optimiser.method.takes_any_rule && optimiser.settings.method != "truncated-svd") {
    // The truncated SVD is no search: it gives the solution of its rank, and warns if that is
    // clipped.
    gain = gain_downhill(optimiser);
  }
  if (gain <= enough) return;
  optimiser.finish(
      false,
      fmt::format(
          "it stalled ({}) at an rms misfit of {:.4g}, though one Gauss-Newton step promises to "
          "remove {:.0f}% of chi-squared. Try the default method, or a better guess",
          estimate.stop, misfit.rms(), 100.0 * gain / chi2));
}

}  // namespace backheat
