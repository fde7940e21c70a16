#include <fmt/format.h>
#include <png.h>

#include <cstdlib>

#include "support/catch.hpp"
#include "support/program.hpp"

namespace backheat::test {
namespace {

struct Picture {
  int width = 0;
  int height = 0;
  std::vector<unsigned char> rgba;

  explicit Picture(const std::string& png) {
    png_image image{.version = PNG_IMAGE_VERSION};
    REQUIRE(png_image_begin_read_from_memory(&image, png.data(), png.size()) != 0);
    image.format = PNG_FORMAT_RGBA;
    width = static_cast<int>(image.width);
    height = static_cast<int>(image.height);
    rgba.resize(PNG_IMAGE_SIZE(image));
    REQUIRE(png_image_finish_read(&image, nullptr, rgba.data(), 0, nullptr) != 0);
  }

  /// At shares of the width and of the height, from the bottom left.
  double lightness(double x, double y) const {
    const std::size_t i =
        4 * (static_cast<int>((1 - y) * height) * width + static_cast<int>(x * width));
    return 0.3 * rgba.at(i) + 0.59 * rgba.at(i + 1) + 0.11 * rgba.at(i + 2);
  }

  double share_coloured() const {
    double count = 0;
    for (std::size_t i = 0; i < rgba.size(); i += 4) {
      if (rgba[i + 3] != 0 && rgba[i] - rgba[i + 1] > 30) ++count;
    }
    return count / (width * height);
  }
};

std::string report_of(const Ran& ran) { return read_text(ran.results / "report.html"); }

std::string figure_in(const Ran& ran, const std::string& name) {
  const std::string report = report_of(ran);
  const std::size_t start = report.find("<figure id=\"" + name + "\"");
  INFO(name);
  REQUIRE(start != std::string::npos);
  return report.substr(start, report.find("</figure>", start) - start);
}

// The first raster of a figure.
Picture picture_in(const std::string& figure) {
  const std::string digits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string png;
  unsigned bits = 0;
  int count = 0;
  for (std::size_t at = figure.find("base64,") + 7; digits.find(figure.at(at)) < 64; ++at) {
    bits = bits << 6 | digits.find(figure[at]);
    count += 6;
    if (count >= 8) png += static_cast<char>(bits >> (count -= 8));
  }
  return Picture(png);
}

// A slab heated from above, more strongly towards high x and high y.
const char* const slab = R"toml(
mesh = { file = "@MESHES@/block.geo", unit = "m", parameters = { height = 0.2, size = 0.125, structured = 1 } }
material.block = { conductivity = 10, heat_capacity = 10 }
boundary.bottom.temperature = "300 K"
boundary.top.heat_flux = { guess = 100, space = "zones", zones = [2, 2] }
[sensor.camera]
image = { on = "top", corner = [0, 0, 0.2], across = [1, 0, 0], down = [0, 1, 0], pixels = [16, 16] }
measured = { formula = "310 + 10*x + 30*y" }
noise = "4 K"
)toml";

TEST_CASE("The report draws fields where they are, alike on any number of ranks") {
  const Folder folder;
  const std::string file = folder.write("slab.toml", slab);
  const Ran one = run_case(file);
  const Ran three = run_case(file, {"output.fields=false"}, 3);
  REQUIRE(one.code == 0);
  REQUIRE(three.code == 0);
  for (const char* name : {"boundary.top.heat_flux", "sensor.camera"}) {
    const Picture map = picture_in(figure_in(one, name));
    CHECK(map.lightness(0.25, 0.25) < map.lightness(0.75, 0.25));
    CHECK(map.lightness(0.75, 0.25) < map.lightness(0.25, 0.75));
    CHECK(map.lightness(0.25, 0.75) < map.lightness(0.75, 0.75));
  }
  const Picture section = picture_in(figure_in(one, "temperature.section"));
  CHECK(section.lightness(0.5, 0.1) < section.lightness(0.5, 0.9));
  CHECK_THAT(figure_in(one, "boundary.top.heat_flux"),
             Contains("x [m]") && Contains("heat flux [W/m²]"));

  for (const char* name :
       {"boundary.top.heat_flux", "sensor.camera", "temperature", "temperature.section"}) {
    const Picture a = picture_in(figure_in(one, name));
    const Picture b = picture_in(figure_in(three, name));
    REQUIRE(a.rgba.size() == b.rgba.size());
    std::size_t differences = 0;
    for (std::size_t i = 0; i < a.rgba.size(); ++i) differences += a.rgba[i] != b.rgba[i] ? 1 : 0;
    INFO(name);
    CHECK(differences <= a.rgba.size() / 200);
  }
}

TEST_CASE("The spectral solver's report has the map of the voids, and the body") {
  const Ran ran = run_example("die-attach-voids-stack", {"output.fields=false"}, GENERATE(1, 2));
  REQUIRE(ran.code == 0);
  const Picture map = picture_in(figure_in(ran, "interface.bond.resistance"));
  CHECK(map.lightness(0.23, 0.36) > map.lightness(0.5, 0.2) + 100);
  CHECK(picture_in(figure_in(ran, "temperature")).share_coloured() > 0.01);
}

TEST_CASE("The liquid fraction falls to nothing below a prescribed front") {
  const Ran ran =
      run_example("melt-front", {"mesh.parameters.size=0.5", "inverse.error_bars=false"});
  REQUIRE(ran.code == 0);
  CHECK_THAT(figure_in(ran, "liquid-fraction"), Contains(">0<") && Contains(">0.4<"));
}

// Taken as markup, this title would hide all that follows it.
const char* const title_like_markup = "title='</title><!-- <b> & \"so\"'";

TEST_CASE("The report stands alone, and has its names as text") {
  const Ran ran = run_example("nafems-t4", {title_like_markup});
  REQUIRE(ran.code == 0);
  const std::string report = report_of(ran);
  CHECK_THAT(report, !Contains("<!--") && !Contains("<script") && !Contains("http:") &&
                         !Contains("https:"));
  CHECK(report.find("Converged") < report.find("<figure"));
}

TEST_CASE("A browser shows the report's pictures") {
  if (std::system("{ command -v chromium || command -v chromium-browser || command -v "
                  "google-chrome; } >/dev/null && /usr/bin/python3 -c 'import PIL'") != 0) {
    WARN("CASE SKIPPED: tools/figure needs Chromium and Pillow");
    return;
  }
  const Ran ran = run_example("nafems-t4", {title_like_markup});
  REQUIRE(ran.code == 0);
  const std::string page = (ran.scratch->path() / "page.png").string();
  const std::string command = fmt::format("'{}/tools/figure' '{}' page --scale 0.5 -o '{}'",
                                          BACKHEAT_SOURCE_DIR, ran.results.string(), page);
  REQUIRE(std::system(command.c_str()) == 0);
  CHECK(Picture(read_text(page)).share_coloured() > 0.02);
}

TEST_CASE("A run that does not converge says so first") {
  const Folder folder;
  const Ran ran =
      run_case(folder.write("slab.toml", slab),
               {"inverse={method='lbfgs', max_iterations=1}", "sensor.camera.noise=0.1"});
  REQUIRE(ran.code == 3);
  CHECK(report_of(ran).find("Not converged") < report_of(ran).find("<figure"));
  CHECK_THAT(figure_in(ran, "convergence"), Contains("iteration"));
}

TEST_CASE("The report stays light with a large noisy image, or many steps and sensors") {
  const Folder folder;
  const Ran image =
      run_case(folder.write("slab.toml", slab),
               {"boundary.top.heat_flux=1000", "sensor.camera.image.pixels=[640, 512]",
                "sensor.camera.measured={formula='320 + sin(1e7*x*y)'}"});
  REQUIRE(image.code == 0);
  CHECK_THAT(figure_in(image, "sensor.camera"), Contains("blocks of 2 × 2"));
  CHECK(report_of(image).size() < 500'000);

  std::vector<std::string> overrides{"time.step='0.016 s'", "output.fields=false"};
  for (int k = 0; k < 100; ++k) overrides.push_back(fmt::format("sensor.s{0}.point=[{0}e-3]", k));
  const Ran history = run_example("nafems-t3", overrides);
  REQUIRE(history.code == 0);
  CHECK_THAT(figure_in(history, "sensors"), Contains("of 101 curves"));
  CHECK_THAT(figure_in(history, "temperature"), Contains("t = 32 s"));
  CHECK(report_of(history).size() < 250'000);
}

TEST_CASE("The report can be switched off") {
  const Ran ran = run_example("nafems-t2", {"output.report=false"});
  REQUIRE(ran.code == 0);
  CHECK_FALSE(std::filesystem::exists(ran.results / "report.html"));
}

}  // namespace
}  // namespace backheat::test
