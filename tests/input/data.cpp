#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>
#include <random>
#include <sstream>

#include "input/data/files.hpp"
#include "input/data/timeline.hpp"
#include "input/describe.hpp"
#include "input/text.hpp"
#include "support/catch.hpp"
#include "support/files.hpp"

namespace backheat {
namespace {

using Numbers = std::vector<double>;
using Json = nlohmann::json;

Sheet sheet(const std::string& text, const DataFormat& format = {}) {
  return parse_sheet(text, "f.csv", format);
}

Numbers times(const std::string& text, const DataFormat& format = {},
              const std::string& unit = "") {
  return read_timeline(sheet(text, format), "", unit, format, {}).seconds;
}

/// The column, with -1 for each gap.
Numbers readings(const std::string& text, const std::string& name, const DataFormat& format = {}) {
  const Sheet read = sheet(text, format);
  std::vector<std::string> notes;
  Numbers values = read.readings(read.find(name, {}).at(0), format, notes);
  for (double& value : values) value = std::isnan(value) ? -1 : value;
  return values;
}

Image image(const std::string& text, const DataFormat& format = {}) {
  return image_of(sheet(text, format), format);
}

std::string utf16(const std::u16string& text, bool big_endian) {
  std::string bytes;
  for (const char16_t c : text) {
    bytes += static_cast<char>(big_endian ? c >> 8 : c);
    bytes += static_cast<char>(big_endian ? c : c >> 8);
  }
  return bytes;
}

TEST_CASE("one log reads the same however it is saved") {
  const std::vector<std::string> files{
      "time [s],T [°C]\n0,20.5\n1.5,-1021.25\n",
      "\xef\xbb\xbftime [s],T [°C],\r\n0,20.5,\r\n\r\n,,\r\n1.5,-1021.25,",
      "time [s];T [\260C]\r0;20,5\r1,5;-1.021,25\r",
      "time [s]\tT [\370C]\r\r\n0\t20,5\r\r\n1,5\t-1 021,25\r\r\n" + std::string(9, '\0'),
      utf16(u"\ufefftime [s]\tT [°C]\r\n0\t20.5\r\n1.5\t-1021.25\r\n", false),
      utf16(u"time [s],T [°C]\n0,20.5\n1.5,-1021.25\n", true),
      "Run 7, bench 2\n2024-03-01\nSerial,1234\n\ntime,T\ns,°C\n0,20.5\n1.5,-1021.25\nMean,3\n",
      "\"TOA5\",\"site\"\n\"time\",\"T\"\n\"s\",\"°C\"\n\"\",\"Avg\"\n0,20.5\n1.5,-1021.25\n",
      "\"TIME (S)\",\"T,\n°C (S/N 1, \"\"A\"\")\"\n\"0\",\"20,5\"\n\"1,5\",\"-1021,25\"\n",
      "# made by a script\n# time [s] T [°C]\n  0.0   2.05D+01\n# a note\n  1.5  -1.02125E3\n",
      "time [s],T [°C]\n0,20.5\ntime [s],T [°C]\n1.5,\"-1,021.25\"\n",
      "| t / s | T in °C |\n|---|---|\n| 0 | 20.5 |\n| 1.5 | -1021.25 |\n",
      "time,T\n0 s,20.5 °C\n1.5 s,-1021.25 °C\n",
      "sep=;\nt (ms);T （°C）\n0;２０.５\n1500;−1021.25\n"};
  for (const std::string& text : files) {
    CAPTURE(text);
    CHECK(times(text) == Numbers{0, 1.5});
    CHECK(readings(text, "T") == Numbers{20.5, -1021.25});
    CHECK(sheet(text).columns.at(sheet(text).find("T", {})[0]).heading.unit == "°C");
  }
}

TEST_CASE("random tables read back exactly in every dialect") {
  std::mt19937 random(2);
  const std::vector<std::pair<std::string, std::string>> dialects{
      {",", "."},  {", ", "."}, {";", ","},  {";", "."},
      {"\t", ","}, {"\t", "."}, {"  ", ","}, {" ", "."}};
  for (int trial = 0; trial < 200; ++trial) {
    const auto& [separator, decimal] = dialects.at(trial % dialects.size());
    const std::size_t columns = 2 + random() % 6;
    Numbers values((2 + random() % 5) * columns);
    std::string text = trial % 3 == 0 ? "Exported frame\n" : "";
    for (std::size_t i = 0; i < values.size(); ++i) {
      values[i] = std::normal_distribution()(random) * std::pow(10, random() % 12 - 6.0);
      text += replace_all(fmt::format("{}", values[i]), ".", decimal) +
              ((i + 1) % columns == 0 ? "\n" : separator);
    }
    CAPTURE(text);
    REQUIRE(image(text).values == values);
  }
}

TEST_CASE("headings give units") {
  const std::vector<std::array<std::string, 3>> cases{{"T_base_K", "T_base", "K"},
                                                      {"time_s", "time", "s"},
                                                      {"TIME_MS", "TIME", "ms"},
                                                      {"q_W_m2", "q", "W/m2"},
                                                      {"T [degC]", "T", "degC"},
                                                      {"Temp (°F)", "Temp", "°F"},
                                                      {"temp_c", "temp", "C"},
                                                      {"T/K", "T", "K"},
                                                      {"value [W/(m K)]", "value", "W/(m K)"},
                                                      {"k (W/(m K))", "k", "W/(m K)"},
                                                      {"value [1]", "value", "1"},
                                                      {"tc.strip_2 [K]", "tc.strip_2", "K"},
                                                      {"T_s", "T_s", ""},
                                                      {"T_c", "T_c", ""},
                                                      {"T_in", "T_in", ""},
                                                      {"TC_A", "TC_A", ""},
                                                      {"T[1]", "T[1]", ""},
                                                      {"T (top)", "T (top)", ""},
                                                      {"T_1", "T_1", ""}};
  for (const auto& [text, stem, unit] : cases) {
    CAPTURE(text);
    CHECK(parse_heading(text).stem == stem);
    CHECK(parse_heading(text).unit == unit);
  }
}

TEST_CASE("gaps and marks are left out, but real readings are not") {
  CHECK(readings("t,T\n0,1\n1,\n2,NaN\n3,OPEN\n4,+9.9E37\n5,-9999\n6,>150\n7\n8,2\n", "T") ==
        Numbers{1, -1, -1, -1, -1, -1, -1, -1, 2});
  CHECK(readings("t,P\n0,9990\n1,9999\n", "P") == Numbers{9990, 9999});
  CHECK(readings("t,T\n0,85\n1,-9999\n", "T", {.missing = Numbers{85}}) == Numbers{-1, -9999});
  CHECK(readings("t,A,B\n0,1,1\n1,21.5,2\n2,21.7,3\n3,2", "A") == Numbers{1, 21.5, 21.7});
  CHECK(readings("T\n21,5\n22,5\n", "T") == Numbers{21.5, 22.5});
  CHECK(readings("group,value [W]\nstrip_1,2\nstrip_2,3\n", "value") == Numbers{2, 3});
}

TEST_CASE("what could be misread is refused with its cause") {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"t,T\n0,\"998\"\n1,\"1,002\"\n", "Set decimal"},
      {"t;T\n0;998\n1;1.002\n", "Set decimal"},
      {"t;T\n0;1,5\n1;2.5\n", "f.csv:2: \"1,5\" has a decimal comma"},
      {"t,T\n0,20,5\n1,21,5\n", "f.csv:2: this row has more fields"},
      {"t A T\n0 1 2\n1 3\n2 1 2\n", "f.csv:3: this row has 2 values"},
      {"t,T\n0,20 °C\n1,70 °F\n", "mixes the units"},
      {"t,T [K],T [°C]\n0,1,2\n", "2 columns called"},
      {"t,T1\n0,1\n", R"(are "t" and "T1")"},
      {"t,T\n", "no rows of numbers"},
      {"PK\x03\x04", "workbook"},
      {std::string("t,T\n0,\0\x01 1\n", 11), "f.csv:2"},
      {std::string(5 << 20, '1'), "limit"},
      {std::string(200000, ',') + "1", "limit"}};
  for (const auto& [text, message] : cases)
    CHECK_THROWS_WITH(readings(text, "T"), Contains(message));
  CHECK(readings("t;T\n0;998\n1;1.002\n", "T", {.decimal = ","}) == Numbers{998, 1002});
  CHECK(readings("t;\xa3\n0;1\n", "Ł", {.encoding = "windows-1250"}) == Numbers{1});
}

