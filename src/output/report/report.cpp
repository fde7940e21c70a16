#include "output/report/report.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "input/text.hpp"
#include "output/report/parts.hpp"

namespace backheat {
namespace report {
namespace {

std::string counted(std::int64_t count, const std::string& noun) {
  return count_text(count) + " " + noun + (count == 1 ? "" : "s");
}

std::int64_t sought_count(const Results& results) {
  std::int64_t count = 0;
  for (const UnknownResult& unknown : results.unknowns) count += unknown.count;
  return count;
}

// Whether chi^2 is more than chance, and a rough figure for the noise, would explain.
bool is_poor(const FitResult& fit) {
  return fit.chi2_reduced.value_or(0.0) > 1.5 + 4.0 * std::sqrt(2.0 / fit.count);
}

std::string fit_in_words(const Report& report) {
  const FitResult& fit = *report.results.fit;
  const std::string rms = report.residual(report.data_unit()).text(fit.rms, 3);
  if (report.is_design()) return fmt::format("The targets are met to {} rms.", rms);
  if (!fit.chi2_reduced) return fmt::format("The model differs from the data by {} rms.", rms);
  return fmt::format(
      "The model differs from the data by {} rms, which is {:.2f} times their noise.", rms,
      std::sqrt(*fit.chi2_reduced));
}

void add_verdict(Report& report) {
  const Results& results = report.results;
  const std::int64_t sought = sought_count(results);
  std::string detail =
      report.setup.time ? "The transient was followed to " + time_text(report.setup.time->end) + "."
                        : "The steady state was found.";
  if (sought > 0 && results.fit) {
    detail =
        fmt::format("{} {} found from {}.", counted(sought, "value"), sought == 1 ? "was" : "were",
                    counted(results.fit->count, report.is_design() ? "target" : "reading"));
  }
  if (!results.converged) detail = "This is the best that was reached. Do not rely on it.";
  if (results.fit) detail += " " + fit_in_words(report);

  const bool fits_poorly = results.fit && !report.is_design() && is_poor(*results.fit);
  std::string headline = results.converged ? "Converged" : "Not converged";
  if (results.converged && fits_poorly) {
    headline += ", but the model does not explain the data";
  } else if (results.converged && !results.warnings.empty()) {
    headline += ", with " + counted(std::ssize(results.warnings), "warning");
  }
  bool fails = false;
  for (const VoidReport& voids : results.voids) {
    if (voids.verdict.empty()) continue;
    headline = fmt::format("Voids{}: {}. {}", results.voids.size() > 1 ? " in " + voids.path : "",
                           voids.verdict, headline);
    fails |= voids.verdict == "fail";
  }
  using enum Page::Tone;
  const bool is_doubtful = fits_poorly || !results.warnings.empty() ||
                           std::ranges::count(results.voids, "undecided", &VoidReport::verdict) > 0;
  report.page.verdict(!results.converged || fails ? bad : (is_doubtful ? doubtful : good), headline,
                      detail, results.warnings);
}

void add_key_figures(Report& report) {
  const Results& results = report.results;
  Rows figures;
  if (results.voids.size() == 1) {
    const VoidReport& voids = results.voids.front();
    figures = {{"Voids", count_text(std::ssize(voids.voids))},
               {"Their area", fmt::format("{:.2f} ± {:.2f} %", 100.0 * voids.fraction,
                                          100.0 * voids.fraction_deviation)}};
  }
  for (const UnknownResult& unknown : results.unknowns) {
    if (unknown.count > 1 || figures.size() == 3) continue;
    const Quantity quantity =
        quantity_of(unknown.path, unknown.table.find("value")->unit).suited_to(unknown.value);
    const std::string spread = std::isnan(unknown.bar.deviation)
                                   ? ""
                                   : " ± " + number_text(quantity.shown(unknown.bar.deviation), 2);
    figures.push_back(
        {unknown.path, fmt::format("{}{} {}", number_text(quantity.shown(unknown.value), 5), spread,
                                   quantity.symbol())});
  }
  if (results.coldest <= results.hottest) {
    const Quantity temperature = report.reading("", "K");
    figures.push_back({"Temperature", number_text(temperature.shown(results.coldest), 5) + " to " +
                                          temperature.text(results.hottest, 5)});
  }
  if (results.fit) {
    figures.push_back(
        {"Residual, rms", report.residual(report.data_unit()).text(results.fit->rms, 3)});
    if (results.fit->chi2_reduced) {
      figures.push_back({"Reduced χ²", fmt::format("{:.2f}", *results.fit->chi2_reduced)});
    }
  }
  if (results.uncertainty.informed_directions) {
    figures.push_back(
        {"Informed directions", count_text(*results.uncertainty.informed_directions)});
  }
  Extent imbalance;
  for (const EnergyBalance& energy : results.energy) imbalance.add(energy.imbalance);
  if (!imbalance.empty()) figures.push_back({"Energy imbalance", number_text(imbalance.high, 1)});
  report.page.key_figures(figures);
}

void add_cameras(Report& report) {
  const Quantity length{"", "m"};
  Rows rows{{"Camera", "Pixels used", "Off the surface", "Masked", "Shift", "Rotation",
             "Blur of the outline", "Emissivity"}};
  for (const auto& [name, camera] : report.results.cameras) {
    if (camera.off_surface + camera.masked == 0 && !camera.outline_blur &&
        camera.typical_emissivity == 1.0)
      continue;
    const auto in_metres = [&](double metres) { return length.suited_to(metres).text(metres, 3); };
    rows.push_back(
        {name, count_text(camera.used), count_text(camera.off_surface), count_text(camera.masked),
         camera.pose ? in_metres(norm(camera.pose->shift)) : "",
         camera.pose ? number_text(camera.pose->rotation * 180.0 / std::numbers::pi, 3) + "°" : "",
         camera.outline_blur ? in_metres(*camera.outline_blur) : "",
         number_text(camera.typical_emissivity, 3)});
  }
  if (rows.size() > 1) report.page.table(rows);
}

void add_case(Report& report) {
  const Results& results = report.results;
  report.page.section("The case");
  Rows rows{{"This run", ""},
            {"Solver", results.solver},
            {"Degrees of freedom", count_text(results.dofs)},
            {"Ranks", count_text(report.comm.size())}};
  for (const auto& [key, name] : {std::pair{"steps", "Time steps"},
                                  {"newton_iterations", "Newton iterations"},
                                  {"linear_solves", "Linear solves"}}) {
    const auto count = results.counts.find(key);
    if (count != results.counts.end() && count->second > 0) {
      rows.push_back({name, count_text(count->second)});
    }
  }
  for (const auto& [key, name] : {std::pair{"mesh", "Time to mesh"}, {"solve", "Time to solve"}}) {
    const auto seconds = results.seconds.find(key);
    if (seconds != results.seconds.end()) {
      rows.push_back({name, Quantity{"", "s"}.text(seconds->second, 3)});
    }
  }
  report.page.table(rows);
  report.page.listing("The case file, with every default filled in", report.setup.resolved);
}

}  // namespace

Quantity Report::reading(const std::string& name, const std::string& unit) const {
  return quantity_of({name, unit, Column::kind_of(unit)}, temperature_unit);
}

Quantity Report::residual(const std::string& unit) const {
  return quantity_of(
      {is_design() ? "model − target" : "model − measured", unit, Column::kind_of_difference(unit)},
      temperature_unit);
}

bool Report::is_design() const {
  return std::ranges::all_of(experiments_of(setup).front().sensors, [](const auto& sensor) {
    return sensor.is_target || !sensor.has_data();
  });
}

std::string Report::data_unit() const {
  std::string unit;
  for (const Case& experiment : experiments_of(setup)) {
    for (const SensorSection& sensor : experiment.sensors) {
      if (!sensor.has_data()) continue;
      if (!unit.empty() && unit != sensor.unit()) return "";
      unit = sensor.unit();
    }
  }
  return unit;
}

Quantity quantity_of(const std::string& path, const std::string& unit) {
  return {replace_all(path.substr(path.rfind('.') + 1), "_", " "), unit};
}

}  // namespace report

std::string report_of(const Results& results, const Case& setup, Communicator comm) {
  report::Report report{results, setup, comm, TemperatureUnit(setup.output.temperature_unit)};
  const auto on_root = [&](void (*add)(report::Report&)) { comm.on_root([&] { add(report); }); };
  on_root(report::add_verdict);
  on_root(report::add_key_figures);
  report::add_voids(report);
  report.page.section(report.is_design() ? "Design" : "Estimates");
  add_estimates(report);
  on_root(report::add_uncertainty);
  on_root(report::add_corner_plot);
  // With nothing to find, the temperature is the answer.
  if (results.unknowns.empty()) add_temperature(report);
  report.page.section(
      results.fit ? (report.is_design() ? "Sensors and targets" : "Sensors and data") : "Sensors");
  on_root(report::add_comparison);
  add_profiles(report);
  on_root(report::add_cameras);
  on_root(report::add_readings);
  on_root(report::add_control);
  if (!results.unknowns.empty()) add_temperature(report);
  on_root(report::add_search);
  on_root(report::add_energy);
  on_root(report::add_case);
  return report.page.html(setup.title.empty() ? setup.file.stem().string() : setup.title,
                          setup.file.filename().string() + " · backheat " BACKHEAT_VERSION);
}

}  // namespace backheat
