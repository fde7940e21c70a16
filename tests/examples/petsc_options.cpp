#include <regex>

#include "support/expect.hpp"

using namespace backheat::test;
using Words = std::vector<std::string>;

namespace {

Ran run_with(const std::string& file, const Words& overrides, const Words& options, int ranks = 1) {
  auto folder = std::make_shared<Folder>();
  Words words{"run", file, "-o", folder->path(), "--set", "output={fields=false,report=false}"};
  for (const std::string& assignment : overrides) words.insert(words.end(), {"--set", assignment});
  words.emplace_back("--");
  words.insert(words.end(), options.begin(), options.end());
  Ran ran = backheat::test::backheat(words, ranks);
  ran.results = folder->path();
  ran.scratch = std::move(folder);
  return ran;
}

const std::string rod = R"toml(
mesh = { file = "@MESHES@/bar.geo", unit = "m", parameters = { length = 1, cells = 10 } }
material.bar = { conductivity = { formula = "T/30" }, heat_capacity = 100 }
boundary.left.temperature = "300 K"
boundary.right.heat_flux = 2000
sensor.end.average = "right"
)toml";

// Two plates face each other. A loop heats the lower one to hold the upper one's temperature.
const std::string plates = R"toml(
mesh = { file = "plates.geo", unit = "m" }
material.plates.conductivity = { formula = "0.2 + T/500" }
material.plates.heat_capacity = 1e3
enclosure.gap = { on = "faces", ambient = "300 K" }
boundary.faces.emissivity = 0.8
boundary.bottom.heat_flux = { controller = "loop" }
boundary.top.radiation = { emissivity = 0.9, ambient = "300 K" }
boundary.edge.temperature = "350 K"
sensor.top.average = "top"
controller.loop = { sensor = "top", setpoint = "500 K", kp = 20 }
)toml";
const std::string plates_geo = R"(
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 0.1}; Rectangle(2) = {0, 0.3, 0, 1, 0.1};
Mesh.MeshSizeMin = 0.2; Mesh.MeshSizeMax = 0.2;
Physical Surface("plates") = {1, 2};
Physical Curve("bottom") = {1}; Physical Curve("faces") = {3, 5}; Physical Curve("top") = {7};
Physical Curve("edge") = {6};
)";

}  // namespace

TEST_CASE("SNES has the true Jacobian, with k(T), radiation, a controller and an enclosure") {
  const auto [overrides, ranks] =
      GENERATE(table<Words, int>({{Words{"boundary.bottom.heat_flux=3000", "controller={}"}, 1},
                                  {{"time={end=20,step=10,initial='350 K'}"}, 2}}));
  const Folder folder;
  folder.write("plates.geo", plates_geo);
  const Ran ran = ended(
      run_with(folder.write("plates.toml", plates), overrides, {"-snes_test_jacobian"}, ranks));
  // The figure after each of these is that of the sparse part, which only preconditions.
  const std::regex figure(R"(Testing Jacobian -+\n[^|]*(\|\|J - Jfd\|\|_F/\|\|J\|\|_F is[^|]*)?)"
                          R"(\|\|J - Jfd\|\|_F/\|\|J\|\|_F = ([^,]+),)");
  int count = 0;
  for (std::sregex_iterator at(ran.output.begin(), ran.output.end(), figure), end; at != end;
       ++at, ++count) {
    CHECK(std::stod((*at)[2]) < 1e-6);
  }
  CHECK(count == ran.number("/counts/newton_iterations"));
  CHECK(count > 2);
}

TEST_CASE("Monitors and views change neither the work nor the answer") {
  const auto [overrides, type] = GENERATE(table<Words, std::string>({
      {Words{}, "backheat_factor"},
      {{"material.bar.conductivity=10", "time={end=1,step=0.25,initial='300 K'}"},
       "backheat_factor"},
      {{"mesh={file='" BACKHEAT_SOURCE_DIR "/meshes/block.geo',unit='m',parameters={size=0.05}}",
        "material={block={conductivity={formula='T/30'}}}", "sensor.end.average='top'",
        "boundary={bottom={temperature='300 K'},top={heat_flux=2000}}"},
       "backheat_vcycle"},
  }));
  const Folder folder;
  const std::string file = folder.write("rod.toml", rod);
  const Ran plain = ended(run_with(file, overrides, {}));
  const Ran watched =
      ended(run_with(file, overrides,
                     {"-snes_monitor", "-snes_view", "-snes_converged_reason", "-ksp_monitor",
                      "-ksp_converged_reason", "-snes_linesearch_monitor", "-log_view"}));
  for (const char* line : {"SNES Function norm", "KSP Residual norm", "type: backheat_energy"})
    CHECK(watched.says(line));
  CHECK(watched.says("type: " + type));
  CHECK(watched.json("/warnings") == "[]");
  for (const char* key : {"/counts/newton_iterations", "/counts/linear_solves",
                          "/counts/linear_iterations", "/counts/set_ups", "/sensors/end"}) {
    CHECK(watched.number(key) == plain.number(key));
  }
}

