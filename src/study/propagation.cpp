// Differences of whole recorded runs, so that whatever a solver reports gets a deviation.
#include <algorithm>
#include <cmath>

#include "study/uncertainty_analysis.hpp"

namespace backheat {
namespace {

// Of a standard deviation: far above the solvers' tolerances, and short enough to be linear.
constexpr double step = 0.01;

using Runs = std::vector<Results>;  // at the values, then after each change

// The root of the sum of the squared slopes of the numbers that `pick` finds in each run.
template <class Pick>
Vector deviations_of(const Runs& runs, const Pick& pick) {
  const Vector& base = pick(runs.front());
  Vector deviations(base.size());
  for (const Results& run : runs) {
    const Vector& moved = pick(run);
    for (std::size_t i = 0; i < base.size(); ++i) {
      deviations[i] = std::hypot(deviations[i], (moved.at(i) - base[i]) / step);
    }
  }
  return deviations;
}

std::vector<Readings> last_deviations(const Runs& runs, std::vector<Readings> Results::*member) {
  std::vector<Readings> all = runs.front().*member;
  for (std::size_t k = 0; k < all.size(); ++k) {
    all[k].values = deviations_of(
        runs, [&](const Results& run) -> const Vector& { return (run.*member)[k].values; });
  }
  return all;
}

// Appends rows like those of a table, with deviations in place of its readings.
void append_deviations(const Runs& runs, const TableKind& kind, Results& results) {
  const Table& base = runs.front().table(kind);
  Table& to = results.tables[kind.name_of_deviations()];
  const auto earlier = static_cast<std::int64_t>(to.keys.size());
  for (std::size_t c = 0; c < base.columns.size(); ++c) {
    const Column& from = base.columns[c];
    const bool is_plain = from.kind == Column::Kind::plain;
    Column& column = to.column(from.name, from.unit,
                               is_plain ? from.kind : Column::Kind::temperature_difference);
    column.words.insert(column.words.end(), from.words.begin(), from.words.end());
    const Vector numbers = from.is_label()
                               ? from.numbers
                               : deviations_of(runs, [&](const Results& run) -> const Vector& {
                                   return run.table(kind).columns[c].numbers;
                                 });
    column.numbers.insert(column.numbers.end(), numbers.begin(), numbers.end());
  }
  for (const std::int64_t key : base.keys) to.keys.push_back(earlier + key);
}

void add_to_profiles(const Runs& runs, Communicator comm, Results& results) {
  for (std::size_t p = 0; p < runs.front().profiles.size(); ++p) {
    const Profile& base = runs.front().profiles[p];
    const auto profile = std::ranges::find(results.profiles, base.name, &Profile::name);
    if (profile == results.profiles.end() || comm.any(profile->table.keys != base.table.keys))
      continue;
    profile->table.column("std", "K", Column::Kind::temperature_difference).numbers =
        deviations_of(runs, [&](const Results& run) -> const Vector& {
          return run.profiles[p].table.find("value")->numbers;
        });
  }
}

}  // namespace

void propagate(Backend& backend, const Vector& values, const Matrix& scatter, Results& results) {
  Model& model = backend.model();
  model.predict(values);  // which settles the time steps
  Runs runs(1 + scatter.columns());
  for (std::size_t k = 0; k < runs.size(); ++k) {
    Vector moved = values;
    if (k > 0) add_scaled(moved, step, scatter.column(k - 1));
    backend.record_into(runs[k])->add({moved});
  }
  results.current_deviations = last_deviations(runs, &Results::last_currents);
  // A fit ties the sensors to their data.
  const bool is_fit = model.unknowns().sought_count() > 0;
  for (const TableKind* kind : table_kinds()) {
    if (kind->has_deviations && !(is_fit && kind == &sensors_table))
      append_deviations(runs, *kind, results);
  }
  if (is_fit) return;
  results.sensor_deviations = last_deviations(runs, &Results::sensors);
  add_to_profiles(runs, model.comm(), results);
}

}  // namespace backheat
