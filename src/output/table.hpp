#pragma once

#include <cstdint>
#include <deque>
#include <filesystem>
#include <string>
#include <vector>

#include "parallel/communicator.hpp"

namespace backheat {

/// Numbers in SI, or else words. NaN is an empty cell.
struct Column {
  enum class Kind { plain, temperature, temperature_difference };

  std::string name;
  std::string unit;  ///< SI; empty for words, or where the heading shows none
  Kind kind = Kind::plain;
  std::vector<double> numbers;
  std::vector<std::string> words;

  /// Of readings in an SI unit, of which K is an absolute temperature; and of their differences.
  static Kind kind_of(const std::string& unit) {
    return unit == "K" ? Kind::temperature : Kind::plain;
  }
  static Kind kind_of_difference(const std::string& unit) {
    return kind_of(unit) == Kind::temperature ? Kind::temperature_difference : Kind::plain;
  }
  /// Whether it says which row this is, by its experiment or its time.
  bool is_label() const { return unit.empty() || unit == "s"; }
};

/// A table whose rows are spread over the ranks. Every rank has every column.
struct Table {
  std::deque<Column> columns;
  /// Of this rank's rows: the file is in this order. They are unique, and not negative.
  std::vector<std::int64_t> keys;

  /// The column of that name, which is added on the right if it is new.
  Column& column(const std::string& name, const std::string& unit = "",
                 Column::Kind kind = Column::Kind::plain);
  const Column* find(const std::string& name) const;
};

/// The unit in which results show temperatures: "K", "degC" or "degF".
struct TemperatureUnit {
  explicit TemperatureUnit(std::string unit = "K");

  double shown(double kelvin, Column::Kind kind = Column::Kind::temperature) const;
  std::string label(const Column& column) const;

  std::string name;
};

/// Writes CSV, with the shortest digits that read back exactly. No rank holds the whole table, and
/// the file appears whole or not at all. Collective.
void write_csv(Communicator comm, const Table& table, const TemperatureUnit& unit,
               const std::filesystem::path& path);

}  // namespace backheat
