#include "output/report/axis.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "input/text.hpp"

namespace backheat::report {
namespace {

std::string raised(int power) {
  constexpr std::array digits{"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  std::string text;
  for (const char c : std::to_string(power)) text += c == '-' ? "⁻" : digits.at(c - '0');
  return text;
}

int decade_of(double value) { return static_cast<int>(std::floor(std::log10(value) + 1e-9)); }

// Ticks from `low` to `high`, a step of 1, 2 or 5 times a power of ten apart.
std::vector<double> round_numbers(double low, double high, int most, double least_step) {
  const double rough = std::max((high - low) / most, least_step);
  double step = std::pow(10.0, decade_of(rough));
  for (const double growth : {2.0, 2.5, 2.0}) {
    if (step < rough * (1.0 - 1e-9)) step *= growth;
  }
  std::vector<double> numbers;
  const double first = std::ceil(low / step - 1e-6);
  for (int k = 0; k <= most + 1 && (first + k) * step <= high + 1e-6 * step; ++k) {
    numbers.push_back((first + k) * step);
  }
  return numbers;
}

}  // namespace

void Extent::add(double value) {
  if (!std::isfinite(value)) return;
  low = std::min(low, value);
  high = std::max(high, value);
}

void Extent::add(std::span<const double> values) {
  for (const double value : values) add(value);
}

Extent Extent::over(Communicator comm) const { return {comm.min(low), comm.max(high)}; }

Extent extent_of(std::span<const double> values) {
  Extent extent;
  extent.add(values);
  return extent;
}

Quantity Quantity::suited_to(double magnitude) const {
  const double size = std::abs(factor * magnitude);
  if (!(size > 0.0) || !std::isfinite(size)) return *this;
  if (unit == "m^2 K/W" && size < 0.01) return {name, "mm^2 K/W", 1e6 * factor};
  const bool only_shrinks = unit == "s" || unit == "m";
  const bool takes_prefix = only_shrinks || unit == "A" || unit == "W" || unit == "J" ||
                            unit.starts_with("W/") || unit.starts_with("J/");
  if (!takes_prefix || (size >= 0.1 && (size < 1e4 || only_shrinks))) return *this;
  constexpr std::array prefixes{"p", "n", "µ", "m", "", "k", "M", "G", "T"};
  const int thousands = std::clamp(static_cast<int>(std::floor(decade_of(size) / 3.0)), -4, 4);
  return {name, prefixes.at(thousands + 4) + unit, factor * std::pow(1e3, -thousands)};
}

std::string Quantity::symbol() const {
  if (unit == "1") return "";
  return replace_all(replace_all(replace_all(unit, "^2", "²"), "^3", "³"), "deg", "°");
}

std::string Quantity::label() const {
  return symbol().empty() ? name : name + " [" + symbol() + "]";
}

std::string Quantity::text(double stored, int digits) const {
  const Quantity suited = suited_to(stored);
  const std::string number = number_text(suited.shown(stored), digits);
  return symbol().empty() || !std::isfinite(stored) ? number : number + " " + suited.symbol();
}

Quantity quantity_of(const Column& column, const TemperatureUnit& unit) {
  const double zero = unit.shown(0.0, column.kind);
  const bool is_difference = column.kind == Column::Kind::temperature_difference;
  return {column.name, is_difference && unit.name == "degC" ? "K" : unit.label(column),
          unit.shown(1.0, column.kind) - zero, zero};
}

std::string number_text(double value, int digits) {
  if (!std::isfinite(value)) return "–";
  std::string text = fmt::format("{:.{}g}", value + 0.0, digits);
  if (const std::size_t e = text.find('e'); e != std::string::npos) {
    const int power = std::stoi(text.substr(e + 1));
    if (power > 0 && power < 6) {
      text = fmt::format("{:.0f}", std::stod(text));
    } else {
      text = (text.starts_with("1e") ? "" : text.substr(0, e) + "×") + "10" + raised(power);
    }
  }
  return replace_all(text, "-", "−");
}

std::string count_text(std::int64_t count) {
  std::string text = std::to_string(count);
  for (auto at = std::ssize(text) - 3; at > 0; at -= 3) text.insert(at, ",");
  return text;
}

std::string time_text(double seconds) { return "t = " + Quantity{"", "s"}.text(seconds); }

Axis::Axis(const Quantity& quantity, Extent extent, Spacing spacing, double margin)
    : quantity_(quantity.suited_to(extent.magnitude())), spacing_(spacing) {
  ends_.add(position(extent.low));
  ends_.add(position(extent.high));
  if (ends_.empty()) ends_ = {0.0, 1.0};
  // Rounding errors are not blown up to fill the axis.
  if (ends_.length() <= 1e-9 * ends_.magnitude() || ends_.length() < 1e-200) {
    const double half =
        spacing == Spacing::linear && ends_.magnitude() > 1e-100 ? 0.01 * ends_.magnitude() : 0.5;
    ends_ = {ends_.low - half, ends_.high + half};
  }
  ends_ = {ends_.low - margin * ends_.length(), ends_.high + margin * ends_.length()};
}

double Axis::position(double stored) const {
  const double shown = quantity_.shown(stored);
  return spacing_ == Spacing::logarithmic ? std::log10(shown) : shown;
}

double Axis::share(double stored) const {
  const double share = (position(stored) - ends_.low) / ends_.length();
  return std::isfinite(share) ? share : NAN;
}

std::vector<Axis::Tick> Axis::logarithmic_ticks(int most) const {
  std::vector<Tick> ticks;
  const auto add = [&](double value) {
    const double share = (std::log10(value) - ends_.low) / ends_.length();
    if (share > -1e-9 && share < 1.0 + 1e-9) ticks.push_back({share, number_text(value, 6)});
  };
  if (ends_.length() < 1.0) {
    const double high = std::pow(10.0, ends_.high);
    for (const double value : round_numbers(std::pow(10.0, ends_.low), high, most, 0.0)) add(value);
    return ticks;
  }
  for (const double power : round_numbers(std::floor(ends_.low), ends_.high, most + 1, 1.0)) {
    add(std::pow(10.0, power));
    if (3.0 * ends_.length() > most + 1) continue;
    add(2.0 * std::pow(10.0, power));
    add(5.0 * std::pow(10.0, power));
  }
  return ticks;
}

std::vector<Axis::Tick> Axis::ticks(int most) const {
  most = std::max(most, 2);
  if (!std::isfinite(ends_.length())) return {};
  if (spacing_ == Spacing::logarithmic) return logarithmic_ticks(most);
  std::vector<Tick> ticks;
  for (const double value :
       round_numbers(ends_.low, ends_.high, most, spacing_ == Spacing::whole ? 1.0 : 0.0)) {
    ticks.push_back({(value - ends_.low) / ends_.length(), number_text(value, 12)});
  }
  return ticks;
}

}  // namespace backheat::report