TEST_CASE("An option that nothing used, and a balance that does not close, are in the summary") {
  const Folder folder;
  const std::string file = folder.write("rod.toml", rod);
  const Ran typo =
      ended(run_with(file, {}, {"-ksp_typo", "cg", "-vec_type", "cuda", "-ksp_rtol", "1e-9"}, 2));
  CHECK_THAT(typo.json("/warnings"),
             Contains("had no effect: -ksp_typo cg, -vec_type cuda. Check"));
  CHECK_THAT(ended(run_with(file, {}, {"-snes_rtol", "0.5"})).json("/warnings"),
             Contains("The energy balance does not close"));
}

TEST_CASE("TAO's monitor, view and log show the default search, and do not change it") {
  const std::string file = example_path("die-attach-zones-stack");
  const Ran plain = ended(run_with(file, {}, {}));
  const Ran watched = ended(run_with(file, {}, {"-tao_monitor", "-tao_view", "-log_view"}));
  for (const char* line : {"Function value", "type: backheat_gn", "Solution converged", "TaoSolve"})
    CHECK(watched.says(line));
  for (const char* key : {"/fit", "/unknowns", "/warnings", "/counts/linear_solves"})
    CHECK(watched.json(key) == plain.json(key));
}

TEST_CASE("The gradient that TAO is given agrees with differences, through a transient") {
  const Folder folder;
  const Ran ran = ended(run_with(
      folder.write("rod.toml", rod),
      {"time={end=1,step=0.25,initial='300 K'}", "boundary.right.heat_flux={guess=1000,time=3}",
       "sensor.end.measured='330 K'", "sensor.end.noise=0.1", "inverse.weight=1"},
      {"-tao_test_gradient"}));
  std::smatch found;
  REQUIRE(std::regex_search(ran.output, found,
                            std::regex(R"(2-norm \|\|G - Gfd\|\|/\|\|G\|\| = ([^,]+),)")));
  CHECK(std::stod(found[1]) < 1e-5);
}

TEST_CASE("TAO's own types find the default's zones, on either solver and on several ranks") {
  const auto [example, overrides, ranks] = GENERATE(table<std::string, Words, int>({
      {"die-attach-zones-stack", Words{}, 1},
      {"die-attach-zones",
       Words{"mesh.parameters={size=0.5,zones=2,die_layers=2,spreader_layers=2}",
             "interface.bond.resistance.zones=[2,2]"},
       3},
  }));
  const std::string values = "unknowns/interface.bond.resistance.csv";
  const Ran expected = ended(run_with(example_path(example), overrides, {}));
  for (const std::string type : {"bntr", "bqnls", "brgn"}) {
    INFO(example << " " << type);
    const Ran ran = ended(run_with(example_path(example), overrides, {"-tao_type", type}, ranks));
    CHECK(ran.json("/fit/method") == "\"" + type + "\"");
    check_near(ran.csv(values).numbers("value [m^2 K/W]"),
               expected.csv(values).numbers("value [m^2 K/W]"), 0.0, 1e-4);
  }
}

TEST_CASE("TAO's own types fit a source field of which a bound holds most") {
  const Words bounded{"mesh.parameters.size=0.7", "source.block.power_density.min=0",
                      "inverse.error_bars=false"};
  const std::string file = example_path("hot-spots-in-a-slab");
  const double expected = ended(run_with(file, bounded, {})).number("/fit/rms");
  for (const std::string type : {"bntr", "brgn"}) {
    CHECK(ended(run_with(file, bounded, {"-tao_type", type})).number("/fit/rms") ==
          Approx(expected).epsilon(0.02));
  }
}
