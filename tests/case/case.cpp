#include "case/case.hpp"

#include <cmath>
#include <nlohmann/json.hpp>

#include "input/encoding.hpp"
#include "input/limits.hpp"
#include "input/text.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

namespace backheat {
namespace {

using Numbers = std::vector<double>;
using Overrides = std::vector<std::string>;

constexpr const char* steady = R"([mesh]
file = "part.geo"
unit = "mm"

[material.spreader]
conductivity = "150 W/mK"

[material.die]
conductivity = 44

[boundary.top]
power = "5 W"

[boundary.sink]
temperature = "25 degC"

[sensor.tc]
point = [1, "2 cm"]
)";

constexpr const char* transient = R"toml(title = "Plate \"A\""
[mesh]
file = "plate.geo"
unit = "mm"
parameters = { n = 2, gap = 0.5 }

[time]
end = "2 min"
initial = { guess = { formula = "20 + x", unit = "degC" }, space = "field" }
tolerance = "10 mK"
scheme = "backward-euler"
memory = "500 MB"

[material.plate]
on = "*"
conductivity.xx = 400
conductivity.yy = { guess = 300 }
conductivity.zz = { table = [[0, 5], [100, 7]], of = "T", of_unit = "degC" }
density = { value = "8.9 g/cm^3", std = "1 %" }
specific_heat = { guess = 385, of = "T", knots = [300, "300 degC"] }
melting = { temperature = { guess = "1085 degC" }, range = "2 degC", latent_heat = "205 kJ/kg" }

[source.strips]
on = "strip_*"
each = true
power = { guess = ["1 W", "2 W"], min = 0, max = [3, 4], time = 5 }

[boundary.heaters]
on = ["heater_*", 7, { z = 2 }, { from = [1, 1], to = [0, 0, 1] }]
except = "heater_9"
each = true
heat_flux = { controller = "pid", profile = { formula = "exp(-(x - xc)^2)" } }

[boundary.air]
on = { outer = true }
convection.coefficient = 8
convection.ambient = { table = "log.csv", of = "t", column = "T_amb", unit = "degC" }
radiation = { emissivity = "92 %", ambient = "16 degC" }

[sensor.zones]
average = "zone_*"
each = true
measured = { file = "log.csv", column = "zone_*" }
noise = { by_group = { zone_10 = "0.2 degC", zone_2 = "100 mK" } }

[sensor.camera]
image = { on = "top", corner = [0, 0], across = [3, 0], down = [0, 1] }
measured = { file = "frame*.csv", unit = "degC", start = "1 s", interval = "500 ms" }

[controller.pid]
sensor = "zones"
setpoint = { table = [[0, "20 degC"], ["1 min", 400]], of = "t" }
kp = ["1 W/(cm^2 K)", { guess = 2e4 }]
ki = "1 W/(m^2 K min)"
kd = "3 J/m2K"
max = "1 MW/m^2"
)toml";

class Folder : public test::Scratch {
 public:
  Folder() {
    write("log.csv",
          "time [min],T_amb,zone_10 [degC],zone_2 [degF]\n0,20,1,32\n1,,2,\n2,30,3,212\n");
    write("frame2.csv", "1,2\n3,4\n");
    write("frame10.csv", "5,6\nNaN,8\n");
  }
  Case read(const std::string& text, const Overrides& overrides = {}) const {
    return read_case(write("case.toml", text), overrides);
  }
  DataFile data(const std::string& text) const { return {.files = {write("data.csv", text)}}; }
};

TEST_CASE("a steady case is read in SI, in the file's order") {
  const Folder folder;
  const Case read = folder.read(steady);
  CHECK(read.mesh.file == canonical(folder.path()) / "part.geo");
  CHECK(read.materials.at(0).name == "spreader");
  CHECK(read.materials.at(0).conductivity.function.at() == Approx(150));
  CHECK(read.materials.at(1).on.selectors.at(0).text == "die");
  CHECK(read.boundaries.at(1).temperature->function.at() == Approx(298.15));
  CHECK(read.boundaries.at(1).temperature->origin.line == 15);
  CHECK(read.sensors.at(0).point[0] == Approx(0.001));
  CHECK(read.sensors.at(0).point[1] == Approx(0.02));
  CHECK(read.selections.size() == 4);
  CHECK_FALSE(read.time);
  CHECK(read.warnings.empty());
}

