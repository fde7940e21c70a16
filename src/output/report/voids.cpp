// The list of voids, which comes first in a report that has one.
#include <fmt/format.h>

#include "output/report/parts.hpp"

namespace backheat::report {
namespace {

std::string percent(double share) { return fmt::format("{:.2f} %", 100.0 * share); }
std::string percent(double share, double deviation) {
  return fmt::format("{:.2f} ± {:.2f} %", 100.0 * share, 100.0 * deviation);
}

void add_totals(Report& report, const VoidReport& voids) {
  const VoidsSection::Limits& limits = report.setup.voids.limits;
  const auto limit = [](std::optional<double> share) { return share ? percent(*share) : ""; };
  const double largest_deviation =
      voids.voids.empty() ? 0.0 : voids.voids.front().area_deviation / voids.area;
  const Quantity resistance = Quantity{"", "m^2 K/W"}.suited_to(voids.sound_resistance);
  Rows rows{
      {voids.path, "", "Limit"},
      {"All voids, of the area", percent(voids.fraction, voids.fraction_deviation),
       limit(limits.total)},
      {"The largest", percent(voids.largest_fraction(), largest_deviation), limit(limits.largest)},
      {"The sound bond",
       number_text(resistance.shown(voids.sound_resistance), 3) + " ± " +
           resistance.text(voids.sound_deviation, 2),
       ""},
      {"The least radius that would show", Quantity{"", "m"}.text(voids.detectable_radius, 2), ""}};
  if (voids.verdict.empty()) {
    for (auto& row : rows) row.pop_back();
  } else {
    rows.push_back({"Verdict", voids.verdict, ""});
  }
  report.page.table(rows);
}

void add_list(Report& report, const VoidReport& voids) {
  if (voids.voids.empty()) return report.page.paragraph("No void was found.");
  const Quantity place = Quantity{"", "m"}.suited_to(std::sqrt(voids.area));
  Rows rows{{"Void", "x [" + place.symbol() + "]", "y", "z", "Radius of a circle of its area",
             "Share of the area"}};
  for (const Void& one : voids.voids) {
    std::vector<std::string> row{std::to_string(rows.size())};
    for (const double coordinate : one.centre)
      row.push_back(number_text(place.shown(coordinate), 4));
    row.push_back(Quantity{"", "m"}.text(one.radius(), 3));
    row.push_back(percent(one.area / voids.area, one.area_deviation / voids.area));
    rows.push_back(std::move(row));
  }
  report.page.table(rows);
}

}  // namespace

void add_voids(Report& report) {
  report.page.section("Voids");
  for (const VoidReport& voids : report.results.voids) {
    if (!voids.doubt.empty()) report.page.paragraph("Do not rely on this list. " + voids.doubt);
    add_outlines(report, voids);
    add_totals(report, voids);
    add_list(report, voids);
  }
  if (!report.results.voids.empty()) report.page.paragraph("Each ± is one standard deviation.");
}

}  // namespace backheat::report