TEST_CASE("dates and clock times become seconds") {
  const std::vector<std::array<std::string, 2>> pairs{
      {"2023-12-31T23:59:30.25", "2024-01-01T00:01:00.25"},
      {"2024/02/29 23:59:30", "2024/03/01 00:01:00"},
      {"31.12.2023 23:59:30", "01.01.2024 00:01"},
      {"12/31/23 11:59:30 PM", "1/1/24 12:01:00 AM"},
      {"31-Dec-2023 23:59:30", "01-Jan-2024 00:01:00"},
      {"Sun Dec 31, 2023 23:59:30", "Mon Jan 1, 2024 0:01:00"},
      {"2024-03-31T01:59:30+01:00", "2024-03-31T03:01:00+02:00"},
      {"20231231T235930Z", "20240101T000100Z"},
      {"23:59:30,5", "00:01:00,5"},
      {"03/04/2024 10:00:00", "03/04/2024 10:01:30"},
      {"00:00.0", "01:30.0"}};
  for (const auto& [first, second] : pairs) {
    CAPTURE(first);
    CHECK(times(fmt::format("When;T\n{};1\n{};2\n", first, second)) == Numbers{0, 90});
  }
  CHECK(times("Date,Time,T\n30/04/2024,23:00,1\n02/05/2024,01:00,2\n") == Numbers{0, 26 * 3600});
  CHECK(times("time T\n2024-01-01 10:00:00 1\n2024-01-01 10:00:02 2\n") == Numbers{0, 2});
  CHECK(times("time,T\n00:00:10,1\n00:00:20,2\n00:00:20,2\n") == Numbers{10, 20, 20});
}

