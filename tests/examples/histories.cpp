#include <cmath>

#include "support/expect.hpp"

using namespace backheat::test;

namespace {

// Up to nine tenths of the record, as a share of the peak.
double rms_error(const Csv& found, const Csv& truth, const std::string& column, double peak) {
  const std::vector<double> times = found.numbers("time [s]");
  const std::vector<double> values = found.numbers("value [W/m^2]");
  double sum = 0.0;
  std::size_t count = 0;
  for (; times[count] <= 0.90001 * times.back(); ++count) {
    sum += std::pow(values[count] - truth.value_at(column, truth.headings[0], times[count]), 2);
  }
  return std::sqrt(sum / static_cast<double>(count)) / peak;
}

std::filesystem::path inputs() { return std::filesystem::path(example_path("any")).parent_path(); }

}  // namespace

TEST_CASE("The probe's flux is found with no settings, and by conjugate gradients") {
  const auto [method, ranks] =
      GENERATE(table<std::string, int>({{"auto", 2}, {"conjugate-gradient", 1}}));
  const Ran ran = ended(run_example("probe-flux", {"inverse.method=" + method}, ranks));
  const Csv flux = ran.csv("unknowns/boundary.tip.heat_flux.csv");
  CHECK(rms_error(flux, read_csv(inputs() / "probe-truth.csv"), "q_W_m2", 3e7) < 0.08);
  CHECK(ran.number("/unknowns/boundary.tip.heat_flux/total") == Approx(22000).epsilon(0.01));
  CHECK(flux.value_at("value [W/m^2]", "time [s]", 5e-4) == Approx(29e6).margin(2e6));
}

TEST_CASE("Beck's triangle is found by every method that regularises") {
  const std::string method = GENERATE("auto", "conjugate-gradient", "lbfgs", "truncated-svd");
  const Csv truth{{"t"}, {{"t", {"0", "0.6", "1.2", "2"}}, {"q", {"0", "0.6", "0", "0"}}}};
  const Ran ran = ended(run_example("beck-triangle", {"inverse.method=" + method}));
  INFO(method);
  CHECK(rms_error(ran.csv("unknowns/boundary.heated.heat_flux.csv"), truth, "q", 0.6) < 0.05);
}

TEST_CASE("L-BFGS ends when a bound holds every value") {
  const Ran ran = ended(
      run_example("beck-triangle", {"inverse.method=lbfgs", "boundary.heated.heat_flux.max=0"}));
  CHECK(ran.says("cannot reach the noise level"));
}

TEST_CASE("A moving spot's energy is found from a sequence of images") {
  const Ran ran =
      ended(run_example("moving-hot-spot", {"mesh.parameters.size=1.25", "mesh.parameters.layers=2",
                                            "time.step=0.1", "boundary.bottom.heat_flux.time=11"}));
  CHECK(ran.number("/unknowns/boundary.bottom.heat_flux/total") ==
        Approx(20.0 / M_PI).epsilon(0.03));
  CHECK(ran.csv("sensors/camera.csv").numbers("residual [K]").size() == 20 * 40 * 40);
}

TEST_CASE("The real experiments are fitted from their untouched files") {
  const std::filesystem::path cases = inputs().parent_path() / "tests" / "cases";
  if (!std::filesystem::exists(inputs() / "../../shared/public/experiments")) {
    WARN("SKIPPED: ../shared/public/experiments is absent");
    return;
  }
  CHECK(ended(run_case(cases / "nist-black-copper.toml"))
            .number("/unknowns/boundary.left.heat_flux/value") == Approx(50e3).epsilon(0.032));
  // The wall's own log says that it stores 28.5 kJ/m^2, and would lose 318.7 if its back were as
  // warm as the sensor. The file's HeatFlux column falls short of that by 8%.
  CHECK(ended(run_case(cases / "brno-stator-wall.toml"))
            .number("/unknowns/boundary.left.heat_flux/total") ==
        Approx(28.5e3 + 318.7e3).epsilon(0.01));
}
