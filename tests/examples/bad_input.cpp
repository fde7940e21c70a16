#include "support/expect.hpp"

using namespace backheat::test;

namespace {

const std::string bar = R"(
[mesh]
file = "@MESHES@/layers.geo"
unit = "m"

[material.all]
on = "layer_*"
conductivity = 10

[boundary.left]
temperature = "600 K"

[boundary.right]
heat_flux = 100

[interface.joint]
resistance = 0.1

[sensor.probe]
point = [0.5]
)";

std::string error_line(const Ran& ran) {
  const std::size_t start = ran.output.find("error: ");
  if (start == std::string::npos) return "";
  CHECK(ran.output.find("error: ", start + 1) == std::string::npos);
  return ran.output.substr(start, ran.output.find('\n', start) - start);
}

struct Mistake {
  std::vector<std::string> overrides;
  std::vector<std::string> words;  // that the message must hold
};

}  // namespace

TEST_CASE("A mistake exits 2 before any solve, with one message on any number of ranks") {
  const Folder folder;
  const std::string file = folder.write("case.toml", bar);
  const std::string log = "sensor.probe.measured.file='" +
                          folder.write("log.csv", "t [s],T [K]\n0,300\n1,301\n3,302\n") + "'";
  const std::string backwards = "sensor.probe.measured.file='" +
                                folder.write("back.csv", "t [s],T [K]\n0,300\n2,301\n1,302\n") +
                                "'";
  const std::string time = R"(time={end=2,initial="300 K"})";
  const std::string capacity = "material.all.heat_capacity=1";
  const std::string loop = R"(controller.loop={sensor="probe",setpoint="400 K",kp=1})";
  const std::string driven = R"(boundary.right.heat_flux={controller="loop"})";
  const std::vector<Mistake> mistakes{
      {{"material.all.conductivity=10 W/m"}, {"material.all.conductivity", "W/(m K)"}},
      {{"boundary.left.temprature=1"}, {"temprature", "temperature"}},
      {{"boundary.left.on=lefty"}, {"lefty", "joint", "right"}},
      {{"material.all.on=layer_1"}, {"layer_2", "no material"}},
      {{"material.layer_2.conductivity=1"}, {"layer_2", "already has a material"}},
      {{"sensor.probe.point=[2.5]"}, {"case.toml:19", "sensor.probe", "outside the mesh"}},
      {{"sensor.probe.point=[1]"}, {"interface", "side"}},
      {{"boundary.left={heat_flux=1}"}, {"nowhere to lose heat"}},
      {{R"(boundary.more={on="left",heat_flux=1})"}, {"boundary.left", "fixed temperature"}},
      {{"boundary.right.convection.coefficient=5"}, {"ambient"}},
      {{R"(material.all.conductivity={formula="10 - 0.02*T"})"},
       {"material.all.conductivity", "negative", "600 K"}},
      {{R"(material.all.conductivity={formula="1.5 - x"})"},
       {"material.all.conductivity", "negative"}},
      {{"boundary.right.heat_flux={guess=0}"}, {"boundary.right.heat_flux", "no sensor has data"}},
      {{time}, {"material.all", "heat_capacity"}},
      {{time, capacity, log}, {"log.csv:4", "outside the simulated time"}},
      {{time, capacity, backwards}, {"back.csv:4"}},
      {{time, capacity, log, "sensor.probe.measured.column=T2"}, {"log.csv", "T2", "\"T"}},
      {{time, capacity, loop}, {"controller.loop", "drives nothing"}},
      {{time, capacity, loop, driven, "controller.loop.kp=1 W/K"},
       {"controller.loop.kp", "W/(m^2 K)"}},
      {{time, capacity, loop, driven, R"(sensor.probe={average="layer_*",each=true})"},
       {"2 sensors", "1 actuator"}},
      {{time, capacity, loop, driven, "controller.loop.sample_period=1 ns"},
       {"sample_period", "million"}},
      {{R"(sensor.mean.average=["layer_1","right"])"},
       {"sensor.mean.average", "volumes against faces"}},
      {{"experiment.a={sensor={probe={}}}"}, {"experiment.a.sensor.probe", "measured = {}"}},
      {{"sensor.probe.measured=600 K", "sensor.probe.noise=1",
        "sensor.aim={point=[0.2],target='600 K'}"},
       {"sensor.aim", "needs a noise"}},
      {{"sensor.time.point=[0.2]"}, {"sensor.time", "Rename"}},
      {{R"(material.all.melting={temperature="900 K",range=1,latent_heat={guess=1}})",
        "material.all.density=1", "material.all.specific_heat=1"},
       {"latent_heat", "steady"}},
      {{R"(boundary.left.temperature={formula="20",unit="degC"})",
        R"(experiment.hot.boundary.left.temperature.formula="40")"},
       {"experiment.hot", "`unit`"}},
      {{"boundary.right.heat_flux={guess=1}", "sensor.probe.measured=601 K",
        "experiment.a.sensor.probe.noise=1", "experiment.b.boundary.right.heat_flux.max=5"},
       {"same form, bounds"}},
  };
  for (std::size_t k = 0; k < mistakes.size(); ++k) {
    INFO(mistakes[k].overrides.back());
    const Ran ran = ended(run_case(file, mistakes[k].overrides), 2);
    const std::string message = error_line(ran);
    for (const std::string& word : mistakes[k].words) CHECK_THAT(message, Contains(word));
    CHECK_FALSE(std::filesystem::exists(ran.results));
    if (k % 2 == 1) continue;
    CHECK(error_line(ended(run_case(file, mistakes[k].overrides, 3), 2)) == message);
  }
}

