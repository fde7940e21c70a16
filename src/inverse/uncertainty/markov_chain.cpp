// With x = W y and a momentum of unit variance in y, a Gaussian's orbits all have the period 2 pi,
// and a quarter of that gives an independent draw.
#include "inverse/uncertainty/markov_chain.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "algebra/random.hpp"

namespace backheat {
namespace {

struct Tuning {
  double wanted_acceptance = 0.85;
  double longest_step = 1.2;
  // Paths and steps vary by these shares, so that none resonates or sticks in a narrow place.
  double path_jitter = 0.4;
  double step_jitter = 0.3;
  double most_leaps = 40.0;
  int most_bounces = 100;
  // Chains start this many deviations apart, so that their agreement means something.
  double spread = 1.5;
  int starting_tries = 20;
};
constexpr Tuning tuning;

// Moves for a time at the velocity W p, bouncing off the sides of the box.
bool drift(const Density& density, double time, Vector& x, Vector& momentum) {
  for (int bounce = 0; bounce < tuning.most_bounces; ++bounce) {
    const Vector velocity = product(density.root, momentum);
    double free_time = time;
    std::size_t side = x.size();
    for (std::size_t i = 0; i < x.size(); ++i) {
      if (velocity[i] == 0.0) continue;
      const double until =
          ((velocity[i] > 0.0 ? density.upper : density.lower)[i] - x[i]) / velocity[i];
      if (until >= free_time) continue;
      free_time = std::max(0.0, until);
      side = i;
    }
    add_scaled(x, free_time, velocity);
    if (side == x.size()) return true;
    time -= free_time;
    const Vector normal = density.root.some_rows(side, 1).values();
    add_scaled(momentum, -2.0 * velocity[side] / dot(normal, normal), normal);
  }
  return false;
}

Vector normal_vector(std::uint64_t seed, std::size_t size) {
  Vector draws(size);
  for (std::size_t i = 0; i < size; ++i) draws[i] = normal_draw(seed, i);
  return draws;
}

double uniform_draw(std::uint64_t seed, std::uint64_t identity) {
  return 0.5 * std::erfc(normal_draw(~seed, identity) / std::numbers::sqrt2);
}

Vector first_point(const Density& density, std::uint64_t seed) {
  Vector gradient;
  for (int attempt = 0; attempt < tuning.starting_tries; ++attempt) {
    Vector x = density.mode;
    Vector momentum = normal_vector(scramble(seed + attempt), density.root.columns());
    if (drift(density, std::ldexp(tuning.spread, -attempt), x, momentum) &&
        std::isfinite(density.energy(x, gradient)))
      return x;
  }
  return density.mode;
}

}  // namespace

void MarkovChain::advance(const Density& density) {
  const std::uint64_t seed = scramble(scramble(number) + iterations);
  if (x.empty()) x = first_point(density, seed);
  if (gradient_.empty()) energy_ = density.energy(x, gradient_);
  const auto jitter = [&](std::uint64_t which, double share) {
    return 1.0 + share * (2.0 * uniform_draw(seed, which) - 1.0);
  };
  const double path = 0.5 * std::numbers::pi * jitter(0, tuning.path_jitter);
  const double longest = step_size * jitter(1, tuning.step_jitter);
  const double leaps = std::min(std::ceil(path / longest), tuning.most_leaps);
  const double step = std::min(longest, path / leaps);

  Vector momentum = normal_vector(seed, density.root.columns());
  const double before = energy_ + 0.5 * dot(momentum, momentum);
  Vector trial = x;
  Vector gradient = gradient_;
  double energy = energy_;
  for (int leap = 0; leap < leaps && std::isfinite(energy); ++leap) {
    add_scaled(momentum, -0.5 * step, transposed_product(density.root, gradient));
    energy = drift(density, step, trial, momentum) ? density.energy(trial, gradient) : HUGE_VAL;
    if (std::isfinite(energy))
      add_scaled(momentum, -0.5 * step, transposed_product(density.root, gradient));
  }
  const double gain = before - energy - 0.5 * dot(momentum, momentum);
  const double acceptance = std::isnan(gain) ? 0.0 : std::exp(std::min(0.0, gain));
  if (uniform_draw(seed, 2) < acceptance) {
    x = std::move(trial);
    gradient_ = std::move(gradient);
    energy_ = energy;
  }
  if (++iterations <= warm_up) {
    const double rate = 2.0 / std::sqrt(static_cast<double>(iterations));
    step_size = std::min(tuning.longest_step,
                         step_size * std::exp(rate * (acceptance - tuning.wanted_acceptance)));
    return;
  }
  acceptance_sum += acceptance;
  draws.insert(draws.end(), x.begin(), x.end());
}

Mixing mixing_of(const std::vector<Vector>& chains) {
  Vector sorted;
  for (const Vector& chain : chains) sorted.insert(sorted.end(), chain.begin(), chain.end());
  std::ranges::sort(sorted);
  const std::size_t length = chains.front().size() / 2;
  const auto count = static_cast<double>(length);
  std::vector<Vector> halves;
  Vector means;
  for (const Vector& chain : chains) {
    for (const std::size_t first : {std::size_t{0}, length}) {
      Vector& half = halves.emplace_back();
      for (const double draw : std::span(chain).subspan(first, length))
        half.push_back(
            static_cast<double>(std::ranges::lower_bound(sorted, draw) - sorted.begin()));
      means.push_back(std::accumulate(half.begin(), half.end(), 0.0) / count);
      for (double& rank : half) rank -= means.back();
    }
  }
  const auto parts = static_cast<double>(halves.size());
  const auto covariance = [&](std::size_t lag) {
    double sum = 0.0;
    for (const Vector& half : halves)
      sum += dot(std::span(half).first(length - lag), std::span(half).subspan(lag));
    return sum / (parts * count);
  };
  const double mean = std::accumulate(means.begin(), means.end(), 0.0) / parts;
  double between = 0.0;
  for (const double own : means) between += (own - mean) * (own - mean) / (parts - 1.0);
  const double within = covariance(0);
  const double whole = within + between;
  if (!(within > 0.0)) return {HUGE_VAL, 0.0};
  double time = -1.0;  // the integral of the correlation over all lags
  for (std::size_t lag = 0; lag + 1 < length; lag += 2) {
    const double pair = (2.0 * between + covariance(lag) + covariance(lag + 1)) / whole;
    if (pair <= 0.0) break;
    time += 2.0 * pair;
  }
  return {std::sqrt(whole / within * (count - 1.0) / count), parts * count / std::max(1.0, time)};
}

}  // namespace backheat
