// How the keys of a data file take what an instrument recorded to SI.
#include <cmath>

#include "case/case.hpp"
#include "input/samples/samples.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

namespace backheat {
namespace {

using Numbers = std::vector<double>;

auto near(const Numbers& expected) {
  return Catch::Matchers::Approx(expected).epsilon(0).margin(1e-9);
}

class Bench : public test::Scratch {
 public:
  Case read(const std::string& sections) const {
    return read_case(write("case.toml",
                           "mesh = { file = 'part.geo', unit = 'mm' }\n"
                           "material.part = { conductivity = 1, heat_capacity = 1 }\n"
                           "boundary.base.temperature = '300 K'\n" +
                               sections));
  }

  DataFile log(const std::string& keys) const {
    return *read(transient + "sensor.a = { point = [0], measured = { " + keys + " } }")
                .sensors.at(0)
                .wanted_file;
  }

  Series series(const std::string& text, const std::string& keys,
                const Dimension& dimension = "K") const {
    write("log.csv", text);
    return load_series(log("file = 'log.csv'" + (keys.empty() ? "" : ", " + keys)), dimension, 1,
                       true)
        .at(0);
  }

  DataFile camera(const std::string& keys, bool timed = false) const {
    return *read((timed ? transient : "") +
                 "sensor.a.image = { on = 'top', corner = [0, 0, 0], across = [1, 0, 0], down = "
                 "[0, 1, 0] }\nsensor.a.measured = { " +
                 keys + " }")
                .sensors.at(0)
                .wanted_file;
  }

  Function power(const std::string& value) const {
    return read(transient + "source.part.power = " + value).sources.at(0).power->function;
  }

