// How often intervals hold the truth, over seeded draws of synthetic data.
#include <fmt/format.h>

#include <iostream>

#include "algebra/random.hpp"
#include "algebra/statistics.hpp"
#include "inverse/inversion.hpp"
#include "inverse/uncertainty/error_bars.hpp"
#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

constexpr int draws = 200;

// A linear model as a matrix, so that hundreds of fits are quick. Its data are set from outside.
class Tabulated final : public Model {
 public:
  explicit Tabulated(Model& model)
      : data_(model.data()),
        model_(model),
        guess_(model.unknowns().guess()),
        base_(model.predict(guess_)),
        matrix_(model.apply(Matrix::identity(guess_.size()))) {}

  const Unknowns& unknowns() const override { return model_.unknowns(); }
  const Data& data() const override { return data_; }
  Vector predict(const Vector& values) override {
    Vector predictions = product(matrix_, difference(values, guess_));
    add_scaled(predictions, 1.0, base_);
    return predictions;
  }
  Matrix apply(const Matrix& directions) override { return product(matrix_, directions); }
  Matrix apply_transpose(const Matrix& weights) override {
    return transposed_product(matrix_, weights);
  }
  bool is_linear() const override { return true; }

  Data data_;

 private:
  Model& model_;
  Vector guess_;
  Vector base_;
  Matrix matrix_;
};

struct Tally {
  void add(double value, const ErrorBar& bar, double truth) {
    coverage += value - bar.below <= truth && truth <= value + bar.above ? 100.0 / draws : 0.0;
    widths.push_back(bar.below + bar.above);
    deviations.push_back(bar.deviation);
  }
  void print(const std::string& what) const {
    std::cout << fmt::format("{}: coverage {:.1f}%, median width {:.4g}, median std {:.4g}\n", what,
                             coverage, median(widths), median(deviations));
  }

  double coverage = 0.0;
  Vector widths;
  Vector deviations;
};

// Fits the exact readings plus the errors of each seed, and tallies some of the values.
std::vector<Tally> tallies(Rig& rig, const Vector& exact, const std::function<Vector(int)>& errors,
                           const std::map<std::size_t, double>& truths) {
  Tabulated model(*rig.model);
  std::vector<Tally> all(truths.size());
  for (int seed = 0; seed < draws; ++seed) {
    model.data_.values = errors(seed);
    add_scaled(model.data_.values, 1.0, exact);
    Inversion inversion(model, rig.setup.inverse, rig.log);
    const Estimate found = inversion.solve();
    const ErrorBars bars = error_bars(inversion.misfit(), inversion.regulariser(),
                                      rig.setup.inverse, {&found}, rig.log);
    std::size_t k = 0;
    for (const auto& [index, truth] : truths)
      all[k++].add(found.values[index], bars.values.value()[index], truth);
  }
  return all;
}

Vector noise_of(int seed, std::size_t count, double correlation = 0.0) {
  Vector noise{0.1 * normal_draw(seed, 0)};
  while (noise.size() < count) {
    noise.push_back(correlation * noise.back() + 0.1 * std::sqrt(1.0 - correlation * correlation) *
                                                     normal_draw(seed, noise.size()));
  }
  return noise;
}

Vector readings_of(const std::string& text, const std::vector<std::string>& overrides) {
  const Rig rig(text, overrides);
  return rig.model->predict(rig.model->unknowns().guess());
}

// A lumped plate of 1000 J/K that loses 10 W/K, read once a second.
const std::string plate = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "mm", parameters = { length = 1, cells = 1 } }
material.bar = { conductivity = 400, heat_capacity = 1e6 }
source.bar.power = { guess = "50 W" }
boundary.left.convection = { coefficient = 10, ambient = "300 K" }
time = { end = 400, step = 1, initial = "300 K" }
sensor.plate = { point = [0.5], measured = "300 K", noise = 0.1 }
)toml";

const std::string wall = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "mm", parameters = { length = 10, cells = 20 } }
material.bar = { conductivity = 20, heat_capacity = 4e6 }
boundary.left.heat_flux = { guess = 0, time = 41 }
time = { end = 20, step = 0.25, initial = "300 K" }
sensor.inside = { point = [3], measured = "300 K", noise = 0.1 }
)toml";

}  // namespace

