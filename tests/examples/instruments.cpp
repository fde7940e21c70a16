#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <random>

#include "support/expect.hpp"
#include "support/files.hpp"

using namespace backheat::test;

namespace {

using Words = std::vector<std::string>;
using Numbers = std::vector<double>;

const std::string quiet = "output={fields=false,report=false}";

Approx near(double value, double margin) { return Approx(value).margin(margin).epsilon(0); }

struct BondMap {
  explicit BondMap(const Ran& ran) {
    const Csv table = ran.csv("unknowns/interface.bond.resistance.csv");
    x = table.numbers("x [m]");
    y = table.numbers("y [m]");
    values = table.numbers("value [m^2 K/W]");
    Numbers sorted = values;
    std::ranges::sort(sorted);
    median = sorted[sorted.size() / 2];
  }

  bool is_void(std::size_t cell) const { return values[cell] > 3.0 * median; }
  /// How far the centre of the void cells near a place is from it.
  double miss_at(double across, double up) const {
    std::array<double, 3> sums{};
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (!is_void(k) || std::hypot(x[k] - across, y[k] - up) > 4e-4) continue;
      sums = {sums[0] + x[k] - across, sums[1] + y[k] - up, sums[2] + 1.0};
    }
    return std::hypot(sums[0], sums[1]) / sums[2];
  }

  Numbers x;
  Numbers y;
  Numbers values;
  double median = 0.0;
};

// A die of 3.08 by 1.26 mm, seen by 64 x 26 pixels that it fills.
const Words small_frame{quiet, "stack.size=0.049", "inverse.error_bars=false"};
constexpr int columns = 64;
constexpr int rows = 26;

// The frame that the die gives with some overrides, changed by `spoil`, with 0.05 K of noise.
std::string frame_of(const Folder& folder, Words overrides,
                     const std::function<double(const Numbers&, int, int)>& spoil) {
  overrides.insert(overrides.begin(),
                   {quiet, "sensor.camera.measured={}", "interface.bond.resistance=5e-6",
                    fmt::format("sensor.camera.image.pixels=[{},{}]", columns, rows)});
  const Numbers kelvin = ended(run_example("die-attach-voids-stack", overrides))
                             .csv("sensors/camera.csv")
                             .numbers("value [K]");
  REQUIRE(kelvin.size() == std::size_t{columns} * rows);
  std::mt19937 random(1);
  std::normal_distribution<double> noise(0.0, 0.05);
  std::string text;
  for (int k = 0; k < columns * rows; ++k) {
    text +=
        fmt::format("{:.3f}{}", spoil(kelvin, k % columns, k / columns) - 273.15 + noise(random),
                    (k + 1) % columns == 0 ? '\n' : ',');
  }
  return "sensor.camera.measured.file='" + folder.write("frame.csv", text) + "'";
}

Ran fitted(const std::string& frame, const Words& more = {}) {
  Words overrides = small_frame;
  overrides.push_back(frame);
  overrides.insert(overrides.end(), more.begin(), more.end());
  return ended(run_example("die-attach-voids-stack", overrides));
}

const std::string one_resistance = "interface.bond.resistance={guess=1e-5}";

// T(L) = 300 K + 100 K * 10 / k
const std::string bar = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 1, cells = 4 } }
parameter = { k = { guess = "8 W/(m K)" }, flux = "1 kW/m^2" }
material.bar.conductivity = { formula = "k" }
boundary.left.temperature = "300 K"
boundary.right.heat_flux = { formula = "flux" }
sensor.end = { point = [1], measured = "400 K", noise = "1 K" }
sensor.middle.point = [0.5]
derived = { resistance = { formula = "1/k", unit = "m^2 K/W" }, rise = { formula = "middle - 300" } }
output = { fields = false }
)toml";

Ran run_bar(const Words& overrides, int ranks = 1) {
  const Folder folder;
  return run_case(folder.write("case.toml", bar), overrides, ranks);
}

}  // namespace

