#include "output/results.hpp"

namespace backheat {

void write_tables(const Results& results, const Case& setup, const ResultFolder& folder,
                  Communicator comm) {
  const TemperatureUnit unit(setup.output.temperature_unit);
  const auto write = [&](const Table& table, const std::string& name) {
    write_csv(comm, table, unit, folder.claim(name + ".csv"));
  };
  write(results.history, "sensors");
  for (const Profile& profile : results.profiles) write(profile.table, "sensors/" + profile.name);
  for (const UnknownResult& unknown : results.unknowns)
    write(unknown.table, "unknowns/" + unknown.path);
  if (!results.comparison.columns.empty()) write(results.comparison, "fit");
  if (!results.schedule.columns.empty()) write(results.schedule, "schedule");
  if (!results.actuators.columns.empty()) write(results.actuators, "actuators");
  if (!results.currents.columns.empty()) write(results.currents, "currents");
  if (!results.history_deviations.columns.empty()) write(results.history_deviations, "sensors-std");
  if (!results.currents_deviations.columns.empty())
    write(results.currents_deviations, "currents-std");
  folder.write("case.resolved.toml", setup.resolved);
}

}  // namespace backheat