TEST_CASE("The coverage of a single value holds under correlated noise and a wrong model") {
  Rig rig(plate);
  const Vector exact = readings_of(plate, {"source.bar.power=100"});
  const std::size_t count = exact.size();
  const auto tally = [&](const std::string& what, const std::function<Vector(int)>& errors) {
    Tally result = tallies(rig, exact, errors, {{0, 100.0}}).front();
    result.print(what);
    CHECK(result.coverage >= 90.0);
    CHECK(result.coverage <= 99.0);
    return result;
  };

  const Vector slopes = difference(readings_of(plate, {"source.bar.power=101"}), exact);
  const double exact_width = 2.0 * normal_95 * 0.1 / std::sqrt(dot(slopes, slopes));
  const Tally white = tally("white noise", [&](int seed) { return noise_of(seed, count); });
  const double mean_width = dot(white.widths, Vector(draws, 1.0 / draws));
  std::cout << fmt::format("its mean width is {:.3f} times the exact one\n",
                           mean_width / exact_width);
  CHECK(mean_width <= 1.2 * exact_width);
  CHECK(median(white.widths) == Approx(exact_width).epsilon(1e-3));

  const Tally red =
      tally("AR(1) noise of 0.95", [&](int seed) { return noise_of(seed, count, 0.95); });
  CHECK(median(red.deviations) == Approx(0.36).epsilon(0.3));

  // The sensor lags by 2 s, and then the loss also rises by 5% over the run, each times a normal
  // draw. The power absorbs most of the second error, which no residual can show.
  const auto error_of = [&](const std::string& change) {
    return difference(readings_of(plate, {"source.bar.power=100", change}), exact);
  };
  const Vector by_lag = error_of("sensor.plate.time_constant=2");
  const Vector by_loss =
      error_of("boundary.left.convection.coefficient={formula='10 + 0.05*(T - 300)'}");
  for (const auto& [loss, least] : {std::pair{0.0, 90.0}, std::pair{1.0, 50.0}}) {
    const auto errors = [&, share = loss](int seed) {
      Vector sum = noise_of(seed, count);
      add_scaled(sum, share * normal_draw(seed, count), by_loss);
      add_scaled(sum, std::abs(normal_draw(seed, count + 1)), by_lag);
      return sum;
    };
    const Tally wrong = tallies(rig, exact, errors, {{0, 100.0}}).front();
    wrong.print(loss > 0.0 ? "a lag, and a loss that is absorbed" : "a lag");
    CHECK(wrong.coverage >= least);
  }
}

TEST_CASE("The coverage of a history holds at a peak and beside a step") {
  const std::string penalty = GENERATE("smoothness", "total-variation");
  Rig rig(wall, {"inverse.regularization=" + penalty});
  const auto check = [&](const std::string& shape, const std::map<std::size_t, double>& truths) {
    const Vector exact = readings_of(wall, {"boundary.left.heat_flux={formula='" + shape + "'}"});
    const auto noise = [&](int seed) { return noise_of(seed, exact.size()); };
    auto knot = truths.begin();
    for (const Tally& tally : tallies(rig, exact, noise, truths)) {
      tally.print(fmt::format("{}, {} at t = {} s", penalty, shape,
                              0.5 * static_cast<double>(knot++->first)));
      CHECK(tally.coverage >= 80.0);
      // An interval as wide as the feature would hold it without saying anything.
      CHECK(median(tally.widths) < 1e5);
    }
  };
  check("1e5*exp(-((t - 8)/3)^2)", {{16, 1e5}});
  check("t > 8.25 ? 1e5 : 0", {{15, 0.0}, {16, 0.0}, {17, 1e5}, {18, 1e5}});
}

TEST_CASE("The prior of a featureless history does not collapse") {
  Rig rig(wall, {"boundary.left.heat_flux={guess=8e4,time=41}"});
  const Vector exact = readings_of(wall, {"boundary.left.heat_flux=1e5"});
  const Tally tally =
      tallies(rig, exact, [&](int seed) { return noise_of(seed, exact.size()); }, {{20, 1e5}})
          .front();
  CHECK(tally.coverage >= 95.0);
  // The mean alone is known to 0.03%, and one knot cannot be.
  CHECK(median(tally.deviations) > 0.003 * 1e5);
  CHECK(median(tally.deviations) < 0.03 * 1e5);
}