TEST_CASE("every form of value is read") {
  const Folder folder;
  const Case read = folder.read(transient);
  const GroupInstance second{1, {"zone_2", "zone_10"}, {3, 0, 0}};
  CHECK(read.time->initial->unknown->space == Unknown::Space::field);
  CHECK(read.time->initial->function.at({1, 0, 0}) == Approx(294.15));
  CHECK(*read.time->tolerance == Approx(0.01));
  CHECK(read.time->memory == 5e8);
  CHECK(read.time->scheme == TimeSection::Scheme::backward_euler);

  const MaterialSection& plate = read.materials.at(0);
  CHECK(plate.conductivity.tensor.at(1).unknown);
  CHECK(plate.conductivity.tensor.at(1).origin.key == "material.plate.conductivity.yy");
  CHECK(plate.conductivity.tensor.at(2).function.at({}, 0, 323.15) == Approx(6));
  CHECK(*plate.density->deviation == Approx(89));
  CHECK(plate.specific_heat->unknown->temperature_knots.at(1) == Approx(573.15));
  CHECK(plate.melting->range.function.at() == Approx(2));

  const Value power = read.sources.at(0).power->for_instance(second);
  CHECK(power.origin.key == "source.strips.power");
  CHECK(power.function.at() == 2);
  CHECK(power.unknown->max == 4);
  CHECK(power.unknown->time_knots == 5);

  const BoundarySection& heaters = read.boundaries.at(0);
  CHECK(heaters.heat_flux->for_instance(second).controller == "pid");
  CHECK(heaters.heat_flux->for_instance(second).profile.at({3, 0, 0}) == 1);
  CHECK(heaters.on.selectors.at(1).number == 7);
  CHECK(heaters.on.selectors.at(2).from[2] == Approx(0.002));
  CHECK(heaters.on.selectors.at(3).to[0] == Approx(0.001));
  CHECK(heaters.on.except.at(0).text == "heater_9");
  CHECK(read.boundaries.at(1).convection->ambient.function.at({}, 60) == Approx(298.15));
  CHECK_THAT(read.warnings.at(0), Contains("1 of 3 rows have no number"));

  CHECK(read.sensors.at(0).noise->for_instance(second).function.at() == Approx(0.2));
  const ControllerSection& pid = read.controllers.at(0);
  CHECK(pid.unit == "W/m^2");
  CHECK(pid.setpoint.function.at({}, 30) == Approx((293.15 + 400) / 2));
  CHECK(pid.kp->per_group.at(0).function.at() == Approx(1e4));
  CHECK(pid.kp->for_instance(second).unknown);
  CHECK(pid.ki->function.at() == Approx(1.0 / 60));
  CHECK(pid.kd->function.at() == Approx(3));

  CHECK_THROWS_WITH(read.sources.at(0).power->for_instance({0, {"a"}}),
                    Contains("the list has 2 values"));
  CHECK_THROWS_WITH(read.sensors.at(0).noise->for_instance({0, {"zone_2"}}),
                    Contains("names \"zone_10\""));
  CHECK_THROWS_WITH(read.sensors.at(0).noise->for_instance({2, {"zone_2", "zone_10", "c"}}),
                    Contains("lacks"));
}

TEST_CASE("a guess may be a tensor, and zz may be left to a 2-D mesh") {
  const Value k = Folder()
                      .read(steady, {"material.die.conductivity={guess={xx=1, yy=2}, max=9}"})
                      .materials.at(1)
                      .conductivity;
  CHECK(k.tensor_axes == 2);
  CHECK(k.tensor.at(1).unknown->max == 9);
  CHECK_FALSE(k.tensor.at(2).unknown);
  CHECK_FALSE(k.tensor.at(3).unknown);
}

TEST_CASE("the resolved case resolves to itself in another folder") {
  const Folder folder;
  const test::Scratch elsewhere;
  for (const char* text : {steady, transient}) {
    const std::string resolved =
        folder
            .read(text, {"mesh.refine=2", R"(boundary."a b.c".heat_flux=1e-3)", "material.3.on=4",
                         "material.3={conductivity=1, heat_capacity=1}"})
            .resolved;
    CHECK(read_case(elsewhere.write("resolved.toml", resolved)).resolved == resolved);
    CHECK_THAT(resolved,
               Contains("refine = 2\n") && Contains("on = 3\n") && Contains("method = \"auto\""));
  }
}

