#include "output/results.hpp"

namespace backheat {
namespace {

// Each is written if it has any columns.
constexpr std::array<std::pair<const char*, Table Results::*>, 6> optional_tables{{
    {"fit.csv", &Results::comparison},
    {"schedule.csv", &Results::schedule},
    {"actuators.csv", &Results::actuators},
    {"currents.csv", &Results::currents},
    {"sensors-std.csv", &Results::history_deviations},
    {"currents-std.csv", &Results::currents_deviations},
}};

std::string file_of_sensor(const std::string& name) { return "sensors/" + name + ".csv"; }
std::string file_of_unknown(const std::string& path) { return "unknowns/" + path + ".csv"; }

}  // namespace

std::vector<std::string> result_names(const Case& setup, const Unknowns& unknowns) {
  std::vector<std::string> names{"sensors.csv", "design.csv", "report.html", "case.resolved.toml"};
  for (const auto& table : optional_tables) names.emplace_back(table.first);
  for (const SensorSection& sensor : setup.sensors) {
    if (sensor.kind.is_profile) names.push_back(file_of_sensor(sensor.name));
  }
  for (const UnknownPart& part : unknowns.parts()) names.push_back(file_of_unknown(part.path()));
  return names;
}

void write_tables(const Results& results, const Case& setup, const ResultFolder& folder,
                  Communicator comm) {
  const TemperatureUnit unit(setup.output.temperature_unit);
  const auto write = [&](const Table& table, const std::string& name) {
    write_csv(comm, table, unit, folder.claim(name));
  };
  write(results.history, "sensors.csv");
  for (const Profile& profile : results.profiles)
    write(profile.table, file_of_sensor(profile.name));
  for (const UnknownResult& unknown : results.unknowns)
    write(unknown.table, file_of_unknown(unknown.path));
  for (const auto& [name, table] : optional_tables) {
    if (!(results.*table).columns.empty()) write(results.*table, name);
  }
  folder.write("case.resolved.toml", setup.resolved);
}

}  // namespace backheat