TEST_CASE("ambiguous times name the key that settles them") {
  const std::string dates = "time,T\n04.08.2021 23:00,1\n04.09.2021 01:00,2\n";
  CHECK_THROWS_WITH(times(dates), Contains("date_order"));
  CHECK(times(dates, {.date_order = "MDY"}) == Numbers{0, 7200});
  CHECK(times(dates, {.date_order = "MDY", .time_origin = "22:00", .time_offset = 1}) ==
        Numbers{3601, 10801});
  const std::string clocks = "time,T\n10:00,1\n10:30,2\n";
  CHECK_THROWS_WITH(times(clocks), Contains("time_unit"));
  CHECK(times(clocks, {}, "min") == Numbers{0, 1800});
  CHECK(times(clocks, {}, "s") == Numbers{600, 630});
  const std::string days = "Date Time,T\n45355.25,1\n45355.5,2\n";
  CHECK_THROWS_WITH(times(days), Contains("spreadsheet"));
  CHECK(times(days, {.time_origin = "first"}, "d") == Numbers{0, 21600});
  CHECK_THROWS_WITH(times("A,B\n1,2\n"), Contains("`interval`"));
  CHECK(times("A,B\n1,2\n1,2\n", {.interval = 0.5}) == Numbers{0, 0.5});
  CHECK_THROWS_WITH(times("t,T\n0,1\n\n2,1\n1,1\n"),
                    Contains("f.csv:5: time runs backwards in row 3"));
  CHECK_THROWS_WITH(times("t,T\n2023-02-28,1\n2023-02-29,1\n"),
                    Contains("f.csv:3: this date does not exist"));
}

TEST_CASE("images lose their labels and rulers, and nothing else") {
  const Numbers pixels{5.5, 7, 6, 9, 4, 8, 3, 3.5, 2};
  for (const char* text :
       {"Unit: °C\nFrame 1,5.5,7,6\n,9,4,8\n,3,3.5,2\n", ",0,1,2\n0,5.5,7,6\n1,9,4,8\n2,3,3.5,2\n",
        "y\\x,0.1,0.2,0.3\n0.1,5.5,7,6\n0.2,9,4,8\n0.3,3,3.5,2\n",
        "3,3\n[Data]\n5.5;7;6;\n9;4;8;\n3;3.5;2;\n"}) {
    CAPTURE(text);
    CHECK(image(text).values == pixels);
  }
  CHECK(image("Temperature [°F]\n1,2,3\n4,5,6\n").unit == "°F");
  CHECK(image("1,2,3\n4,5,6\n", {.crop = Crop{1, 1, 2, 1}}).values == Numbers{5, 6});
  CHECK(image("NaN,2\nNaN,NaN\nNaN,1\n").values.size() == 6);
  const Image own =
      image("x [m],y [m],z [m],value [K]\n0,0,0,1\n1,0,0,2\n2,0,0,3\n0,1,0,4\n1,1,0,5\n2,1,0,6\n");
  CHECK(own.columns == 3);
  CHECK(own.values == Numbers{1, 2, 3, 4, 5, 6});
  CHECK_THROWS_WITH(image("1,2\n3,4\n", {.crop = Crop{1, 0, 2, 1}}), Contains("2 pixels wide"));
  CHECK_THROWS_WITH(image("1,2,3\n4,5,6\n7,8"), Contains("f.csv:3"));
  CHECK_THROWS_WITH(image("1,2,3\nFrame 2\n4,5,6\n"), Contains("interrupts"));
  CHECK_THROWS_WITH(image("ca. 1,2.5,3,9\n4,5,6,7\n4,5,6,7\n"), Contains("starts with text"));
}

