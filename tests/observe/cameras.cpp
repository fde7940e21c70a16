#include <cmath>
#include <numeric>
#include <random>

#include "observe/camera/blur.hpp"
#include "observe/camera/radiometer.hpp"
#include "support/catch.hpp"
#include "support/rig.hpp"

using namespace backheat;
using test::Rig;

namespace {

Approx near(double value, double margin) { return Approx(value).margin(margin).epsilon(0); }

// The top is held at a parabola, which quadratic cells have exactly. x and y are in metres.
const std::string parabola = R"toml(
stack = { unit = "m", size = 1, solver = "finite-element", layer.plate = { size = [8, 6], thickness = 1 } }
material.plate.conductivity = 1
boundary.plate_top.temperature = { formula = "300 + 3*x^2 + 2*y" }
sensor.camera.image = { on = "plate_top", corner = [3, 2.5, 0], across = [2, 0, 0], down = [0, 1, 0], pixels = [4, 2] }
)toml";

// Calls check(reading, x, y) for each pixel, and returns how many there are.
template <class Check>
std::size_t for_each_pixel(Rig rig, const Check& check) {
  const Vector readings = rig.run().last.at("camera");
  const SensorLayout& layout = rig.model->data().sensors.at(0).layout;
  for (std::size_t i = 0; i < readings.size(); ++i)
    check(readings[i], layout.positions[i][0], layout.positions[i][1]);
  return rig.mesh.comm.sum(readings.size());
}

// By the midpoint rule, in W / (m^2 sr) but for a constant.
double band_radiance(double temperature, double shortest, double longest) {
  constexpr int count = 20000;
  double sum = 0.0;
  for (int k = 0; k < count; ++k) {
    const double wavelength = std::lerp(shortest, longest, (k + 0.5) / count);
    sum += std::pow(1e6 * wavelength, -5) / std::expm1(1.438776877e-2 / (wavelength * temperature));
  }
  return sum;
}

}  // namespace

TEST_CASE("A pixel is the mean over its area, and a blur adds its variance", "[parallel]") {
  const double blur = GENERATE(0.0, 0.1, 0.4);
  const auto check = [&](double reading, double x, double y) {
    CHECK(reading == near(300.0 + 3.0 * (x * x + 0.25 / 12.0 + blur * blur) + 2.0 * y, 1e-6));
  };
  CHECK(for_each_pixel(Rig(parabola, {"sensor.camera.image.blur=" + std::to_string(blur)}),
                       check) == 8);
}

TEST_CASE("An image without optics reads the centre of each pixel", "[parallel]") {
  const auto check = [&](double reading, double x, double y) {
    CHECK(reading == near(300.0 + 3.0 * x * x + 2.0 * y, 1e-6));
  };
  CHECK(for_each_pixel(Rig(parabola, {}), check) == 8);
}

TEST_CASE("Emissivity and reflection mix in radiance", "[parallel]") {
  const auto check = [&](double reading, double, double) {
    const double mixed =
        0.6 * band_radiance(350.0, 8e-6, 14e-6) + 0.4 * band_radiance(290.0, 8e-6, 14e-6);
    CHECK(band_radiance(reading, 8e-6, 14e-6) == Approx(mixed).epsilon(1e-7));
  };
  CHECK(for_each_pixel(
            Rig(parabola, {"boundary.plate_top.temperature='350 K'",
                           "sensor.camera.image.band=['8 um', '14 um']",
                           "sensor.camera.emissivity=0.6", "sensor.camera.reflected='290 K'"}),
            check) == 8);
}

