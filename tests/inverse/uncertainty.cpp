#include "inverse/uncertainty/error_bars.hpp"

#include <bit>

#include "algebra/random.hpp"
#include "inverse/design/placement.hpp"
#include "inverse/inversion.hpp"
#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

// A model whose data are its own predictions at some values, with seeded noise.
class Synthetic final : public Model {
 public:
  Synthetic(Model& model, const Vector& truth)
      : model_(model), data_(model.data()), exact_(model.predict(truth)) {}

  void draw(std::uint64_t seed) {
    for (const Sample& sample : data_.samples) {
      const SensorLayout& layout = data_.sensors[sample.sensor].layout;
      const std::uint64_t stream = scramble(seed) + (&sample - data_.samples.data());
      for (std::size_t k = 0; k < data_.owned_count(sample, comm()); ++k) {
        const std::size_t i = sample.first + k;
        data_.values[i] =
            exact_[i] + data_.noise[i] * normal_draw(stream, layout.ids[sample.readings[k]]);
      }
    }
  }

  const Unknowns& unknowns() const override { return model_.unknowns(); }
  const Data& data() const override { return data_; }
  Vector predict(const Vector& values) override { return model_.predict(values); }
  Matrix apply(const Matrix& directions) override { return model_.apply(directions); }
  Matrix apply_transpose(const Matrix& weights) override { return model_.apply_transpose(weights); }
  bool is_linear() const override { return model_.is_linear(); }
  double column_cost() const override { return model_.column_cost(); }

 private:
  Model& model_;
  Data data_;
  Vector exact_;
};

const std::string bar = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 0.1, cells = 8 } }
material.bar.conductivity = 10
boundary.left.temperature = "300 K"
boundary.right.heat_flux = 1e4
sensor.line = { line = { from = [0.01], to = [0.1], points = 10 }, measured = "300 K", noise = 0.5 }
)toml";

const std::string plate = R"toml(
mesh = { file = "@MESHES@/block.geo", unit = "mm", parameters = { length = 10, width = 8, height = 1, size = 0.5, structured = 1 } }
material.block.conductivity = 5
boundary.bottom = { heat_flux = { guess = 1e4, space = "field" }, convection = { coefficient = { value = 2e3, std = "1%" }, ambient = "300 K" } }
boundary.top.heat_flux = 2e4
sensor.under = { point = [8, 2, 0], measured = "300 K", noise = 0.1 }
sensor.camera = { image = { on = "top", corner = [0, 0, 1], across = [10, 0, 0], down = [0, 8, 0], pixels = [24, 20] }, measured = "300 K", noise = 0.1 }
)toml";

Vector with_hot_spot(const Unknowns& unknowns) {
  Vector values = unknowns.guess();
  for (const UnknownPart& part : unknowns.parts()) {
    for (std::size_t i = 0; i < part.owned_count && part.dimension > 0; ++i) {
      const Point& at = part.parameter_cells[i].position;
      values[part.owned_offset + i] *=
          1.0 + std::exp(-std::pow(std::hypot(at[0] - 3e-3, at[1] - 5e-3) / 2e-3, 2));
    }
  }
  return values;
}

}  // namespace

TEST_CASE("95% intervals cover the truth 92 to 98% of the time") {
  using Overrides = std::vector<std::string>;
  const bool is_linear = GENERATE(true, false);
  Rig rig(
      bar,
      is_linear
          ? Overrides{"boundary.right.heat_flux={guess=1e4}",
                      "source.bar.power_density={guess=5e4}"}
          : Overrides{R"(material.bar.conductivity={guess=10,profile={formula="T/300"}})",
                      R"(boundary.left={convection={coefficient={guess=200},ambient="300 K"}})"});
  REQUIRE(rig.model->is_linear() == is_linear);
  const Vector truth = rig.model->unknowns().guess();
  Synthetic model(*rig.model, truth);
  Inversion inversion(model, rig.setup.inverse, rig.log);
  constexpr int draws = 1000;
  Vector covered(truth.size());
  for (int seed = 0; seed < draws; ++seed) {
    model.draw(seed);
    const Estimate found = inversion.solve();
    const Vector deviations = deviations_of(error_bars(inversion.misfit(), inversion.regulariser(),
                                                       rig.setup.inverse, {&found}, rig.log)
                                                .values.value());
    for (std::size_t i = 0; i < truth.size(); ++i) {
      if (std::abs(found.values[i] - truth[i]) <= 1.96 * deviations[i]) covered[i] += 1.0 / draws;
    }
  }
  for (const double share : covered) CHECK(share == Approx(0.95).margin(0.03));
}