TEST_CASE("overrides replace, add and remove keys") {
  const Case read = Folder().read(
      steady, {"boundary.top.power=7 W", "material.die.conductivity.guess=40", "boundary.sink={}",
               "output.temperature_unit=°C", "sensor.tc.target={formula='300 + t'}",
               "inverse.sweep={to='1 min', points=3}"});
  CHECK(read.boundaries.size() == 1);
  CHECK(read.boundaries.at(0).power->function.at() == 7);
  CHECK(read.materials.at(1).conductivity.unknown);
  CHECK(read.output.temperature_unit == "degC");
  CHECK(read.sensors.at(0).is_target);
}

TEST_CASE("cases saved on Windows are read") {
  const Folder folder;
  const std::string crlf = replace_all(steady, "\n", "\r\n");
  std::string wide = "\xff\xfe";
  for (const char c : crlf) wide += {c, '\0'};
  for (const std::string& text : {"\xef\xbb\xbf" + crlf, wide, replace_all(crlf, "deg", "\xb0")}) {
    const Value sink = *folder.read(text).boundaries.at(1).temperature;
    CHECK(sink.function.at() == Approx(298.15));
    CHECK(sink.origin.line == 15);
  }
}

void check_refusals(const char* text, const std::vector<std::array<std::string, 2>>& cases) {
  const Folder folder;
  for (const auto& [assignment, message] : cases) {
    CAPTURE(assignment);
    CHECK_THROWS_MATCHES(folder.read(text, {assignment}), InputError,
                         Predicate<InputError>(
                             [&wanted = message](const InputError& error) {
                               return std::string(error.what()).find(wanted) != std::string::npos;
                             },
                             message));
  }
}

TEST_CASE("mistakes in a steady case are refused with their mend") {
  // clang-format off
  check_refusals(steady, {
      {"material.die={conductivty=1}", "--set: material.die.conductivty: unknown key. Did you mean \"conductivity\"?"},
      {"boundry.a.power=1", "Did you mean \"boundary\"?"},
      {"material.conductivity=1", "[material.NAME]"},
      {"format=2", "later backheat"},
      {"mesh.unit={}", "case.toml:1: mesh: `unit` is missing"},
      {"mesh.thickness=2", "a length needs its unit"},
      {"mesh.order=3", "from 1 to 2"},
      {"mesh.refine", "KEY=VALUE"},
      {"mesh.size={}", "no such key"},
      {"boundary.top.power={guess=5 W}", "go in quotes"},
      {"boundary.top.power=5 K", "wrong dimension"},
      {"boundary.top.power={gues=1}", "Did you mean \"guess\"?"},
      {"boundary.top.power=[1, 2]", "each = true"},
      {"boundary.top.power={xx=1, yy=1, zz=1}", "`xx` has no meaning here"},
      {"boundary.top.power={formula='t'}", "Add a [time] section"},
      {"boundary.top.power={guess=1, time=4}", "Add a [time] section"},
      {"boundary.top.power={controller='c'}", "Add a [time] section"},
      {"boundary.top.power={guess=1, space='field'}", "cannot vary with position"},
      {"boundary.top.power={guess=1, min=2}", "below `min`"},
      {"boundary.top.power={guess=1, min=1, max=1}", "`min` must be below `max`"},
      {"boundary.top.power={guess={guess=1}}", "`guess` has no meaning here"},
      {"boundary.top.power=nan", "number"},
      {"boundary.top.heat_flux={guess={formula='x'}}", "`profile`"},
      {"boundary.top.heat_flux={guess=0, space='zones'}", "needs `zones`"},
      {"boundary.top.convection={coefficient=5}", "`ambient` is missing"},
      {"boundary.top.radiation={emissivity=1.1, ambient='0 K'}", "from 0 to 1"},
      {"boundary.sink.temperature=25", "\"25 degC\""},
      {"boundary.sink.temperature=-300 degC", "zero or more"},
      {"boundary.sink.temperature={formula='T'}", "cannot vary with T"},
      {"boundary.sink.heat_flux=1", "`temperature` cannot go with"},
      {"material.die.conductivity={table=[[300, 1], [400, 0]], of='T'}", "above zero"},
      {"material.die.conductivity={table=[[300, 1], [200, 1]], of='T'}", "falls in row 2"},
      {"material.die.conductivity={xx=1, yy=1, zz=1, xy=2}", "positive definite"},
      {"material.die.conductivity={controller='c'}", "no meaning here"},
      {"material.die.melting={}", "no such key"},
      {"material.die.melting.range=1", "`melting` needs `density`"},
      {"interface.bond.resistance={guess=0}", "guess must be above zero"},
      {"interface.bond={resistance=0, conductance=1}", "exactly one of"},
      {"interface.'a/b'.resistance={guess=1}", "letters, digits"},
      {"source.s={current=1}", "`current` needs `cross_section`"},
      {"sensor.'../x'.point=[0]", "letters, digits"},
      {"sensor.tc.average='top'", "exactly one of"},
      {"sensor.tc.each=true", "can be repeated"},
      {"sensor.tc.except='top'", "no groups"},
      {"sensor.tc.measured={formula='300 + t'}", "Add a [time] section"},
      {"sensor.tc={point=[0], measured='1 K', target='1 K'}", "only one of"},
      {"sensor.c.image={on=1, corner=[0], across=[1], down=[2], pixels=[2, 2]}", "parallel"},
      {"sensor.c.image={on=1, corner=[0], across=[1], down=[0, 1]}", "needs `pixels`"},
      {"inverse.method=bfgs", "Did you mean \"lbfgs\"?"},
      {"time={end=1, initial='steady'}", "case.toml:5: material.spreader: a case with [time] needs a heat capacity"}});
  // clang-format on
}

