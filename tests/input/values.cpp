#include <fmt/format.h>

#include <cmath>
#include <numbers>
#include <random>

#include "input/function.hpp"
#include "input/text.hpp"
#include "input/units.hpp"
#include "support/catch.hpp"

namespace backheat {
namespace {

Function formula(const std::string& text) { return Function::formula(text, {}); }

double slope_at(const Function& function, double temperature) {
  const double x = 0.3;
  double value = 0.0;
  double slope = 0.0;
  function.evaluate({1, 2.0, &temperature, {&x, &x, &x}}, {&value, 1}, {&slope, 1});
  return slope;
}

/// A random formula, and its value at T = 0.7, t = 2 and x = 0.3.
std::pair<std::string, double> random_formula(std::mt19937& random, int depth) {
  if (depth == 0) {
    const std::array<std::pair<std::string, double>, 4> leaves{
        {{"T", 0.7}, {"t", 2.0}, {"x", 0.3}, {"1.5", 1.5}}};
    return leaves.at(random() % leaves.size());
  }
  const auto [a, u] = random_formula(random, depth - 1);
  const auto [b, v] = random_formula(random, static_cast<int>(random() % depth));
  const std::array<std::pair<std::string, double>, 6> choices{
      {{fmt::format("({} + {})", a, b), u + v},
       {fmt::format("({} - {})", a, b), u - v},
       {fmt::format("({}*{})", a, b), u * v},
       {fmt::format("({}/(1 + {}^2))", a, b), u / (1 + v * v)},
       {fmt::format("sin({})", a), std::sin(u)},
       {fmt::format("(-tanh({})^3)", a), -std::pow(std::tanh(u), 3)}}};
  return choices.at(random() % choices.size());
}

TEST_CASE("formulas follow the usual precedence") {
  const std::vector<std::pair<std::string, double>> cases{{"1 + 2*3", 7},
                                                          {"-x^2", -9},
                                                          {"2^3^2", 512},
                                                          {"2**-1", 0.5},
                                                          {"x^-2", 1.0 / 9},
                                                          {"x^7", 2187},
                                                          {"x^0", 1},
                                                          {"8/4/2", 1},
                                                          {"1 - 2 - 3", -4},
                                                          {"x > 2 && y < 4 || z == 5", 1},
                                                          {"t < 1 ? 10 : t < 3 ? 20 : 30", 20},
                                                          {"if(T >= 300, 1, 2)", 1},
                                                          {"min(x, y, 1, z)", 1},
                                                          {"max(x, y)", 4},
                                                          {"clamp(x, 0, 2)", 2},
                                                          {"mod(-1, x)", 2},
                                                          {"step(t - 2)", 0},
                                                          {"sign(-x)*floor(2.5)*ceil(2.5)", -6},
                                                          {"!x", 0},
                                                          {"2·π − x²", 2 * std::numbers::pi - 9}};
  for (const auto& [text, value] : cases) {
    CAPTURE(text);
    CHECK(formula(text).at({3, 4, 5}, 2.0, 300.0) == Approx(value));
  }
  CHECK(Function::formula("x", {}, 2.0, 1.0).at({3, 0, 0}) == 7);
}

TEST_CASE("every function has its exact slope in temperature") {
  std::vector<std::string> texts{"T^5",
                                 "T^-3",
                                 "T^T",
                                 "x^T",
                                 "pow(T, 1.5)",
                                 "atan2(T, x*T^2)",
                                 "mod(5*T, T^2)",
                                 "min(T, 1)",
                                 "max(T, 1)",
                                 "clamp(T^2, 0, 1)",
                                 "T > 0 ? T/(1 + T) : log(-T)",
                                 "sqrt(max(T - 1, 0))",
                                 "(-T)^2*sqrt(x - 0.3)"};
  for (const char* name : {"sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh",
                           "exp", "log", "ln", "log10", "sqrt", "abs", "erf", "erfc", "floor"}) {
    texts.push_back(fmt::format("{}(0.9*T)", name));
  }
  for (const std::string& text : texts) {
    CAPTURE(text);
    const Function f = formula(text);
    const double rise = f.at({0.3}, 2, 0.7 + 1e-6) - f.at({0.3}, 2, 0.7 - 1e-6);
    CHECK(slope_at(f, 0.7) == Approx(rise / 2e-6).epsilon(1e-7).margin(1e-9));
  }
}

TEST_CASE("random formulas match direct arithmetic, over arrays longer than a chunk") {
  std::mt19937 random(1);
  std::vector<double> temperature(600);
  for (std::size_t i = 0; i < 600; ++i) temperature[i] = 0.7 + (599.0 - i) * 1e-7;
  const std::vector<double> x(600, 0.3);
  std::vector<double> values(600);
  std::vector<double> slopes(600);
  for (int trial = 0; trial < 200; ++trial) {
    const auto [text, value] = random_formula(random, 5);
    CAPTURE(text);
    formula(text).evaluate({600, 2.0, temperature.data(), {x.data()}}, values, slopes);
    REQUIRE(values[599] == Approx(value).epsilon(1e-11).margin(1e-13));
    REQUIRE(slopes[256] == Approx((values[246] - values[266]) / 2e-6).margin(1e-7));
  }
}

TEST_CASE("formulas know what they depend on, and where they switch") {
  CHECK(formula("2*pi + sin(1)").is_constant());
  CHECK(formula("T*y").depends_on_position());
  CHECK_FALSE(formula("T*y").depends_on(Variable::time));
  CHECK(formula("(t < 5)*step(2*t - 2) + abs(t/2 - 4) + clamp(t, 5, 6) + (x < 3)")
            .breakpoints(Variable::time) == std::vector<double>{1, 5, 6, 8});
  CHECK(formula("mod(t, 4) < 1 && t < 6.5").breakpoints(Variable::time, 10) ==
        std::vector<double>{1, 4, 5, 6.5, 8, 9});
  CHECK(formula("mod(floor(t/2), 2) + ceil(1 - t/3)").breakpoints(Variable::time, 7) ==
        std::vector<double>{2, 3, 4, 6});
  const Function centred =
      Function::formula("xc^3 + zc", {}, 1, 0, {.has_centroid = true}).centred_at({2, 0, 1});
  CHECK(centred.is_constant());
  CHECK(centred.at() == 9);
}

TEST_CASE("bad formulas say what is wrong") {
  const std::vector<std::pair<std::string, std::string>> cases{{"sine(x)", "Did you mean \"sin\""},
                                                               {"2 x", "operator is missing"},
                                                               {"(1", "expected \")\""},
                                                               {"", "expected a number"},
                                                               {"0 < t < 1", "do not chain"},
                                                               {"1,5*x", "with a point"},
                                                               {"atan2(1)", "takes 2 arguments"},
                                                               {"min(1)", "takes 2"},
                                                               {"xc", "each = true"},
                                                               {"1/0", "finite"},
                                                               {std::string(5000, '('), "nests"},
                                                               {std::string(5000, '-'), "nests"},
                                                               {std::string(200000, '1'), "limit"}};
  for (const auto& [text, message] : cases) CHECK_THROWS_WITH(formula(text), Contains(message));
}

TEST_CASE("tables are linear between rows, constant beyond them, and may jump") {
  const Function table = Function::table(Variable::temperature, {1, 3, 3, 4}, {10, 20, 0, 1});
  const std::vector<double> temperature{0, 3.5, 2, 3, 9, 1};
  std::vector<double> values(6);
  std::vector<double> slopes(6);
  table.evaluate({6, 0.0, temperature.data()}, values, slopes);
  CHECK(values == std::vector<double>{10, 0.5, 15, 20, 1, 10});
  CHECK(slopes == std::vector<double>{0, 1, 5, 5, 0, 0});
  CHECK(table.breakpoints(Variable::temperature) == std::vector<double>{1, 3, 4});
  CHECK(slope_at(Function::table(Variable::time, {0, 4}, {0, 8}), 1.0) == 0);
  CHECK(Function::table(Variable::y, {0, 4}, {0, 8}).at({0, 1, 0}) == 2);
}

TEST_CASE("units are read as people type them") {
  struct Case {
    Dimension dimension;
    double value;
    std::vector<std::string> spellings;
  };
  const std::vector<Case> cases{
      {"W/(m K)",
       44,
       {"44", "44 W/mK", "44W/m·K", "44 W/m K", "44 W/m/K", "44 W/m-K", "44 W/m.K", "44 W/(m*K)",
        "44 W m-1 K-1", "44 W·m⁻¹·K⁻¹", "44 Wm^-1K^-1", "44 W/m°C", "44 W/mC", "44 W/(mK)",
        "44 W (mK)^-1", "0.44 W/cmK", "0.044 W/mmK", "44 W / (m degC)", "44 mW/mm/K"}},
      {"W/(m K)", 1.730734666, {"1 Btu/(h ft °F)", "1 BTU/hr-ft-F"}},
      {"W/(m^2 K)", 8, {"8 W/m2K", "8 W/m²K", "8 W/m^2/K", "8 W/(m**2 K)", "8e-4 W/cm2K"}},
      {"J/(kg K)", 385, {"385 J/kgK", "0.385 kJ/kg-K", "0.385 J/gK", "385 J/kg°C"}},
      {"m^2 K/W", 1e-5, {"10 mm^2 K/W", "10 mm2K/W", "10 Kmm²/W", "0.1 °C·cm²/W", "10 K/W*mm^2"}},
      {"m", 7e-5, {"70 um", "70 µm", "70μm", "0.07 mm", "70 microns"}},
      {"K",
       298.15,
       {"25 degC", "25 °C", "25C", "25 ℃", "25 deg C", "25 degrees Celsius", "77 °F", "77 F",
        "298.15 K", "298.15 °K", "25 celsius", "298.15 kelvin", "25 ºC", "536.67 degR"}},
      {"K", 233.15, {"−40 °C", "-40 degF"}},
      {{"K", true}, 0.05, {"0.05 °C", "50 mK", "0.09 degF", "0.05"}},
      {"ohm m", 2.2e-8, {"2.2 µΩ·cm", "22 nohm m", "2.2e-8 Ωm", "2.2e-8 Ohm*m"}},
      {"s", 90, {"1.5 min", "90 sec", "90000 ms", "0.025 h"}},
      {"(W/m^2)/(K s)", 1e4, {"1 W/(cm^2 K s)"}},
      {"1", 0.92, {"92 %", "0.92"}}};
  for (const auto& [dimension, value, spellings] : cases) {
    for (const std::string& text : spellings) {
      CAPTURE(text);
      CHECK(parse_quantity(text, dimension, {}) == Approx(value).epsilon(1e-9));
    }
  }
}

TEST_CASE("units that could be misread are refused with the right spelling") {
  const std::vector<std::array<std::string, 3>> cases{{"1 W/mK", "W/K", "wrong dimension"},
                                                      {"1 W/m2K", "m^2 K/W", "\"m^2 K/W\""},
                                                      {"5 mm", "m^2", "wrong dimension"},
                                                      {"1 mmK/W", "m^2 K/W", "wrong dimension"},
                                                      {"1 C/s", "A", "wrong dimension"},
                                                      {"2 Hz", "s", "wrong dimension"},
                                                      {"25", "K", "\"25 degC\""},
                                                      {"3", "m", "\"3 mm\""},
                                                      {"25 degrees", "K", "degC"},
                                                      {"25 rad K", "K", "unknown"},
                                                      {"1,5 mm", "m", "comma"},
                                                      {"1 000 W", "W", "unknown"},
                                                      {"44 w/mk", "W/(m K)", "\"W/(m K)\""},
                                                      {"10 + 0.1*T", "W", "formula"},
                                                      {"nan W", "W", "number"},
                                                      {"1 m^", "m", "unknown"},
                                                      {"1 W/", "W", "unknown"},
                                                      {"1e308 km", "m", "too large"}};
  for (const auto& [text, unit, message] : cases) {
    CAPTURE(text);
    CHECK_THROWS_WITH(parse_quantity(text, unit, {}), Contains(message));
  }
}

TEST_CASE("natural order compares runs of digits as numbers") {
  std::vector<std::string> names{"b", "a10", "a2", "a02x", "a", "a2"};
  std::ranges::sort(names, in_natural_order);
  CHECK(names == std::vector<std::string>{"a", "a2", "a2", "a02x", "a10", "b"});
}

}  // namespace
}  // namespace backheat