TEST_CASE("inspect gives exactly the documented fields, and null for what is ambiguous") {
  const test::Scratch scratch;
  std::ostringstream warnings;
  const auto inspect = [&](const std::string& text) {
    return Json::parse(describe_data_file(scratch.write("f.csv", text), true, warnings));
  };
  CHECK(inspect("1,2,3\n4,5,6\n") == Json::parse(R"({"rows": 2, "columns": 3, "mean": 3.5})"));
  CHECK(inspect("When,T [K],B\n1/2/2024,1,5\n1/3/2024,3,\n") ==
        Json::parse(R"({"rows": 2, "duration": null, "channels": [
      {"name": "T", "unit": "K", "count": 2, "first": 1, "last": 3, "mean": 2},
      {"name": "B", "unit": null, "count": 1, "first": 5, "last": 5, "mean": 5}]})"));
  CHECK_THAT(warnings.str(), Contains("date_order"));
  CHECK_THAT(describe_data_file(scratch.path() / "f.csv", false), Contains("a log of 2 rows"));
}

TEST_CASE("public images give their listed readings") {
  const std::vector<std::tuple<std::string, int, int, double, bool>> cases{
      {"flir_tools_test_image.csv", 120, 160, 18.4755, false},
      {"flir_aqua_tower_clipped.csv", 180, 180, -9.04067, true},
      {"infratec_lockin_amplitude.txt", 164, 1280, 27.0864, false}};
  for (const auto& [name, rows, columns, mean, clamped] : cases) {
    const auto file = test::public_file("measurements/" + name);
    if (!file) continue;
    std::ostringstream warnings;
    const Json read = Json::parse(describe_data_file(*file, true, warnings));
    CHECK(read["rows"] == rows);
    CHECK(read["columns"] == columns);
    CHECK(read["mean"].get<double>() == Approx(mean).epsilon(3e-6));
    CHECK((warnings.str().find("clamped") != std::string::npos) == clamped);
  }
}

TEST_CASE("public logs give their listed readings") {
  const std::vector<std::tuple<std::string, std::string, int, double, double>> cases{
      {"labview_with_comments.lvm", "Temperatura", 9, 9.723275, 5.42961},
      {"hobo_fahrenheit.csv", "Temp", 49, gap, 62.6745},
      {"hobo_charlies_air.csv", "Air Temp", 2976, 5355000, 17.7927},
      {"trt_linz_decimal_comma.csv", "Tf", 4658, 279420, 24.4319},
      {"tclab_step_test.csv", "T1", 901, 900.02, 54.7324},
      {"boiler_rod_iso_timestamps.csv", "T1", 416, 1014.52, 102.5838}};
  for (const auto& [name, channel, count, duration, mean] : cases) {
    const auto file = test::public_file("measurements/" + name);
    if (!file) continue;
    std::ostringstream warnings;
    const Json read = Json::parse(describe_data_file(*file, true, warnings));
    std::map<std::string, Json> channels;
    for (const Json& one : read["channels"]) channels[one["name"].get<std::string>()] = one;
    CHECK(channels.at(channel)["count"] == count);
    CHECK(channels.at(channel)["mean"].get<double>() == Approx(mean).epsilon(3e-6));
    if (std::isnan(duration)) {
      CHECK(read["duration"].is_null());
    } else {
      CHECK(read["duration"].get<double>() == Approx(duration).epsilon(3e-6));
    }
  }
}

}  // namespace
}  // namespace backheat
