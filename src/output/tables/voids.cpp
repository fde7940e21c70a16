#include "output/tables/voids.hpp"

namespace backheat {

void add_voids(Results& results, const VoidReport& report, Communicator comm) {
  results.voids.push_back(report);
  Table& table = results.tables[name_of_voids_table(report.path)];
  const std::array columns{&table.column("x", "m"),          &table.column("y", "m"),
                           &table.column("z", "m"),          &table.column("area", "m^2"),
                           &table.column("area_std", "m^2"), &table.column("radius", "m")};
  if (!comm.is_root()) return;
  for (const Void& one : report.voids) {
    table.keys.push_back(std::ssize(table.keys));
    const std::array row{one.centre[0], one.centre[1],      one.centre[2],
                         one.area,      one.area_deviation, one.radius()};
    for (std::size_t c = 0; c < row.size(); ++c) columns.at(c)->numbers.push_back(row.at(c));
  }
}

}  // namespace backheat