  const std::string transient = "time = { end = 100, initial = '300 K' }\n";
};

const std::string volts = "t [s],U [V]\n0,0.7\n1,0.55\n2,0.45\n3,0.3\n";

TEST_CASE("a calibration is linear between its pairs and beyond them, in any raw unit") {
  const Bench bench;
  bench.write("pairs.csv", "T [K];U [mV]\n300;600\n350;500\n450;400\n");
  for (const char* given :
       {"[['0.6 V', '300 K'], ['0.5 V', '350 K'], ['0.4 V', '450 K']]",
        "[['400 mV', '450 K'], ['0.6 V', '26.85 degC'], ['500 mV', '350 K']]", "'pairs.csv'"}) {
    const Series read = bench.series(volts, std::string("calibration = ") + given);
    CHECK_THAT(read.values, near({250, 325, 400, 550}));
    CHECK(read.warnings.empty());
  }
  const std::string counts = "t [s],ADC\n0,100\n1,\n2,300\n";
  CHECK_THAT(bench.series(counts, "calibration = [[0, '0 degC'], [200, '50 degC']]").values,
             near({298.15, 348.15}));
  CHECK_THAT(
      bench.series(counts, "scale = '2 mV', calibration = [['0 V', '300 K'], ['1 V', '400 K']]")
          .values,
      near({320, 360}));
}

TEST_CASE("a thermocouple's own readings can be calibrated") {
  const Bench bench;
  const std::string log = "t [s],T [degF]\n0,33.8\n1,215.6\n";
  CHECK_THAT(
      bench.series(log, "calibration = [['1 degC', '0 degC'], ['102 degC', '100 degC']]").values,
      near({273.15, 373.15}));
  for (const char* table :
       {"read [degC],true [degC]\n1,0\n102,100\n", "Reference [degC],TC [degC]\n0,1\n100,102\n"}) {
    bench.write("pairs.csv", table);
    CHECK_THAT(bench.series(log, "calibration = 'pairs.csv'").values, near({273.15, 373.15}));
  }
}

TEST_CASE("a scale says what one unit stands for") {
  const Bench bench;
  const std::string counts = "t [s],raw\n0,2500\n1,30000\n";
  CHECK_THAT(bench.series(counts, "scale = '0.01 K'").values, near({25, 300}));
  CHECK_THAT(bench.series(counts, "scale = '0.01 degC'").values, near({298.15, 573.15}));
  CHECK_THAT(bench.series(counts, "scale = 0.01, unit = 'degC'").values, near({298.15, 573.15}));
  CHECK_THAT(bench.series(counts, "scale = '0.01 degC'", {"K", true}).values, near({25, 300}));
  CHECK_THAT(bench.series("t [s],U [V]\n0,-0.1\n1,2\n", "scale = '1 K'").values, near({-0.1, 2}));

  bench.write("duty.csv", "t [s],duty\n0,0\n100,1\n");
  for (const std::string table : {"'duty.csv'", "[[0, 0], [100, 1]]"}) {
    const Function power = bench.power("{ of = 't', scale = '1.056 kW', table = " + table + " }");
    CHECK(power.at({}, 50) == Approx(528));
  }
  CHECK_THROWS_WITH(bench.power("{ table = 'duty.csv', of = 't', unit = '1056 W' }"),
                    Contains("scale = \"1056 W\""));
}

TEST_CASE("raw readings and faulty calibrations name their mend") {
  const Bench bench;
  bench.write("bare.csv", "0.6,20\n0.5,70\n");
  const std::vector<std::array<std::string, 2>> cases{
      {"", "log.csv: sensor.a.measured: U [V] is in V, which needs a `calibration` or a `scale`"},
      {"scale = 2", "needs a `calibration`"},
      {"scale = '0 K'", "zero"},
      {"scale = '1 W'", "measured.scale: the unit \"W\" has the wrong dimension"},
      {"scale = '1 K', unit = 'mV'", "is in V, but `unit` says mV"},
      {"calibration = [['1 V', '300 K']]", "at least two pairs"},
      {"calibration = [['1 V', '300 K'], ['1000 mV', '310 K']]", "twice"},
      {"calibration = [['1 V', '300 K'], ['2 V', '300 K']]", "only rise or only fall"},
      {"calibration = [['300 K', '1 V'], ['310 K', '2 V']]", "[raw, true]"},
      {"calibration = [['1 A', '300 K'], ['2 A', '310 K']]", "are in A, but U [V] is in V"},
      {"calibration = [['1 V', 20], ['2 V', 30]]", "needs its unit"},
      {"calibration = [['1 V', '300 K'], [2, '310 K']]", "every raw value"},
      {"calibration = ['1 V', '300 K']", "a pair such as"},
      {"calibration = 'bare.csv'", "bare.csv:1"},
      {"calibration = 'absent.csv'", "cannot read"}};
  for (const auto& [keys, message] : cases)
    CHECK_THROWS_WITH(bench.series(volts, keys), Contains(message));
  CHECK_THROWS_WITH(bench.series("t [s],T [degC]\n0,250\n", "scale = '0.1 K'"),
                    Contains("scale = \"0.1 degC\""));
  CHECK_THAT(bench.series(volts, "calibration = [['0.5 mV', '300 K'], ['0.6 mV', '301 K']]")
                 .warnings.at(0),
             Contains("far beyond"));
}

TEST_CASE("an image may hold differences or pure numbers") {
  const Bench bench;
  bench.write("map.csv", "0,0.5\n65535,1\n");
  CHECK(load_frame(bench.camera("file = 'map.csv'"), 0, "1").values == Numbers{0, 0.5, 65535, 1});
  CHECK(load_frame(bench.camera("file = 'map.csv'"), 0, "1").warnings.empty());
  CHECK(load_frame(bench.camera("file = 'map.csv', unit = 'degC'"), 0, {"K", true}).values[1] ==
        0.5);
}

TEST_CASE("a calibration block in a log is used if the file calls it one, or the case does") {
  const Bench bench;
  const std::string tables =
      "#Temp [degC]  Usens [mV]\n25 600\n75 500\nDATA\n#Time [s]  Usens [V]\n0.1 0.51\n0.2 "
      "0.52\n0.3 0.61\n";
  const Numbers expected{343.15, 338.15, 293.15};
  CHECK_THAT(bench.series("CALIBRATION\n" + tables, "").values, near(expected));
  CHECK_THAT(bench.series(tables, "calibration = 'log.csv'").values, near(expected));
  const Series bare =
      bench.series("CALIBRATION\n#T [K] U [V]\n300 0.6\n350 0.5\nDATA\n0.1 0.55\n", "");
  CHECK_THAT(bare.values, near({325}));
  CHECK_THAT(bare.warnings.back(), Contains("taken to be in V"));
  CHECK_THROWS_WITH(bench.series(tables, ""), Contains("set `calibration` to this same file"));
  CHECK_THAT(bench.series("CALIBRATION\n" + tables, "scale = '1 K'").values,
             near({0.51, 0.52, 0.61}));
}

TEST_CASE("a T3Ster record is a log of temperatures, and its power settings a load") {
  const Bench bench;
  // 0.5988125 V and 0.6238125 V.
  const std::string record = test::t3ster_record({{0, 4095}, {500, 2000}, {2000000, 3000}});
  CHECK_THROWS_WITH(bench.series(record, ""),
                    Contains(R"([["0.623812 V", "25 degC"], ["0.423812 V", "125 degC"]])"));
  bench.write("diode.tco", test::t3ster_calibration());
  const Series by_line = bench.series(record, "");
  CHECK_THAT(by_line.times, near({5e-4, 2}));
  CHECK_THAT(by_line.values, near({318.15 - 9.40625, 318.15 - 21.90625}));
  CHECK_THAT(by_line.warnings.back(), Contains("diode.tco"));
  CHECK_THAT(bench.series(record, "calibration = 'diode.tco'").values,
             near({318.15 - 20.8125 * 25 / 53, 318.15 - 45.8125 * 25 / 53}));

  for (const bool cools : {true, false}) {
    bench.write("step.pwr", cools ? test::t3ster_power(1, 0) : test::t3ster_power(0, 1));
    const Function power = bench.power("{ table = 'step.pwr', of = 't' }");
    CHECK(power.at({}, 0) == (cools ? 2.5 : 0));
    CHECK(power.at({}, 1e-9) == (cools ? 0 : 2.5));
  }
  CHECK(bench.read(bench.transient + "source.part.power = { table = 'step.pwr', of = 't' }")
            .warnings.empty());
}

TEST_CASE("the counts of an image need a scale or a calibration") {
  const Bench bench;
  test::write_tiff(bench.path() / "a.tif", {{30000, 30190}}, {.columns = 2});
  const auto frame = [&](const std::string& keys) {
    return load_frame(bench.camera("file = 'a.tif'" + keys), 0).values;
  };
  CHECK_THAT(frame(", scale = '0.01 K'"), near({300, 301.9}));
  CHECK_THAT(frame(", scale = 0.01, unit = 'K'"), near({300, 301.9}));
  CHECK_THAT(frame(", calibration = [[30000, '20 degC'], [30100, '30 degC']]"),
             near({293.15, 312.15}));
  for (const char* keys : {"", ", unit = 'K'"})
    CHECK_THROWS_WITH(frame(keys), Contains("scale = \"0.01 K\""));
  bench.write("a.png", test::png_file({0, 1}, 2, 1, 1));
  CHECK(load_frame(bench.camera("file = 'a.png'"), 0, "1").values == Numbers{0, 255});
}

TEST_CASE("each page of a file is a frame, and `frame` picks among them") {
  const Bench bench;
  test::write_tiff(bench.path() / "a.tif", {{1}, {2}, {3}, {4}}, {.columns = 1});
  const auto firsts = [&](const std::string& keys, bool timed) {
    const DataFile data = bench.camera("scale = '1 K', " + keys, timed);
    Numbers values;
    for (std::size_t k = 0; k < data.files.size(); ++k)
      values.push_back(load_frame(data, k).values.at(0));
    CHECK(data.frame_times.size() == (timed ? values.size() : 0));
    return values;
  };
  CHECK(firsts("file = 'a.tif', interval = 1", true) == Numbers{1, 2, 3, 4});
  CHECK(firsts("file = 'a.tif', frame = 3", false) == Numbers{3});
  CHECK(firsts("file = 'a.tif', frame = { from = 2, every = 2 }, times = [1, 5]", true) ==
        Numbers{2, 4});
  CHECK(firsts("file = ['a.tif', 'a.tif'], frame = { from = 4, to = 5 }, interval = 1", true) ==
        Numbers{4, 1});
  CHECK_THROWS_WITH(firsts("file = 'a.tif'", false),
                    Contains("4 frames. A steady case takes one: pick it, as in frame = 1"));
  CHECK_THROWS_WITH(firsts("file = 'a.tif'", true), Contains("`interval`"));
  CHECK_THROWS_WITH(firsts("file = 'a.tif', frame = 5", false), Contains("The last is 4"));
  CHECK_THROWS_WITH(firsts("file = 'a.tif', times = [1, 2]", true),
                    Contains("2 times for 4 frames"));
  CHECK_THROWS_WITH(firsts("file = 'a.tif', frame = 1, start = 1", true),
                    Contains("`start` needs `interval`"));
}

TEST_CASE("a FLIR sequence has times of its own") {
  const Bench bench;
  std::string sequence;
  for (const double time : {0.9, 1.0, 2.25})
    sequence += test::flir_frame(Numbers(4, test::flir_count(300 + time)), {.time = 1.7e9 + time});
  bench.write("a.seq", sequence);
  const auto times = [&](const std::string& keys) {
    return bench.camera("file = 'a.seq'" + keys, true).frame_times;
  };
  CHECK(times("") == Numbers{0, 0.1, 1.35});
  CHECK(times(", frame = { from = 2 }") == Numbers{0.1, 1.35});
  CHECK(times(", frame = { from = 2 }, start = 5") == Numbers{5, 6.25});
  CHECK(times(", interval = 2") == Numbers{0, 2, 4});
  CHECK(load_frame(bench.camera("file = 'a.seq', frame = 3"), 0).values.at(0) ==
        Approx(302.25).epsilon(0).margin(0.005));
}

TEST_CASE("the public cooling curves are read as they are") {
  for (const auto& [name, last] : {std::pair{"dry", 0.607994752}, {"tim", 0.606865012}}) {
    const auto file =
        test::public_file("experiments/zth-mosfet/MOSFET_" + std::string(name) + ".txt");
    if (!file) continue;
    const DataFile data =
        Bench().log("file = '" + file->string() +
                    "', calibration = [['0.55843 V', '23.4 degC'], ['0.42621 V', '80.3 degC']]");
    const Series curve = load_series(data, "K", 1, true).at(0);
    CHECK(curve.times.size() == 8117);
    CHECK(curve.times.front() == 1e-6);
    CHECK(curve.values.back() ==
          Approx(296.55 - (last - 0.55843) * 56.9 / 0.13222).epsilon(0).margin(1e-9));
    CHECK(curve.warnings.empty());
  }
}

}  // namespace
}  // namespace backheat