TEST_CASE("The raw frames of a microscope give the pose, the blur and the three voids") {
  const bool has_mesh = GENERATE(false, true);
  const Ran ran = ended(
      has_mesh ? run_example("die-attach-microscope",
                             {quiet, "mesh.parameters.size=0.05", "inverse.error_bars=false"}, 2)
               : run_example("die-attach-microscope-stack"));
  CHECK(ran.number("/fit/chi2_reduced") < 1.5);
  CHECK(ran.number("/cameras/camera/rotation") == near(1.5 * std::numbers::pi / 180.0, 2e-4));
  check_near(ran.numbers("/cameras/camera/shift"), {50e-6, -30e-6, 0.0}, 1e-6);
  CHECK(ran.number("/unknowns/sensor.camera.image.blur/value") == near(24e-6, 1e-6));
  const BondMap map(ran);
  CHECK(map.median == Approx(5e-6).epsilon(0.1));
  CHECK(map.miss_at(0.6e-3, 0.7e-3) < 30e-6);
  CHECK(map.miss_at(1.7e-3, 0.4e-3) < 30e-6);
  CHECK(map.miss_at(2.45e-3, 0.85e-3) < 30e-6);
  if (!has_mesh) CHECK(ran.json("/warnings") == "[]");
}

TEST_CASE("The pose and the blur are found from a blur that is guessed far off") {
  const std::string guess = GENERATE("5 um", "80 um");
  const Ran ran = ended(run_example("die-attach-microscope-stack",
                                    {quiet, one_resistance, "inverse.error_bars=false",
                                     "sensor.camera.image.blur={guess='" + guess + "'}"}));
  CHECK(ran.number("/cameras/camera/rotation") == near(1.5 * std::numbers::pi / 180.0, 2e-4));
  CHECK(ran.number("/cameras/camera/outline_blur") == near(24e-6, 1e-6));
}

TEST_CASE("A sound die with a stain shows no void") {
  const auto frame = [](const std::string& name) {
    return fmt::format("file='microscope-sound/{}.csv',unit='degC'", name);
  };
  const Ran ran = ended(run_example(
      "die-attach-microscope-stack",
      {quiet, "inverse.error_bars=false", "sensor.camera.measured={" + frame("powered") + "}",
       fmt::format(
           "sensor.camera.reference=[{{{},temperature='25 degC'}},{{{},temperature='60 degC'}}]",
           frame("stage-25"), frame("stage-60"))}));
  CHECK(ran.number("/fit/chi2_reduced") < 1.5);
  const BondMap map(ran);
  CHECK(std::ranges::min(map.values) > 4.5e-6);
  CHECK(std::ranges::max(map.values) < 5.5e-6);
}

TEST_CASE("A lens that mixes in the spreader is named, and with `blur` leaves no false ring") {
  const Folder folder;
  const std::string frame = frame_of(folder, {}, [](const Numbers& kelvin, int column, int row) {
    double sum = 0.0;
    double total = 0.0;
    for (int j = row - 4; j <= row + 4; ++j) {
      for (int i = column - 4; i <= column + 4; ++i) {
        const double weight =
            std::exp(-0.5 * ((i - column) * (i - column) + (j - row) * (j - row)));
        sum += weight *
               (i >= 0 && i < columns && j >= 0 && j < rows ? kelvin[j * columns + i] : 301.65);
        total += weight;
      }
    }
    return sum / total;
  });
  const Ran plain = fitted(frame, {one_resistance});
  CHECK(plain.says("lies along the edge"));
  CHECK(plain.says("`blur`"));
  CHECK_FALSE(plain.says("sharp patches"));
  const Ran blurred = fitted(frame, {"sensor.camera.image.blur={guess='30 um'}"});
  CHECK(blurred.number("/unknowns/sensor.camera.image.blur/value") == Approx(48e-6).epsilon(0.15));
  CHECK_FALSE(blurred.says("misfit of sensor"));
  CHECK(std::ranges::max(BondMap(blurred).values) < 5.5e-6);
}

