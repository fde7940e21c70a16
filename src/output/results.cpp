#include "output/results.hpp"
#include "output/tables/voids.hpp"

namespace backheat {
namespace {

std::string file_of_sensor(const std::string& name) { return "sensors/" + name + ".csv"; }
std::string file_of_unknown(const std::string& path) { return "unknowns/" + path + ".csv"; }

}  // namespace

const Table& Results::table(const TableKind& kind) const {
  static const Table none;
  const auto found = tables.find(kind.name);
  return found != tables.end() ? found->second : none;
}

std::vector<std::string> result_names(const Case& setup, const Unknowns& unknowns) {
  std::vector<std::string> names{"report.html", "case.resolved.toml"};
  for (const TableKind* kind : table_kinds()) {
    if (kind->is_possible != nullptr && !kind->is_possible(setup)) continue;
    names.push_back(kind->name + ".csv");
    if (kind->has_deviations) names.push_back(kind->name_of_deviations() + ".csv");
  }
  for (const SensorSection& sensor : setup.sensors) {
    if (sensor.kind.is_profile) names.push_back(file_of_sensor(sensor.name));
  }
  for (const UnknownPart& part : unknowns.parts()) {
    names.push_back(file_of_unknown(part.path()));
    if (part.value.is_field()) names.push_back(name_of_voids_table(part.path()) + ".csv");
  }
  return names;
}

void write_tables(const Results& results, const Case& setup, const ResultFolder& folder,
                  Communicator comm) {
  const TemperatureUnit unit(setup.output.temperature_unit);
  const auto write = [&](const Table& table, const std::string& name) {
    write_csv(comm, table, unit, folder.claim(name));
  };
  for (const Profile& profile : results.profiles)
    write(profile.table, file_of_sensor(profile.name));
  for (const UnknownResult& unknown : results.unknowns)
    write(unknown.table, file_of_unknown(unknown.path));
  // sensors.csv is there even if it is empty.
  write(results.table(sensors_table), sensors_table.name + ".csv");
  for (const auto& [name, table] : results.tables) {
    if (!table.columns.empty() && name != sensors_table.name) write(table, name + ".csv");
  }
  folder.write("case.resolved.toml", setup.resolved);
}

}  // namespace backheat
