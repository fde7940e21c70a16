// Logs in text as loggers and testers write them.
#include <fmt/format.h>

#include <random>

#include "input/data/image.hpp"
#include "input/data/timeline.hpp"
#include "input/text.hpp"
#include "support/catch.hpp"

namespace backheat {
namespace {

using Numbers = std::vector<double>;

auto near(const Numbers& expected) {
  return Catch::Matchers::Approx(expected).epsilon(0).margin(1e-9);
}

Sheet sheet(const std::string& text) { return parse_sheet(text, "f.csv"); }

Numbers times(const std::string& text, const std::string& column = "",
              const DataFormat& format = {}) {
  return read_timeline(sheet(text), column, "", format, {}).seconds;
}

Numbers column(const std::string& text, const std::string& name) {
  const Sheet read = sheet(text);
  return read.columns.at(read.find(name, {}).at(0)).values;
}

TEST_CASE("a column of milliseconds completes a clock of whole seconds") {
  for (const char* text :
       {"Number,Date&Time,ms,CH1\nNO.,Time,ms,degC\n1,2024/03/15 10:00:00,600,1\n"
        "2,2024/03/15 10:00:00,800,2\n3,2024/03/15 10:00:01,0,3\n4,2024/03/15 10:00:01,200,4\n",
        "Date;Time;Millitm;T\n31.12.2023;23:59:59;600;1\n31.12.2023;23:59:59;800;1\n"
        "01.01.2024;00:00:00;000;1\n01.01.2024;00:00:00;200;1\n",
        "T,Clock,Time [ms]\n1,10:00:00,700\n1,10:00:00,900\n1,10:00:01,100\n1,10:00:01,300\n",
        "Time usec T\n10:00:00 700000 1\n10:00:00 900000 1\n10:00:01 100000 1\n10:00:01 300000 "
        "1\n"}) {
    CAPTURE(text);
    CHECK_THAT(times(text), near({0, 0.2, 0.4, 0.6}));
    CHECK(read_timeline(sheet(text), "", "", {}, {}).warnings.empty());
  }
  const std::string seconds = "time [s],msec,T\n7,500,1\n8,0,1\n8,500,1\n";
  CHECK_THAT(times(seconds), near({7.5, 8, 8.5}));
  CHECK_THAT(times(seconds, "time", {.time_origin = "first"}), near({0, 0.5, 1}));
  CHECK_THAT(times("Time,Time (ms),T\n10:00:00,100,1\n10:00:01,110,1\n10:00:02,120,1\n"),
             near({0, 1.01, 2.02}));
  // A row a second, and a drift that only rises.
  CHECK_THAT(times("Time,ms,T\n10:00:00,10,1\n10:00:01,12,1\n10:00:02,15,1\n"),
             near({0, 1.002, 2.005}));
}

TEST_CASE("a column that evens the steps of a clock is its milliseconds, with a warning") {
  for (const char* headings : {"", "Time,Fraction [ms],T\n", "Time,Sub,T\n"}) {
    const Timeline read = read_timeline(
        sheet(headings + std::string("10:00:00,500,1\n10:00:00,750,2\n10:00:01,0,3\n")), "", "", {},
        {});
    CHECK_THAT(read.seconds, near({0, 0.25, 0.5}));
    CHECK_THAT(read.warnings.at(0), Contains("parts of the clock's seconds"));
  }
  CHECK(times("10:00:00,20\n10:00:00,21\n10:00:01,22\n") == Numbers{0, 0, 1});
}

TEST_CASE("other columns in milliseconds are not added to the clock") {
  CHECK(times("Time,Delay [ms],T\n10:00:00,30,1\n10:00:01,20,1\n") == Numbers{0, 1});
  CHECK(times("Time,ms,T\n10:00:00.5,500,1\n10:00:01.0,0,1\n") == Numbers{0, 0.5});
  CHECK(times("Time,Elapsed [ms],T\n10:00:00,0,1\n10:00:01,600,1\n10:00:01,1200,1\n") ==
        Numbers{0, 0.6, 1.2});
}

TEST_CASE("random clocks with milliseconds give back their times") {
  std::mt19937 random(5);
  for (int trial = 0; trial < 50; ++trial) {
    const long start = 3'600'000 + static_cast<long>(random() % 80'000'000);
    const long step = 1 + static_cast<long>(random() % 1500);
    std::string text = "Time,ms,T\n";
    Numbers expected;
    for (long now = start; now < start + 4000; now += step) {
      text += fmt::format("{:02}:{:02}:{:02},{},20\n", now / 3'600'000, now / 60'000 % 60,
                          now / 1000 % 60, now % 1000);
      expected.push_back(1e-3 * static_cast<double>(now - start));
    }
    CAPTURE(start, step);
    REQUIRE_THAT(times(text), near(expected));
  }
}

TEST_CASE("a sign may stand apart from its number") {
  for (const char* text :
       {"t,T\n0,+ 90.0\n1,-  3.2\n", "t;T\n0;+ 90,0\n1;- 3,2\n", "t\tT\n0\t+ 90.0\n1\t- 3.2\n",
        "t T\n0 + 90.0\n1 -  3.2\n", "t T\n0   90.0\n1 - 3.2\n", "t,T\n0,+ 90.0 C\n1,- 3.2 C\n",
        "T\n+ 90.0\n- 3.2\n"}) {
    CAPTURE(text);
    CHECK(column(text, "T") == Numbers{90, -3.2});
  }
  CHECK(column("t T\n0 - 1.5\n1 - 3.2\n", "T") == Numbers{-1.5, -3.2});
  CHECK(column("t A B\n0 1.5 2.5\n1 - 3.2\n", "B") == Numbers{2.5, 3.2});
  CHECK(column("t A B\n0 - 2.5\n1 - 3.2\n", "B") == Numbers{2.5, 3.2});
  CHECK_THAT(sheet("0 - 1.5\n1 - 3.2\n").warnings.at(0), Contains("f.csv:1") && Contains("sign"));
}

TEST_CASE("a log with no headings has numbered columns, and is told from an image") {
  for (const char* text :
       {"0,20.5,30\n0.5,21,31\n1,22,32\n", "10:00:00;20,5;30\n10:00:00,5;21;31\n10:00:01;22;32\n",
        "0 20.5 3 3 3 3 3 3 3 3 3 3\n0.5 21 3 3 3 3 3 3 3 3 3 3\n1 22 3 3 3 3 3 3 3 3 3 3\n"}) {
    CAPTURE(text);
    CHECK_FALSE(looks_like_image(sheet(text)));
    CHECK(times(text) == Numbers{0, 0.5, 1});
    CHECK(column(text, "2") == Numbers{20.5, 21, 22});
  }
  CHECK(looks_like_image(sheet("20,21,22,23\n21,22,23,24\n22,23,24,25\n")));
  CHECK_THROWS_WITH(column("0,1\n1,2\n", "3"), Contains("numbered 1 to 2"));
}

TEST_CASE("a calibration block is no part of the log") {
  const std::string pairs = " 25.0  0.60\n 50.0  0.55\n 60.0  0.53\n 75.0  0.50\n";
  const std::string rows = " 0.1  0.51\n 0.2  0.52\n 0.3  0.53\n";
  const std::string in_german =
      "[Kalibrierung]\nTemp;Usens\ndegC;V\n25;0,6\n50;0,55\n60;0,53\n75;0,5\n"
      "[Daten]\nTime;Usens\ns;V\n0,1;0,51\n0,2;0,52\n0,3;0,53\n";
  const std::vector<std::string> files{
      "# cooling\nPOWERSTEP = 5.0\nCALIBRATION\n#Temp [degC]  Usens [V]\n" + pairs +
          "DATA\n#Time [s]  Usens [V]\n" + rows,
      "# Calibration\n#Temp [degC] Usens [V]\n" + pairs + "\n#Time [s] Usens [V]\n" + rows,
      "Calibration\nTemp [degC] Usens [V]\n" + pairs + "Measured data\nTime [s] Usens [V]\n" + rows,
      "CALIBRATION DATA\n#Temp [degC]  Usens [V]\n" + pairs + "DATA BLOCK\n#Time [s]  Usens [V]\n" +
          rows,
      in_german,
      "#Time [s] Usens [V]\n" + rows + "# calibration\n#Temp [degC] Usens [V]\n" + pairs};
  for (const std::string& text : files) {
    CAPTURE(text);
    CHECK(times(text) == Numbers{0.1, 0.2, 0.3});
    CHECK(column(text, "Usens") == Numbers{0.51, 0.52, 0.53});
    const Sheet read = sheet(text);
    CHECK(read.calibration_is_announced);
    REQUIRE(read.calibration);
    CHECK(read.calibration->columns.at(0).values == Numbers{25, 50, 60, 75});
    CHECK(read.calibration->columns.at(0).heading.unit == "degC");
  }
  CHECK(sheet(files[0]).warnings.empty());
  for (const char* title : {"CALIBRATION\n", "CALIBRATION\n#Temp [degC]  Usens [V]\n"})
    CHECK(times(title + pairs + "DATA\n" + rows) == Numbers{0.1, 0.2, 0.3});
  CHECK(times("#Temp Usens\n25 0.6\n75 0.5\nDATA\n#Time Usens\n" + rows) == Numbers{0.1, 0.2, 0.3});
  CHECK(times("CALIBRATION\n25 0.6\n75 0.5\nDATA\n#Time [s]  Usens [V]\n" + rows).size() == 3);
}

TEST_CASE("notes among the rows do not start another table") {
  for (const char* note : {"# heater on [W]", "# time reset", "# calibration check", "paused"}) {
    CAPTURE(note);
    CHECK(times(fmt::format("# t [s] T [K]\n0 300\n1 301\n{}\n2 302\n3 303\n", note)) ==
          Numbers{0, 1, 2, 3});
  }
}

TEST_CASE("a minimum is not in minutes") {
  for (const char* text :
       {"Time [ms],R1_Max,R1_Min\n0,2,1\n", "t,A,R1 min\n0,2,1\n", "t,R1 (Max),R1 (Min)\n0,2,1\n",
        "t,t_max,t_min\n0,2,1\n", "t,A,B\ns,Max,Min\n0,2,1\n", "t,R1_L,R1_H\n0,1,2\n"}) {
    CAPTURE(text);
    CHECK(sheet(text).columns.at(2).heading.unit.empty());
  }
  for (const char* heading : {"t_min", "Time_Min", "Elapsed min", "Run (min)"})
    CHECK(times(heading + std::string(",T\n1,20\n2,21\n")) == Numbers{60, 120});
  CHECK(times("Dauer_min,T\n1,20\n2,21\n", "Dauer_min") == Numbers{60, 120});
}

}  // namespace
}  // namespace backheat