TEST_CASE("Patches of emissivity are named, and a mask leaves them out") {
  const Folder folder;
  const std::string frame = frame_of(folder, {}, [](const Numbers& kelvin, int column, int row) {
    return kelvin[row * columns + column] -
           (column >= 20 && column < 28 && row >= 8 && row < 16 ? 1.5 : 0.0);
  });
  const Ran plain = fitted(frame, {one_resistance});
  CHECK(plain.says("sharp patches"));
  CHECK(plain.says("`reference`"));
  const std::string mask = "sensor.camera.image.mask=[{left=20,top=8,width=8,height=8}]";
  const Ran masked = fitted(frame, {one_resistance, mask});
  CHECK(masked.json("/warnings") == "[]");
  CHECK(masked.number("/cameras/camera/pixels/masked") == 64);
  CHECK(masked.number("/unknowns/interface.bond.resistance/value") == Approx(5e-6).epsilon(0.005));
  CHECK(fitted(frame, {mask}).says("can pass for a void"));
  CHECK_FALSE(fitted(frame, {mask, "sensor.camera.emissivity=1"}).says("can pass for a void"));
}

TEST_CASE("A frame that is shifted is named, and voids are not taken for patches") {
  const Folder folder;
  const auto as_it_is = [](const Numbers& kelvin, int column, int row) {
    return kelvin[row * columns + column];
  };
  const auto spot = [](double x) {
    return fmt::format(
        "boundary.top={{heat_flux={{formula='2e7*exp(-((x - {})^2 + (y - 6e-4)^2)/4e-8)'}}}}", x);
  };
  const Ran shifted =
      fitted(frame_of(folder, {spot(1.5e-3 + 72e-6)}, as_it_is), {one_resistance, spot(1.5e-3)});
  CHECK(shifted.says("follows a shift: moving the frame by -1.5 pixels across"));
  CHECK(shifted.says("register = true"));
  const Ran voided = fitted(frame_of(folder,
                                     {"interface.bond.resistance={formula='(x - 1e-3)^2 + (y - "
                                      "6e-4)^2 < 4e-8 ? 2e-4 : 5e-6'}"},
                                     as_it_is),
                            {one_resistance});
  CHECK(voided.says("cannot reach the noise level"));
  CHECK_FALSE(voided.says("misfit of sensor"));
}

TEST_CASE("A sink temperature beside a map is not separable, until it has a prior") {
  const Folder folder;
  const std::string frame = frame_of(
      folder,
      {"interface.bond.resistance={formula='(x - 1e-3)^2 + (y - 6e-4)^2 < 4e-8 ? 2e-4 : 5e-6'}"},
      [](const Numbers& kelvin, int column, int row) { return kelvin[row * columns + column]; });
  CHECK(fitted(frame, {"inverse.error_bars=true", "boundary.sink.temperature={guess='25 degC'}"})
            .says("cannot separate boundary.sink.temperature"));
  const Ran known = fitted(
      frame, {"inverse.error_bars=true", "sensor.camera.offset={guess=0,std='0.2 K'}",
              "derived.twice={formula='2*shift'}", "parameter.shift={guess='0 K',std='0.1 K'}",
              "boundary.sink.temperature={formula='298.15 + shift'}"});
  CHECK_FALSE(known.says("cannot separate"));
  CHECK(known.number("/unknowns/sensor.camera.offset/std") == Approx(0.2).epsilon(0.1));
  CHECK(known.number("/derived/twice/std") ==
        Approx(2.0 * known.number("/unknowns/parameter.shift/std")).epsilon(0.02));
  // Under an even load the data say nothing of the offset, so the penalty moves it.
  CHECK(known.says("write `value` for its `guess`"));
  const Ran held = fitted(frame, {"sensor.camera.offset={value=0,std='0.2 K'}"});
  CHECK(BondMap(held).median == Approx(5e-6).epsilon(0.02));
}

TEST_CASE("A laser flash in volts gives the diffusivity as a derived value") {
  const Ran ran = ended(run_example("laser-flash"));
  const double truth = 15.2 / 3.95e6;
  CHECK(ran.number("/derived/diffusivity/value") == Approx(truth).epsilon(0.01));
  CHECK(ran.number("/derived/diffusivity/value") ==
        near(truth, 3.0 * ran.number("/derived/diffusivity/std")));
  CHECK(ran.number("/unknowns/sensor.detector.gain/value") == Approx(1.9 * 1.3).epsilon(0.005));
  CHECK(ran.number("/unknowns/sensor.detector.offset/value") == near(0.35, 0.005));
  CHECK(ran.json("/warnings") == "[]");
}