TEST_CASE("mistakes in a transient case are refused with their mend") {
  // clang-format off
  check_refusals(transient, {
      {"boundary.heaters.heat_flux=0", "drives nothing"},
      {"source.strips.power={controller='pdi'}", "no [controller.pdi]. Did you mean \"pid\"?"},
      {"source.strips.power={controller='pid'}", "Give each its own"},
      {"source.strips.power.max=[3, 4, 5]", "same groups"},
      {"controller.pid.kp=1 W/K", "\"W/(m^2 K)\""},
      {"controller.pid.sensor=camera", "one number"},
      {"controller.pid.sensor=zone", "Did you mean \"zones\"?"},
      {"controller.pid.min=2e6", "`max` is below `min`"},
      {"material.plate.heat_capacity=1", "cannot go with"},
      {"material.plate.melting.range={guess=1, space='field'}", "cannot vary"},
      {"material.plate.specific_heat.knots=[400, 300]", "must rise"},
      {"time.memory=500 mm", "500 MB"},
      {"boundary.air.convection.ambient.column=T_air", "\"T_amb\", \"zone_10 [degC]\""},
      {"boundary.air.convection.ambient.unit={}", "T_amb has no unit"},
      {"sensor.camera.measured={file='frame*.csv'}", "needs `times`"},
      {"sensor.camera.measured={file='frame*.csv', times=[1]}", "1 times for 2 files"},
      {"sensor.camera.measured.column=2", "for logs"},
      {"sensor.camera.measured.file=shot*.csv", "no file matches"}});
  // clang-format on
}

TEST_CASE("broken and hostile files are refused") {
  const Folder folder;
  CHECK_THROWS_WITH(read_case(folder.path() / "absent.toml"), Contains("cannot read"));
  CHECK_THROWS_WITH(folder.read("\n[mesh]\nsize = 5 mm\n"),
                    Contains("case.toml:3: \"size = 5 mm\""));
  CHECK_THROWS_WITH(folder.read("a = " + std::string(100000, '[')), Contains("nests"));
  CHECK_THROWS_WITH(folder.read(replace_all(std::string(100000, '.'), ".", "a.") + "a = 1"),
                    Contains("nests"));
  CHECK_THROWS_WITH(folder.read("a = [" + std::string(2000000, ',')), Contains("listed values"));
  CHECK_THROWS_WITH(folder.read(std::string(1000, 'a') + " = 1"), Contains("limit"));
  const std::string brackets(100, '[');
  CHECK(folder.read("title = '" + brackets + "' # " + brackets + "\n" + steady).title == brackets);
}

TEST_CASE("sensors load their logs and images") {
  const Folder folder;
  const Case read = folder.read(transient);
  const auto zones = load_series(*read.sensors.at(0).wanted_file, "K", 2, true);
  CHECK(zones.at(0).times == Numbers{0, 120});
  CHECK(zones.at(0).values.at(1) == Approx(373.15));
  CHECK(zones.at(0).lines == std::vector{2, 4});
  CHECK(zones.at(0).rows == std::vector{0, 2});
  CHECK(zones.at(1).values.at(1) == Approx(275.15));
  CHECK_THROWS_WITH(load_series(*read.sensors.at(0).wanted_file, "K", 3, true),
                    Contains("needs 3"));

  const DataFile& frames = *read.sensors.at(1).wanted_file;
  CHECK(frames.frame_times == Numbers{1, 1.5});
  CHECK(load_frame(frames, 1).values.at(1) == Approx(279.15));
  CHECK(std::isnan(load_frame(frames, 1).values.at(2)));
  CHECK_THROWS_WITH(load_frame(folder.data("1,2\n3,4\n"), 0), Contains("unit = \"degC\""));
}