TEST_CASE("A property that turns negative only in the solve exits 3, and is named") {
  const Folder folder;
  const Ran ran = ended(run_case(folder.write("case.toml", bar),
                                 {R"(material.all.conductivity={formula="7 - 0.01*T"})"}, 2),
                        3);
  CHECK_THAT(error_line(ran), Contains("material.all.conductivity") && Contains("at 70"));
  CHECK(ran.number("/converged") == 0);
}

TEST_CASE("Thermal runaway exits 3 with that diagnosis, and keeps the steps so far") {
  const Folder folder;
  const Ran ran =
      ended(run_case(folder.write("case.toml", bar),
                     {R"(time={end=100,initial="600 K"})", "material.all.heat_capacity=1",
                      R"(material.all.resistivity={formula="T"})",
                      R"(source.layer_2={current=5,cross_section=1})"}),
            3);
  CHECK(ran.says("thermal runaway"));
  CHECK(ran.csv("sensors.csv").numbers("time [s]").size() > 10);
  CHECK(ran.number("/converged") == 0);
}

TEST_CASE("A run that is refused leaves earlier results whole") {
  const Folder folder;
  const std::string file = folder.write("case.toml", bar);
  const Ran first = ended(run_case(file));
  const std::string summary = read_text(first.results / "summary.json");
  ended(backheat::test::backheat(
            {"run", file, "-o", first.results, "--set", "sensor.probe.point=[9]"}),
        2);
  CHECK(read_text(first.results / "summary.json") == summary);
  CHECK(first.number("/sensors/probe") == Approx(605.0));
}

TEST_CASE("A run will not overwrite a file of the user's own") {
  const Folder folder;
  const std::string readings = "T [K]\n605\n";
  folder.write("sensors.csv", readings);
  const std::string file = folder.write("case.toml", bar + "measured = { file = 'sensors.csv' }");
  CHECK(ended(backheat::test::backheat({"run", file, "-o", folder.path()}, 2), 2)
            .says("sensors.csv is not an earlier result"));
  CHECK(read_text(folder.path() / "sensors.csv") == readings);
}

TEST_CASE("Mistakes on the command line exit 2") {
  ended(backheat::test::backheat({}), 2);
  ended(backheat::test::backheat({"run"}), 2);
  CHECK(ended(backheat::test::backheat({"run", "absent.toml"}, 2), 2).says("absent.toml"));
  CHECK(ended(backheat::test::backheat({"run", "--help"})).says("--set"));
}
