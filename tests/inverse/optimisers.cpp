// The methods on models that are a few lines of algebra, with no mesh and no solver.

#include "algebra/random.hpp"
#include "inverse/inversion.hpp"
#include "parallel/options.hpp"
#include "support/catch.hpp"

using namespace backheat;

namespace {

// The root owns all the values and all the data.
class AlgebraicModel final : public Model {
 public:
  using Predict = std::function<Vector(const Vector&)>;
  using Jacobian = std::function<Matrix(const Vector&)>;

  AlgebraicModel(Predict predictor, Jacobian jacobian, const Vector& data, double noise)
      : predict_(std::move(predictor)), jacobian_(std::move(jacobian)) {
    if (comm().is_root()) data_.values = data;
    data_.noise.assign(data_.values.size(), noise > 0.0 ? noise : 1.0);
    data_.total_count = std::ssize(data);
    data_.has_noise = noise > 0.0;
  }

  /// With more than one knot, it is a history from 0 to 1.
  void add_unknown(double guess, Range range = Range::any, const Unknown& unknown = {},
                   int knots = 1) {
    UnknownPart part;
    part.value.origin.key = "p" + std::to_string(unknowns_.parts().size());
    part.value.function = guess;
    part.value.range = range;
    part.value.unknown = unknown;
    part.parameter_cells.resize(1);
    for (int k = 0; k < knots && knots > 1; ++k) part.times.push_back(k / (knots - 1.0));
    unknowns_.add(std::move(part));
  }

  const Unknowns& unknowns() const override { return unknowns_; }
  const Data& data() const override { return data_; }
  bool is_linear() const override { return linear; }
  double column_cost() const override { return cost; }

  Vector predict(const Vector& values) override {
    Vector predictions;
    comm().on_root([&] {
      predictions = predict_(values);
      matrix_ = jacobian_(values);
    });
    const auto is_failure = [](double value) { return std::isnan(value); };
    if (comm().any(std::ranges::any_of(predictions, is_failure))) throw NotConverged("no solution");
    return predictions;
  }
  Matrix apply(const Matrix& directions) override {
    return comm().is_root() ? product(matrix_, directions) : Matrix(0, directions.columns());
  }
  Matrix apply_transpose(const Matrix& weights) override {
    return comm().is_root() ? transposed_product(matrix_, weights) : Matrix(0, weights.columns());
  }

  bool linear = false;
  double cost = 1.0;

 private:
  Unknowns unknowns_{Communicator::world()};
  Data data_;
  Predict predict_;
  Jacobian jacobian_;
  Matrix matrix_;
};

Estimate solve(Model& model, const InverseSection& settings, const Estimate& from = {},
               const std::function<void(const Estimate&)>& on_iteration = {}) {
  Log log;
  Estimate estimate = Inversion(model, settings, log).solve(from, on_iteration);
  model.comm().broadcast(estimate.values);
  return estimate;
}

// The residuals are 10 (y - x^2) and x - 1.
struct Rosenbrock {
  AlgebraicModel model{[](const Vector& p) {
                         return Vector{10.0 * (p[1] - p[0] * p[0]), p[0]};
                       },
                       [](const Vector& p) {
                         Matrix jacobian(2, 2);
                         jacobian(0, 0) = -20.0 * p[0];
                         jacobian(0, 1) = 10.0;
                         jacobian(1, 0) = 1.0;
                         return jacobian;
                       },
                       {0.0, 1.0},
                       0.0};

  explicit Rosenbrock(std::optional<double> greatest_x = {}) {
    Unknown x;
    x.max = greatest_x;
    model.add_unknown(-1.2, Range::any, x);
    model.add_unknown(1.0);
  }
};

// A bump, seen through a Gaussian blur with noise.
struct Blur {
  static constexpr int knots = 40;
  static constexpr int count = 120;
  static constexpr double noise = 0.01;

  static double truth(int k) { return std::max(0.0, std::sin(6.0 * k / (knots - 1.0))); }

  static Matrix kernel() {
    Matrix matrix(count, knots);
    for (int i = 0; i < count; ++i) {
      for (int k = 0; k < knots; ++k)
        matrix(i, k) = 0.3 * std::exp(-400.0 * std::pow(i / (count - 1.0) - k / (knots - 1.0), 2));
    }
    return matrix;
  }

  static Vector data() {
    Vector values;
    for (int k = 0; k < knots; ++k) values.push_back(truth(k));
    values = product(kernel(), values);
    for (int i = 0; i < count; ++i) {
      const double uniform = static_cast<double>(scramble(i + 1) % 2001) / 1000.0 - 1.0;
      values[i] += noise * std::sqrt(3.0) * uniform;
    }
    return values;
  }

  AlgebraicModel model{[matrix = kernel()](const Vector& p) { return product(matrix, p); },
                       [matrix = kernel()](const Vector&) { return matrix; }, data(), noise};

  /// Dear columns make the search take products with J in place of J.
  explicit Blur(double column_cost, std::optional<double> least = {}) {
    Unknown history;
    history.min = least;
    model.add_unknown(0.0, Range::any, history, knots);
    model.linear = true;
    model.cost = column_cost;
  }
};

double largest_gap(const Vector& a, const Vector& b) {
  return largest_magnitude(Communicator::self(), difference(a, b));
}

}  // namespace