TEST_CASE("a column and its unit are never guessed in silence") {
  const Folder folder;
  CHECK_THROWS_WITH(load_series(folder.data("t,A [K],B [K]\n0,1,2\n"), "K", 1, true),
                    Contains("with `column`"));
  CHECK(load_series(folder.data("t,A [V],B [K]\n0,1,2\n"), "K", 1, true).at(0).values ==
        Numbers{2});
  CHECK_THROWS_WITH(load_series(folder.data("t,B [K]\n0,-2\n"), "K", 1, true),
                    Contains("data.csv:2"));
  DataFile data = folder.data("time_s,T [degF]\n0,50\n");
  data.unit = "degC";
  CHECK_THROWS_WITH(load_series(data, "K", 1, true), Contains("is in degF, but `unit` says degC"));
  folder.data("time_s,T_K\n0,50\n");
  CHECK_THAT(load_series(data, "K", 1, true).at(0).warnings.at(0), Contains("`unit` says degC"));
}

TEST_CASE("tables are read from files, our own results among them") {
  const Folder folder;
  const Series curve = load_table(folder.data("k [W/mK],Temp [degC]\n1,100\n2,0\n"), "W/(m K)",
                                  Variable::temperature)
                           .at(0);
  CHECK(curve.times.at(0) == Approx(273.15));
  CHECK(curve.values == Numbers{2, 1});
  const DataFile history = folder.data(
      "group,time [s],measure,value [W/m^2],std "
      "[W/m^2]\ntop,0,1,0.30000000000000004,\ntop,1e-05,1,2,\n");
  CHECK(load_table(history, "W/m^2", Variable::time).at(0).values == Numbers{0.1 + 0.2, 2});
  const DataFile line = folder.data("x [m],y [m],z [m],value [K]\n0,0,0,300\n1,0,0,310\n");
  CHECK(load_series(line, "K", 1, false).at(0).values == Numbers{300, 310});
  CHECK(load_table(line, "K", Variable::x).at(0).times == Numbers{0, 1});
}

TEST_CASE("the public experiments give their listed readings") {
  if (const auto file = test::public_file("experiments/brno-stator-wall.csv")) {
    const Series flux =
        load_series({.files = {*file}, .columns = {"HeatFlux"}}, "W/m^2", 1, true).at(0);
    double energy = 0.0;
    for (std::size_t i = 1; i < flux.times.size(); ++i) {
      energy += (flux.times[i] - flux.times[i - 1]) * (flux.values[i] + flux.values[i - 1]) / 2;
    }
    CHECK(energy == Approx(317.9e3).margin(50));
  }
  if (const auto file = test::public_file("experiments/nist-black-copper.csv")) {
    const Series back =
        load_series({.files = {*file}, .columns = {"Temperature"}}, "K", 1, true).at(0);
    CHECK(back.values.front() == Approx(294.07).margin(0.005));
    CHECK(back.warnings.empty());
  }
}

TEST_CASE("the schema comes from the declarations") {
  const auto schema = nlohmann::json::parse(case_schema());
  const auto& mesh = schema["properties"]["mesh"];
  CHECK(mesh["required"] == nlohmann::json{"file", "unit"});
  CHECK(mesh["properties"]["refine"]["default"] == 0);
  CHECK(mesh["additionalProperties"] == false);
  CHECK(schema["definitions"]["Unknown"]["properties"].contains("zones"));
}

TEST_CASE("docs/case-reference.md is current") {
  const auto page = test::source_path("docs/case-reference.md");
  if (std::getenv("BACKHEAT_UPDATE_DOCS") != nullptr) std::ofstream(page) << case_reference();
  const bool is_current = read_bytes(page, limits::case_bytes) == case_reference();
  INFO("Renew it with: BACKHEAT_UPDATE_DOCS=1 build/test_case");
  CHECK(is_current);
}

}  // namespace
}  // namespace backheat