TEST_CASE("A quench with an unknown lag and a doubtful depth gives the peak within its interval") {
  const Ran ran = ended(run_example("quench", {quiet}));
  for (const auto& [path, truth] : {std::pair{"parameter.peak", 2.5e6},
                                    {"sensor.near.point.x", 1.7e-3},
                                    {"sensor.near.time_constant", 0.25}}) {
    INFO(path);
    CHECK(ran.number(fmt::format("/unknowns/{}/value", path)) ==
          near(truth, 2.0 * ran.number(fmt::format("/unknowns/{}/std", path))));
  }
  CHECK(ran.number("/unknowns/parameter.peak/std") < 0.05 * 2.5e6);
}

TEST_CASE("Two cooling curves of a real MOSFET, in volts, share one die attach") {
  if (!public_file("experiments/zth-mosfet/MOSFET_dry.txt")) return;
  const Ran ran = ended(run_case(example_path("../tests/cases/zth-mosfet"),
                                 {quiet, "inverse.tolerance=0.1", "inverse.error_bars=false"}));
  CHECK(ran.number("/fit/rms") < 0.1);
  const Csv sensors = ran.csv("sensors.csv");
  const Numbers times = sensors.numbers("time [s]");
  const Numbers junction = sensors.numbers("junction [K]");
  const auto greased = std::find(times.begin() + 1, times.end(), 0.0) - times.begin();
  CHECK((junction.at(0) - 298.15) / 5.88 == Approx(2.34).epsilon(0.03));
  CHECK((junction.at(greased) - 298.15) / 5.98 == Approx(1.02).epsilon(0.03));
}

TEST_CASE("Derived values carry the error bars of parameters and of sensors without data") {
  const Ran ran = ended(run_bar({}, GENERATE(1, 3)));
  check_near({ran.number("/derived/resistance/value"), ran.number("/derived/resistance/std"),
              ran.number("/derived/rise/value"), ran.number("/derived/rise/std")},
             {0.1, 1e-3, 50.0, 0.5}, 0.0, 1e-6);
  const Ran forward =
      ended(run_bar({"parameter.k={value='10 W/(m K)',std='2 %'}", "sensor.end.measured={}"}));
  check_near({forward.number("/derived/resistance/std"), forward.number("/derived/rise/std")},
             {2e-3, 1.0}, 0.0, 1e-6);
}

TEST_CASE("A prior and a datum combine by their precisions, under any method that takes them") {
  const std::string method =
      GENERATE("gauss-newton", "lbfgs", "damped-gauss-newton", "truncated-svd");
  // The datum says 1000 +- 10, and the prior 1025 +- 20.
  const Words prior{"parameter.k='10 W/(m K)'", "boundary.right.heat_flux={guess=1025,std=20}",
                    "inverse.method=" + method, "inverse.tolerance=1e-9"};
  Words overrides = prior;
  if (method == "truncated-svd") overrides.emplace_back("inverse.rank=1");
  const Ran ran = ended(run_bar(overrides, 2));
  CHECK(ran.number("/unknowns/boundary.right.heat_flux/value") == near(1005.0, 1e-2));
  CHECK(ran.number("/unknowns/boundary.right.heat_flux/std") ==
        Approx(std::sqrt(80.0)).epsilon(1e-6));
}

TEST_CASE("A file gives each reading its own noise") {
  const Folder folder;
  const std::string log = folder.write("log.csv", "T [K],doubt [K]\n400,1\n410,3\n");
  const Ran ran =
      ended(run_bar({"parameter={k='10 W/(m K)',flux={guess=500}}",
                     fmt::format("sensor.end.measured={{file='{}',column='T'}}", log),
                     fmt::format("sensor.end.noise={{file='{}',column='doubt'}}", log)}));
  CHECK(ran.number("/unknowns/parameter.flux/value") == near(1010.0, 1e-6));
  CHECK(ran.number("/unknowns/parameter.flux/std_noise") ==
        Approx(10.0 * std::sqrt(0.9)).epsilon(1e-6));
}