TEST_CASE("Every method of TAO follows Rosenbrock's valley to its end, or to a bound",
          "[parallel]") {
  const std::string method = GENERATE("gauss-newton", "bntr", "bqnls", "brgn", "lbfgs");
  const double end = GENERATE(1.0, 0.5);
  INFO(method);
  Rosenbrock problem(end < 1.0 ? std::optional(end) : std::nullopt);
  const Estimate found = solve(problem.model, {.method = method});
  INFO(found.stop);
  CHECK(found.converged);
  CHECK(found.method == method);
  CHECK(largest_gap(found.values, {end, end * end}) < 1e-5);
}

TEST_CASE("The option -tao_type replaces the method, or is refused by name", "[parallel]") {
  const std::string type =
      GENERATE("bntr", "bnls", "bntl", "brgn", "bqnls", "bqnktr", "blmvm", "bncg", "ipm", "typo");
  INFO(type);
  DefaultOptions options;
  options.set("-tao_type", type);
  Rosenbrock problem;
  if (type == "ipm" || type == "typo") {
    CHECK_THROWS_WITH(solve(problem.model, {}), Contains("-tao_type " + type));
    return;
  }
  const Estimate found = solve(problem.model, {});
  INFO(found.stop);
  CHECK(found.converged);
  CHECK(found.method == type);
  CHECK(largest_gap(found.values, {1.0, 1.0}) < 1e-5);
}

TEST_CASE("A positive value is found from far off, around points without a solution",
          "[parallel]") {
  const std::string method = GENERATE("gauss-newton", "bntr", "bqnls", "brgn");
  INFO(method);
  AlgebraicModel model([](const Vector& p) { return Vector{p[0] > 2.5 ? NAN : std::pow(p[0], 3)}; },
                       [](const Vector& p) { return Matrix(Vector{3.0 * p[0] * p[0]}); }, {8.0},
                       0.01);
  model.add_unknown(0.02, Range::positive);
  const Estimate found = solve(model, {.method = method});
  INFO(found.stop);
  CHECK(found.converged);
  CHECK(found.values.at(0) == Approx(2.0).epsilon(1e-6));
}

TEST_CASE("TAO's methods choose the weight and the answer that Gauss-Newton does", "[parallel]") {
  const std::string method = GENERATE("bntr", "bqnls", "brgn");
  const double cost = GENERATE(0.1, 10.0);
  const auto [settings, least] = GENERATE(table<InverseSection, std::optional<double>>({
      {InverseSection{}, std::nullopt},
      {InverseSection{}, 0.0},
      {InverseSection{.weight = 5.0}, 0.0},
      {InverseSection{.weight_rule = "gcv"}, std::nullopt},
      {InverseSection{.regularization = "total-variation", .weight = 10.0}, std::nullopt},
      {InverseSection{.robust = true}, std::nullopt},
  }));
  INFO(method << " " << cost << " " << settings.regularization << " " << settings.weight_rule);
  Blur problem(cost, least);
  const Estimate expected = solve(problem.model, settings);
  InverseSection replaced = settings;
  replaced.method = method;
  const Estimate found = solve(problem.model, replaced);
  INFO(found.stop);
  CHECK(found.converged);
  CHECK(found.history.back().chi2_reduced ==
        Approx(expected.history.back().chi2_reduced).epsilon(0.02));
  CHECK(largest_gap(found.values, expected.values) < 0.03);
  CHECK(found.values[10] == Approx(Blur::truth(10)).epsilon(0.05));
  if (least) CHECK(std::ranges::min(found.values) == *least);
}

TEST_CASE("A search goes on from any of its iterations", "[parallel]") {
  const std::string method = GENERATE("gauss-newton", "bntr", "bqnls", "brgn", "lbfgs");
  INFO(method);
  Rosenbrock problem;
  std::vector<Estimate> stops;
  solve(problem.model, {.method = method}, {}, [&](const Estimate& now) { stops.push_back(now); });
  REQUIRE(stops.size() > 3);
  for (const std::size_t k : {std::size_t{1}, stops.size() / 2, stops.size() - 1}) {
    const Estimate found = solve(problem.model, {.method = method}, stops[k]);
    INFO(k << " " << found.stop);
    CHECK(found.converged);
    CHECK(found.iterations() >= stops[k].iterations());
    CHECK(largest_gap(found.values, {1.0, 1.0}) < 1e-5);
  }
}

TEST_CASE("A search that is out of iterations, or has a wrong gradient, is not converged") {
  const std::string method = GENERATE("gauss-newton", "bntr", "bqnls", "brgn");
  INFO(method);
  AlgebraicModel wrong([](const Vector& p) { return p; },
                       [](const Vector&) { return Matrix(Vector{-1.0}); }, {5.0}, 0.01);
  wrong.add_unknown(1.0);
  if (method != "gauss-newton") CHECK_FALSE(solve(wrong, {.method = method}).converged);

  DefaultOptions options;
  options.set("-tao_max_it", "2");
  Rosenbrock problem;
  const Estimate found = solve(problem.model, {.method = method});
  CHECK_FALSE(found.converged);
  CHECK(found.iterations() == 2);
}

TEST_CASE("The published methods solve a linear system of full rank", "[parallel]") {
  const std::string method = GENERATE("conjugate-gradient", "damped-gauss-newton", "truncated-svd");
  INFO(method);
  Matrix matrix(3, 2);
  matrix.values() = {1.0, 1.0, 1.0, 0.0, 1.0, 2.0};
  AlgebraicModel line([&](const Vector& p) { return product(matrix, p); },
                      [&](const Vector&) { return matrix; }, {3.0, 5.0, 7.0}, 1e-8);
  line.add_unknown(1.0);
  line.add_unknown(1.0);
  line.linear = true;
  CHECK(largest_gap(solve(line, {.method = method}).values, {3.0, 2.0}) < 1e-7);
}