TEST_CASE("Reference frames give each pixel its emissivity, its offset and its noise") {
  const std::map<std::string, std::string> files{
      {"hot.csv", "350,325\n"}, {"cold.csv", "300,301\n"}, {"frame.csv", "325,313\n"}};
  const std::string references =
      "sensor.camera.reference=[{file='cold.csv',unit='K',temperature='300 K',noise=0.2}, "
      "{file='hot.csv',unit='K',temperature='350 K',noise=0.2}]";
  std::vector<std::string> overrides{
      "boundary.plate_top.temperature='325 K'", "sensor.camera.image.pixels=[2,1]",
      "sensor.camera.measured={file='frame.csv',unit='K'}", "sensor.camera.noise=0.1", references};
  Rig two(parabola, overrides, Communicator::self(), files);
  CHECK(two.run().last["camera"][0] == near(325.0, 1e-8));
  CHECK(two.last["camera"][1] == near(313.0, 1e-8));
  // Halfway between the references, each of them counts for half.
  CHECK(two.model->data().noise[1] == near(std::sqrt(0.01 + 2.0 * 0.01), 1e-9));

  overrides.back() = "sensor.camera.reference={file='cold.csv',unit='K',temperature='300 K'}";
  CHECK(Rig(parabola, overrides, Communicator::self(), files).run().last["camera"][1] ==
        near(326.0, 1e-8));
}

TEST_CASE("Pixels that see beyond the surface, or are masked, have no data and are counted",
          "[parallel]") {
  // Columns are 1 m wide from x = -1.25, so the first misses the plate and the second is on its
  // edge.
  const std::vector<std::string> frame{
      "sensor.camera.image={on='plate_top',corner=[-1.25,2,0],across=[6,0,0],down=[0,2,0],pixels=["
      "6,2],mask={left=5,top=1,width=4,height=1}}",
      "sensor.camera.measured='300 K'"};
  Rig rig(parabola, frame);
  const CameraFindings& found = *rig.model->data().sensors.at(0).layout.camera;
  CHECK(found.off_surface == 4);
  CHECK(found.masked == 1);
  CHECK(rig.model->data().total_count == 7);
}

TEST_CASE("A radiometer agrees with Planck's law, and inverts itself") {
  std::mt19937 random(5);
  std::uniform_real_distribution<double> temperatures(200.0, 2000.0);
  for (const std::array<double, 2>& band :
       {std::array{3e-6, 5e-6}, {7.5e-6, 14e-6}, {1e-6, 20e-6}}) {
    const Radiometer radiometer(band);
    const double scale = radiometer.signal(500.0).value / band_radiance(500.0, band[0], band[1]);
    for (int trial = 0; trial < 10; ++trial) {
      const double t = temperatures(random);
      const Radiometer::Signal signal = radiometer.signal(t);
      CHECK(signal.value == Approx(scale * band_radiance(t, band[0], band[1])).epsilon(1e-6));
      CHECK(signal.slope ==
            Approx(500.0 * (radiometer.signal(t + 1e-3).value - radiometer.signal(t - 1e-3).value))
                .epsilon(1e-7));
      CHECK(radiometer.temperature(signal.value, 300.0) == near(t, 1e-9));
    }
  }
}

TEST_CASE("A blur is its own transpose, and has the slope that it claims") {
  std::mt19937 random(7);
  std::uniform_real_distribution<double> share(0.0, 1.0);
  for (int trial = 0; trial < 30; ++trial) {
    const std::array size{1 + trial % 9, 1 + 3 * trial % 11};
    const double width = 0.05 + 0.9 * share(random);
    std::array<Vector, 2> images;
    for (Vector& image : images) {
      for (int k = 0; k < size[0] * size[1]; ++k) image.push_back(share(random));
    }
    const auto blur = [&](double factor) {
      return Blur(size, {factor * width, 0.7 * factor * width});
    };
    CHECK(dot(blur(1).apply(images[0]), images[1]) ==
          near(dot(images[0], blur(1).apply(images[1])), 1e-12));
    const Vector change =
        difference(blur(1 + 1e-5).apply(images[0]), blur(1 - 1e-5).apply(images[0]));
    CHECK(dot(blur(1).slope(images[0]), images[1]) == near(dot(change, images[1]) / 2e-5, 1e-6));
  }
}
