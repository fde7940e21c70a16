// The commands that make a Study of a case, and print what it finds.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "app/commands.hpp"
#include "case/placement.hpp"
#include "study/study.hpp"

namespace backheat {
namespace {

StudyOptions options_for(LogSink& sink) { return {.sink = &sink, .uses_cache = true}; }

void print_outcome(const Results& results, const Case& setup, Log& log) {
  const TemperatureUnit unit(setup.output.temperature_unit);
  log.say(fmt::format("temperature: {:.6g} to {:.6g} {}", unit.shown(results.coldest),
                      unit.shown(results.hottest), unit.name));
  for (const UnknownResult& unknown : results.unknowns) {
    const std::string& si = unknown.table.find("value")->unit;
    const std::string in = si == "1" ? "" : si;
    log.say(unknown.count > 1 ? fmt::format("{}: {} values, in unknowns/{}.csv", unknown.path,
                                            unknown.count, unknown.path)
            : std::isnan(unknown.bar.deviation)
                ? fmt::format("{} = {:.6g} {}", unknown.path, unknown.value, in)
                : fmt::format("{} = {:.6g} +- {:.2g} {}", unknown.path, unknown.value,
                              unknown.bar.deviation, in));
  }
  for (const DerivedResult& derived : results.derived) {
    log.say(fmt::format(
        "derived.{} = {:.6g}{}{}", derived.name, derived.value,
        std::isnan(derived.bar.deviation) ? "" : fmt::format(" +- {:.2g}", derived.bar.deviation),
        derived.unit.empty() ? "" : " " + derived.unit));
  }
  for (const VoidReport& report : results.voids) {
    log.say(fmt::format(
        "voids in {}: {}, taking {:.2f} +- {:.2f}% of its area, the largest {:.2f}%; one of radius "
        "{:.2g} m would show{}",
        report.path, report.voids.size(), 100.0 * report.fraction,
        100.0 * report.fraction_deviation, 100.0 * report.largest_fraction(),
        report.detectable_radius, report.verdict.empty() ? "" : "; verdict: " + report.verdict));
  }
}

}  // namespace

void run(const RunRequest& request, Communicator comm, LogSink& sink) {
  const Stopwatch watch;
  Study study(request.source, comm, options_for(sink));
  const Results results = study.run(
      {.folder = request.result_folder(), .resume = request.resume, .stops_on_signals = true});
  Log log(comm, &sink);
  print_outcome(results, study.setup(), log);
  log.say(fmt::format("results are in {} ({:.3g} s)", request.result_folder().string(),
                      watch.seconds()));
  if (!results.converged) throw NotConverged(results.failure);
}

void check_case(const CaseSource& source, bool with_gradient, Communicator comm, LogSink& sink) {
  Study(source, comm, options_for(sink)).check(with_gradient);
}

void place(const CaseSource& source, Communicator comm, LogSink& sink) {
  Study study(source, comm, options_for(sink));
  const Placement placed = study.place_sensors();
  const Case& setup = study.setup();
  Log log(comm, &sink);
  log.say(fmt::format("\n# The best {} of {} candidates, at the guess.", placed.points.size(),
                      placed.candidates));
  for (const std::string& line : placed.forecast) log.say("# " + line);
  int number = 0;
  for (Point point : placed.points) {
    std::string name;
    while (name.empty() || std::ranges::count(setup.sensors, name, &SensorSection::name) > 0) {
      name = fmt::format("placed_{}", ++number);
    }
    scale(point, 1.0 / setup.mesh.unit);
    log.say(fmt::format("\n[sensor.{}]\npoint = [{:.12g}]\nnoise = \"{:.12g} K\"", name,
                        fmt::join(point, ", "), setup.placement->noise));
  }
}

void prepare(const CaseSource& source, std::filesystem::path file, Communicator comm,
             LogSink& sink) {
  if (file.empty()) file = std::filesystem::path(source.file).replace_extension(".mesh.h5");
  Study(source, comm, options_for(sink)).prepare_mesh(file);
  Log(comm, &sink)
      .say(fmt::format("wrote {}\nTo use it, make it the `file` of [mesh]. The section's other "
                       "keys stay as they are.",
                       file.string()));
}

}  // namespace backheat
