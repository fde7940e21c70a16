#include "inverse/uncertainty/markov_chain.hpp"

#include <map>

#include "algebra/random.hpp"
#include "algebra/statistics.hpp"
#include "support/catch.hpp"

using namespace backheat;

TEST_CASE("Student's quantiles and the score of chi-squared are those of the tables") {
  for (const auto& [dof, value] : std::map<double, double>{
           {1, 12.706}, {3, 3.182}, {5, 2.571}, {10, 2.228}, {60, 2.000}, {HUGE_VAL, 1.960}}) {
    CHECK(student_95(dof) == Approx(value).epsilon(1e-3));
  }
  CHECK(chi2_score(18.307, 10) == Approx(1.645).epsilon(0.01));
  CHECK(chi2_score(135.81, 100) == Approx(2.326).epsilon(0.01));
}

TEST_CASE("A chain that bounces off a bound draws the half of a correlated normal") {
  // Unit variances and a correlation of 0.8, with x at least 0.
  Matrix root(2, 2);
  root.values() = {1.0, 0.8, 0.0, 0.6};
  const auto energy = [](const Vector& x, Vector& gradient) {
    gradient = {(x[0] - 0.8 * x[1]) / 0.36, (x[1] - 0.8 * x[0]) / 0.36};
    return 0.5 * dot(x, gradient);
  };
  const Density density{energy, {0.0, -HUGE_VAL}, {HUGE_VAL, HUGE_VAL}, {0.0, 0.0}, root};
  MarkovChain chain;
  while (chain.draw_count() < 20000) chain.advance(density);
  std::array<Vector, 2> draws;
  for (std::size_t k = 0; k < chain.draws.size(); ++k) draws.at(k % 2).push_back(chain.draws[k]);
  CHECK(quantile(draws[0], 0.0) >= 0.0);
  CHECK(quantile(draws[0], 0.5) == Approx(0.6745).margin(0.02));
  CHECK(quantile(draws[0], 0.95) == Approx(1.96).margin(0.05));
  CHECK(dot(draws[1], Vector(20000, 1.0 / 20000)) == Approx(0.8 * 0.7979).margin(0.02));
}

TEST_CASE("The diagnostics of chains see slow mixing, and chains that are apart") {
  const auto mixing = [](double correlation, double gap) {
    std::vector<Vector> chains(4);
    for (std::size_t k = 0; k < chains.size(); ++k) {
      double x = normal_draw(k, 0);
      for (int n = 1; n <= 5000; ++n) {
        x = correlation * x + std::sqrt(1.0 - correlation * correlation) * normal_draw(k, n);
        chains[k].push_back(x + (k == 0 ? gap : 0.0));
      }
    }
    return mixing_of(chains);
  };
  CHECK(mixing(0.0, 0.0).r_hat == Approx(1.0).margin(0.002));
  CHECK(mixing(0.0, 0.0).effective_draws == Approx(20000).epsilon(0.1));
  CHECK(mixing(0.9, 0.0).effective_draws == Approx(20000.0 * 0.1 / 1.9).epsilon(0.25));
  CHECK(mixing(0.0, 1.0).r_hat > 1.05);
}
