#include "study/sampling.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "algebra/random.hpp"
#include "algebra/statistics.hpp"

namespace backheat {
namespace {

struct Tuning {
  std::int64_t most_values = 64;
  // Their number does not follow the ranks, so that the draws do not.
  int chains = 8;
  std::int64_t steps_per_round = 25;
  double greatest_r_hat = 1.05;
  double least_effective_draws = 100.0;
  double tail = 0.025;
};
constexpr Tuning tuning;

// The search's variables, in the order of the labels and on every rank.
struct Coordinates {
  Coordinates(const Misfit& misfit, const SmallPosterior& posterior) {
    const Variables& variables = misfit.variables();
    const auto picked = [&](const Vector& owned) {
      const Vector all = variables.gathered(owned);
      Vector some;
      for (const std::size_t place : posterior.places) some.push_back(all[place]);
      return some;
    };
    Vector owned_scales;
    Vector owned_flags;
    for (std::size_t i = 0; i < variables.size(); ++i) {
      owned_scales.push_back(variables.family_of(i).scale);
      owned_flags.push_back(variables.family_of(i).is_logarithmic ? 1.0 : 0.0);
    }
    scales = picked(owned_scales);
    is_logarithm = picked(owned_flags);
    mode = picked(misfit.point());
    guess = picked(variables.guess());
    lower = picked(variables.lower());
    upper = picked(variables.upper());
  }

  double value(std::size_t k, double x) const {
    return scales[k] * (is_logarithm[k] > 0.0 ? std::exp(x) : x);
  }
  double slope(std::size_t k, double x) const {
    return is_logarithm[k] > 0.0 ? value(k, x) : scales[k];
  }
  double bounded_value(std::size_t k, double x) const {
    return value(k, std::clamp(x, lower[k], upper[k]));
  }

  Vector scales;
  Vector is_logarithm;
  Vector mode;
  Vector guess;
  Vector lower;
  Vector upper;
};

// The linearised covariance, made no wider than the box allows.
Matrix metric_root(const Coordinates& at, const Matrix& covariance) {
  Matrix narrowing = Matrix::identity(covariance.rows());
  for (std::size_t j = 0; j < covariance.columns(); ++j) {
    add_scaled(narrowing.column(j), 12.0 / std::pow(at.upper[j] - at.lower[j], 2),
               covariance.column(j));
  }
  Matrix narrowed = covariance;
  solve_general(narrowing, narrowed);
  Spectrum spectrum = symmetric_spectrum(narrowed);
  for (std::size_t k = 0; k < spectrum.values.size(); ++k)
    scale(spectrum.vectors.column(k), std::sqrt(std::max(0.0, spectrum.values[k])));
  return std::move(spectrum.vectors);
}

// The case on this rank alone.
class SerialPosterior {
 public:
  SerialPosterior(const Case& setup, const Coordinates& at, const SmallPosterior& linear)
      : at_(at),
        linear_(linear),
        backend_(make_backend(setup, Communicator::self(), quiet_)),
        misfit_(backend_->model(), false),
        places_(labelled_places(backend_->model().unknowns())) {
    visit(at.mode);  // which also chooses the time steps
    if (backend_->model().renew_scales()) misfit_.forget();
  }

  // Where there is no other prior, it is flat in the value itself, and not in its logarithm.
  double energy(const Vector& x, Vector& gradient) try {
    visit(x);
    const Vector by_variable = misfit_.gradient();
    const Vector slopes = misfit_.variables().slopes(misfit_.point());
    const Vector departure = difference(x, at_.guess);
    gradient = product(linear_.penalty, departure);
    double sum = 0.5 * (misfit_.chi2() / linear_.noise_variance + dot(departure, gradient));
    for (std::size_t k = 0; k < x.size(); ++k) {
      gradient[k] += by_variable[places_[k]] / slopes[places_[k]] * at_.slope(k, x[k]) /
                     linear_.noise_variance;
      if (at_.is_logarithm[k] == 0.0 || linear_.penalty(k, k) > 0.0) continue;
      sum -= x[k];
      gradient[k] -= 1.0;
    }
    return sum;
  } catch (const NotConverged&) {
    return HUGE_VAL;
  }

 private:
  void visit(const Vector& x) {
    Vector values(misfit_.variables().size());
    for (std::size_t k = 0; k < x.size(); ++k) values[places_[k]] = at_.value(k, x[k]);
    misfit_.visit(misfit_.variables().from_values(values));
  }