TEST_CASE("Each experiment may give a parameter its own value") {
  const Ran ran = ended(run_bar({"experiment.low.parameter.flux='500 W/m^2'",
                                 "experiment.low.sensor.end.measured='350 K'",
                                 "experiment.high.parameter.flux={guess='1 kW/m^2'}",
                                 "experiment.high.sensor.end.measured='500 K'"}));
  CHECK(ran.number("/unknowns/parameter.k/value") == Approx(10.0).epsilon(1e-7));
  CHECK(ran.number("/unknowns/experiment.high.parameter.flux/value") ==
        Approx(2000.0).epsilon(1e-7));
}

TEST_CASE("A stack finds a conductivity and carries an uncertain thickness, on either solver") {
  const std::string solver = GENERATE("spectral", "finite-element");
  const Folder folder;
  // 1 W through 1 mm^2 and 0.5 mm rises by 500 / k.
  const Ran ran =
      ended(run_case(folder.write("case.toml", R"(
stack = { unit = "mm", size = 0.5, layer.film = { size = [1, 1], thickness = { value = 0.5, std = "4 %" } } }
material.film.conductivity = { guess = 20 }
boundary = { film_top.power = 1, film_bottom.temperature = "300 K" }
sensor.top = { average = "film_top", measured = "310 K", noise = "0.3 K" })"),
                     {quiet, "stack.solver='" + (solver == "spectral" ? "auto" : solver) + "'"}));
  CHECK(ran.json("/solver") == '"' + solver + '"');
  CHECK(ran.number("/unknowns/material.film.conductivity/value") == Approx(50.0).epsilon(1e-7));
  CHECK(ran.number("/unknowns/material.film.conductivity/std") == Approx(2.5).epsilon(1e-6));
}

TEST_CASE("Mistakes about parameters and instruments exit 2 with their cause") {
  const std::vector<std::pair<Words, std::string>> on_bar{
      {{"parameter.k={formula='2*c'}", "parameter.c={formula='k + 1'}"}, "circular: k -> c -> k"},
      {{"derived.rise={formula='rise'}"}, "circular"},
      {{"parameter.exp=1"}, "already has a meaning"},
      {{"parameter.flux='1 kW/blob'"}, "is unknown"},
      {{"material.bar.conductivity={formula='kk'}"}, "Did you mean \"k\""},
      {{"sensor.end.measured={formula='300 + k'}"}, "cannot depend on parameter.k"},
      {{"parameter.k.std=1", "sensor.end.noise={}"}, "needs a `noise`"},
      {{"boundary.right.heat_flux={guess=1,std=1,space='field'}"}, "`std`"},
      {{"sensor.end.gain=2"}, "baseline"},
      {{"sensor.end.time_constant={guess=1}"}, "no effect on a steady state"},
      {{"sensor.end.point=[1,{guess=0}]"}, "does not extend along this axis"},
      {{"sensor.end.emissivity=0.5"}, "for images only"}};
  for (const auto& [overrides, words] : on_bar) {
    INFO(overrides.front());
    CHECK_THAT(ended(run_bar(overrides), 2).output, Contains(words));
  }
  const auto references = [](const std::string& second) {
    return "sensor.camera.reference=[{file='microscope/stage-25.csv',unit='degC',temperature='25 "
           "degC'},{unit='degC'," +
           second + "}]";
  };
  const std::vector<std::pair<Words, std::string>> on_camera{
      {{references("file='die-attach-ir-voids.csv',temperature='60 degC'")}, "must be of one size"},
      {{references("file='microscope/stage-60.csv',temperature='25 degC'")}, "equal temperatures"},
      {{references("file='microscope/stage-60.csv',temperature='5 degC'")}, "do not get brighter"},
      {{"sensor.camera.image.corner=[-0.9,-0.9,0]"}, "cannot find the outline"},
      {{"sensor.camera.reference={}", "sensor.camera.measured.file='die-attach-ir-voids.csv'",
        "sensor.camera.image.corner=[0,0,0]", "sensor.camera.image.across=[3.08,0,0]",
        "sensor.camera.image.down=[0,1.26,0]"},
       "cannot find the outline"},
      {{"sensor.camera.image.blur=24"}, "check its unit"}};
  for (const auto& [overrides, words] : on_camera) {
    INFO(overrides.front());
    CHECK_THAT(ended(run_example("die-attach-microscope-stack", overrides, 2), 2).output,
               Contains(words));
  }
}
