#include "output/tables/design.hpp"

#include "output/table_kind.hpp"

namespace backheat {

extern const TableKind design_table{.name = "design"};

Table table_of(const StepByStepDesign& design, Communicator comm) {
  using Instant = StepByStepDesign::Instant;
  Table table;
  const auto instants = std::span(design.history).first(comm.is_root() ? design.history.size() : 0);
  const auto add = [&](Column& column, double Instant::*member) {
    for (const Instant& instant : instants) column.numbers.push_back(instant.*member);
  };
  add(table.column("time", "s"), &Instant::time);
  add(table.column("largest_error"), &Instant::largest_error);
  add(table.column("mean_error"), &Instant::mean_error);
  add(table.column("flux_error"), &Instant::flux_error);
  add(table.column("least_flux", "W/m^2"), &Instant::least_flux);
  add(table.column("most_flux", "W/m^2"), &Instant::most_flux);
  add(table.column("power", "W"), &Instant::power);
  add(table.column("hottest_wall", "K", Column::Kind::temperature), &Instant::hottest_wall);
  for (std::int64_t row = 0; row < std::ssize(instants); ++row) table.keys.push_back(row);
  return table;
}

}  // namespace backheat