  const Coordinates& at_;
  const SmallPosterior& linear_;
  Log quiet_;
  std::unique_ptr<Backend> backend_;
  Misfit misfit_;
  std::vector<std::size_t> places_;
};

// Gives every rank the chain's state, and the draws that are new since `kept`.
void share(MarkovChain& chain, std::size_t kept, int owner, Communicator comm) {
  Vector numbers{static_cast<double>(chain.iterations), chain.step_size, chain.acceptance_sum};
  Vector fresh(chain.draws.begin() + static_cast<std::ptrdiff_t>(kept), chain.draws.end());
  for (Vector* part : {&numbers, &fresh, &chain.x}) comm.broadcast(*part, owner);
  if (comm.rank() == owner) return;
  chain.iterations = std::llround(numbers[0]);
  chain.step_size = numbers[1];
  chain.acceptance_sum = numbers[2];
  chain.draws.insert(chain.draws.end(), fresh.begin(), fresh.end());
}

void run_chains(const Case& setup, const Coordinates& at, const SmallPosterior& linear,
                std::vector<MarkovChain>& chains, Communicator comm,
                const std::function<void()>& between_rounds, Log& log) {
  const std::int64_t length =
      MarkovChain::warm_up + (setup.inverse.samples + tuning.chains - 1) / tuning.chains;
  chains.resize(tuning.chains);
  std::optional<SerialPosterior> serial;
  comm.together([&] {
    if (comm.rank() < tuning.chains && chains[0].iterations < length)
      serial.emplace(setup, at, linear);
  });
  const Density density{
      [&](const Vector& x, Vector& gradient) { return serial->energy(x, gradient); }, at.lower,
      at.upper, at.mode, metric_root(at, linear.covariance)};
  while (chains[0].iterations < length) {
    const std::int64_t until = std::min(length, chains[0].iterations + tuning.steps_per_round);
    const std::size_t kept = chains[0].draws.size();
    comm.together([&] {
      for (int k = comm.rank(); k < tuning.chains; k += comm.size()) {
        chains[k].number = k;
        while (chains[k].iterations < until) chains[k].advance(density);
      }
    });
    for (int k = 0; k < tuning.chains; ++k) share(chains[k], kept, k % comm.size(), comm);
    log.progress(static_cast<double>(until) / static_cast<double>(length), "sampling");
    between_rounds();
  }
}

double deviation_of(std::span<const double> draws) {
  const auto count = static_cast<double>(draws.size());
  const double mean = std::accumulate(draws.begin(), draws.end(), 0.0) / count;
  double squares = 0.0;
  for (const double draw : draws) squares += (draw - mean) * (draw - mean);
  return std::sqrt(squares / (count - 1.0));
}

// `stretch` takes its interval from a normal quantile to Student's.
ErrorBar bar_of(const Vector& draws, double value, double noise_deviation, double stretch) {
  const double middle = median(draws);
  const auto end = [&](double share) {
    return middle + stretch * (quantile(draws, share) - middle);
  };
  return {deviation_of(draws), noise_deviation, value - end(tuning.tail),
          end(1.0 - tuning.tail) - value};
}

}  // namespace

bool have_mixed(const ChainSummary& chains) {
  return chains.r_hat <= tuning.greatest_r_hat &&
         chains.effective_draws >= tuning.least_effective_draws;
}

void check_sampling(const Case& setup, const Model& model) {
  if (!setup.inverse.samples_posterior) return;
  const auto refuse = [&](const std::string& why) {
    Origin origin = setup.inverse.origin;
    origin.key += ".posterior";
    origin.fail("sampling " + why + R"(, or take posterior = "linear")");
  };
  const std::int64_t count = model.unknowns().sought_count();
  if (count == 0) refuse("needs an unknown; replace a value with { guess = ... }");
  if (count > tuning.most_values)
    refuse(fmt::format("takes up to {} values, and there are {}; use fewer zones or knots",
                       tuning.most_values, count));
  if (model.data().is_design) refuse("needs `measured` data, not targets; give those");
  if (!setup.inverse.sweep.empty()) refuse("cannot go with a sweep; leave that out");
  if (setup.inverse.rank && setup.inverse.method != "truncated-svd")
    refuse("cannot go with `rank`; leave that out");
  for (const UnknownPart& part : model.unknowns().parts()) {
    if (part.value.unknown && part.value.unknown->space == Unknown::Space::adaptive)
      refuse("cannot take the adaptive zones of " + part.path() + "; use fixed ones");
  }
}

Matrix sample_posterior(const Case& setup, const Misfit& misfit, const Matrix& functionals,
                        std::vector<MarkovChain>& chains, ErrorBars& bars,
                        const std::function<void()>& between_rounds, Log& log) {
  const Variables& variables = misfit.variables();
  const SmallPosterior& linear = bars.small.value();
  const Coordinates at(misfit, linear);
  run_chains(setup, at, linear, chains, misfit.comm(), between_rounds, log);

  const std::size_t count = at.mode.size();
  const std::size_t length = chains[0].draw_count();
  ChainSummary summary{tuning.chains, static_cast<std::int64_t>(tuning.chains * length), 0.0, 0.0,
                       HUGE_VAL};
  for (const MarkovChain& chain : chains)
    summary.acceptance += chain.acceptance_sum / static_cast<double>(summary.draws);
  // Uncertain inputs are not fitted, so they are drawn apart and act linearly, as in any error bar.
  const Matrix inputs = variables.gathered(
      bars.scatter.some_columns(0, input_deviations(variables.unknowns()).columns()));
  const Matrix gradients = variables.gathered(functionals);
  Matrix draws(summary.draws, count);
  Matrix functional_draws(summary.draws, gradients.columns());
  std::vector<ErrorBar> own(count);
  for (std::size_t k = 0; k < count; ++k) {
    std::vector<Vector> by_chain;
    Vector x;
    for (const MarkovChain& chain : chains) {
      Vector& one = by_chain.emplace_back();
      for (std::size_t n = 0; n < length; ++n) one.push_back(chain.draws[n * count + k]);
      x.insert(x.end(), one.begin(), one.end());
    }
    const Mixing mixing = mixing_of(by_chain);
    summary.r_hat = std::max(summary.r_hat, mixing.r_hat);
    summary.effective_draws = std::min(summary.effective_draws, mixing.effective_draws);

    // The chains know only the stated noise, so what the residuals showed widens their draws.
    const double middle = median(x);
    const double value = at.value(k, at.mode[k]);
    Vector stated;
    Vector values;
    for (std::size_t n = 0; n < x.size(); ++n) {
      double moved = middle + linear.deviation_ratios[k] * (x[n] - middle);
      for (std::size_t j = 0; j < inputs.columns(); ++j)
        moved += inputs(linear.places[k], j) * normal_draw(j, n) / at.slope(k, at.mode[k]);
      stated.push_back(at.value(k, x[n]));
      values.push_back(at.bounded_value(k, moved));
      for (std::size_t j = 0; j < gradients.columns(); ++j)
        functional_draws(n, j) += gradients(linear.places[k], j) * (values[n] - value);
    }
    std::ranges::copy(values, draws.column(k).begin());
    own[k] = bar_of(values, value, deviation_of(stated),
                    linear.interval_ratios[k] / linear.deviation_ratios[k]);
    own[k].below = std::min(own[k].below, value - at.bounded_value(k, -HUGE_VAL));
    own[k].above = std::min(own[k].above, at.bounded_value(k, HUGE_VAL) - value);
  }
  bars.uncertainty.chains = summary;
  if (!have_mixed(summary)) return draws;

  bars.uncertainty.method = "sampled";
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t owned = linear.places[k] - variables.first_owned();
    if (owned < variables.size()) bars.values.value()[owned] = own[k];
  }
  for (std::size_t j = 0; j < gradients.columns(); ++j) {
    // A functional may also follow the inputs directly, which the draws of the values leave out.
    ErrorBar& bar = bars.functionals[j];
    Vector changes = functional_draws.some_columns(j, 1).values();
    const Vector moves = transposed_product(inputs, gradients.column(j));
    for (std::size_t input = 0; input < moves.size(); ++input) {
      double direct = moves[input];
      for (const std::size_t place : linear.places)
        direct -= gradients(place, j) * inputs(place, input);
      for (std::size_t n = 0; n < changes.size(); ++n) changes[n] += direct * normal_draw(input, n);
    }
    bar = bar_of(changes, 0.0, bar.noise_deviation,
                 std::max(1.0, 0.5 * (bar.below + bar.above) / (normal_95 * bar.deviation)));
  }
  return draws;
}

}  // namespace backheat
