// Whether intervals from the linearised problem can be believed.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "algebra/statistics.hpp"
#include "input/text.hpp"
#include "inverse/uncertainty/caveats.hpp"

namespace backheat {
namespace {

struct Tuning {
  double widest_ratio = 10.0;
  // Only the widest few values are tried, and none whose interval is within this share of its
  // scale.
  std::size_t most_tried = 3;
  double narrow = 0.02;
  // The fit at an end should be worse by the square of its linear change. It is far from linear if
  // it is worse by over this factor more, or less: the end is then out by about a quarter.
  double most_factor = 1.6;
};
constexpr Tuning tuning;

// How much worse the fit is after a move, over what the linearised problem says. What the other
// values could take up of the difference does not count, as they would follow a curved valley.
double worsening(Misfit& misfit, const Vector& x, const Vector& residual, const Matrix& jacobian,
                 const SmallPosterior& posterior, const Vector& move, std::size_t held) {
  const Variables& variables = misfit.variables();
  const Communicator comm = misfit.comm();
  const Vector to = variables.moved(x, variables.owned_part(move), 1.0);
  const Vector linear = product(jacobian, variables.gathered(difference(to, x)));
  try {
    misfit.visit(to);
  } catch (const NotConverged&) {
    return HUGE_VAL;
  }
  const Vector change = difference(misfit.residual(), residual);
  const Vector all_slopes = transposed_product(comm, jacobian, change);
  Vector slopes;
  for (const std::size_t place : posterior.places) slopes.push_back(all_slopes[place]);
  const Vector pulled = product(posterior.covariance, slopes);
  const double taken_up =
      (dot(slopes, pulled) - pulled[held] * pulled[held] / posterior.covariance(held, held)) /
      posterior.noise_variance;
  const double expected = dot(comm, linear, linear);
  return expected > 0.0 ? (dot(comm, change, change) - taken_up) / expected : 1.0;
}

}  // namespace

std::vector<std::string> undetermined_values(const Misfit& misfit,
                                             const std::vector<ErrorBar>& bars) {
  const Variables& variables = misfit.variables();
  const Vector values = variables.to_values(misfit.point());
  std::vector<std::string> sentences;
  for (const Variables::Family& family : variables.families()) {
    for (const UnknownPart* part : family.parts) {
      if (part->total_count > 1 || !family.is_logarithmic) continue;
      const std::size_t i = part->owned_offset;
      const double low = misfit.comm().sum(part->owned_count > 0 ? values[i] - bars[i].below : 0.0);
      const double high =
          misfit.comm().sum(part->owned_count > 0 ? values[i] + bars[i].above : 0.0);
      if (!(high > tuning.widest_ratio * low)) continue;
      sentences.push_back(
          fmt::format("{} cannot be determined from these data: anything from {:.2g} to {:.2g} {} "
                      "fits about as well.",
                      label_of(*part, 0), low, high, part->value.unit));
    }
  }
  return sentences;
}

std::vector<std::string> poorly_linearised(Misfit& misfit, const SmallPosterior& posterior,
                                           const std::vector<std::string>& labels) {
  if (misfit.model().is_linear()) return {};
  const auto reach = [&](std::size_t k) {
    return normal_95 * posterior.interval_ratios[k] * std::sqrt(posterior.covariance(k, k));
  };
  std::vector<std::size_t> tried(labels.size());
  std::iota(tried.begin(), tried.end(), 0);
  std::erase_if(tried, [&](std::size_t k) {
    return !(reach(k) > tuning.narrow) || posterior.penalty(k, k) > 0.0;
  });
  std::ranges::stable_sort(tried, std::greater(), reach);
  tried.resize(std::min(tried.size(), tuning.most_tried));
  if (tried.empty()) return {};

  const Vector x = misfit.point();
  const Vector residual = misfit.residual();
  const Matrix jacobian = misfit.jacobian();
  std::vector<std::string> names;
  for (const std::size_t k : tried) {
    for (const double side : {-1.0, 1.0}) {
      Vector move(misfit.variables().total_size());
      for (std::size_t i = 0; i < labels.size(); ++i)
        move[posterior.places[i]] =
            side * reach(k) * posterior.covariance(i, k) / posterior.covariance(k, k);
      const double factor = worsening(misfit, x, residual, jacobian, posterior, move, k);
      if (factor < tuning.most_factor && tuning.most_factor * factor > 1.0) continue;
      names.push_back(labels[k]);
      break;
    }
  }
  misfit.visit(x);
  if (names.empty()) return {};
  return {
      fmt::format("The linearisation is poor over the interval of {}, so the intervals may "
                  "mislead. inverse.posterior = \"sample\" does not rest on it.",
                  list_in_words(names, "and"))};
}

}  // namespace backheat