TEST_CASE("Low-rank error bars match dense ones, and widen when cut short", "[parallel]") {
  const std::string choice =
      GENERATE("inverse.regularization=smoothness", "inverse.regularization=total-variation",
               "inverse.regularization=size", "inverse.method=conjugate-gradient",
               "material.block.conductivity={guess=5}");
  INFO(choice);
  // Its many iterations are slow where ranks share a core.
  if (choice.ends_with("variation") && Communicator::world().size() > 1) return;
  Rig rig(plate, {choice});
  Synthetic model(*rig.model, with_hot_spot(rig.model->unknowns()));
  model.draw(1);
  InverseSection settings = rig.setup.inverse;
  Inversion inversion(model, settings, rig.log);
  const Estimate found = inversion.solve();
  REQUIRE(found.converged);
  const auto bars = [&](std::optional<int> rank) {
    settings.rank = rank;
    return error_bars(inversion.misfit(), inversion.regulariser(), settings, {&found}, rig.log);
  };
  const ErrorBars dense = bars(std::nullopt);
  REQUIRE(dense.uncertainty.method == "dense");
  // The lowest and the highest ratio to the dense deviation.
  const auto ratios = [&](const ErrorBars& other, double ErrorBar::*part = &ErrorBar::deviation) {
    double low = HUGE_VAL;
    double high = 0.0;
    for (std::size_t i = 0; i < found.values.size(); ++i) {
      const double ratio = other.values.value()[i].*part / dense.values.value()[i].*part;
      low = std::min(low, ratio);
      high = std::max(high, ratio);
    }
    return std::pair(model.comm().min(low), model.comm().max(high));
  };
  const ErrorBars ample = bars(256);
  CHECK(ample.uncertainty.method == "low-rank");
  CHECK_FALSE(ample.uncertainty.is_cut_short);
  CHECK(ample.uncertainty.informed_directions.value() ==
        Approx(dense.uncertainty.informed_directions.value()).margin(2));
  CHECK(ratios(ample).first > 0.9);
  CHECK(ratios(ample).second < 1.1);
  if (found.weight == 0.0) return;
  const ErrorBars scant = bars(8);
  CHECK(scant.uncertainty.is_cut_short);
  CHECK(ratios(scant, &ErrorBar::noise_deviation).first > 0.9);
}

TEST_CASE("Chosen sensors match the exhaustive optimum", "[parallel]") {
  std::vector<std::string> overrides{
      "sensor={}", "material.block.conductivity={guess=5}", "boundary.bottom.heat_flux=0",
      "boundary.top.heat_flux={formula='1e6*x'}",
      "boundary.bottom.convection.coefficient={guess=2e3,zones=[2,1]}"};
  std::vector<std::string> names;
  for (int k = 0; k < 20; ++k) {
    names.push_back("s" + std::to_string(k));
    overrides.push_back("sensor." + names.back() + "={measured='300 K',noise=0.1,point=[" +
                        std::to_string(0.2 + 0.5 * k) + ",4," + std::to_string(k % 2) + "]}");
  }
  Rig rig(plate, overrides);
  Misfit misfit(*rig.model, true);
  misfit.visit(misfit.variables().guess());
  Candidates all = Candidates::of(misfit, {misfit.variables(), rig.setup.inverse}, 0.0, names);
  using Criterion = PlacementSection::Criterion;
  all.criterion = GENERATE(Criterion::variance, Criterion::volume);
  double least = HUGE_VAL;
  for (unsigned set = 0; set < 1U << 20U; ++set) {
    if (std::popcount(set) != 4) continue;
    std::vector<std::size_t> layout;
    for (unsigned k = 0; k < 20; ++k) {
      if (((set >> k) & 1U) != 0) layout.push_back(k);
    }
    least = std::min(least, all.uncertainty(layout));
  }
  CHECK(all.uncertainty(all.choose(4)) == Approx(least).epsilon(1e-5));
}
