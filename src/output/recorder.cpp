#include "output/recorder.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "output/archives.hpp"

namespace backheat {
namespace {

// Unless [output] says otherwise, a transient's fields are written at most this often.
constexpr double default_snapshots = 100.0;

// The mean of a melting material's liquid fraction in each local cell of a block.
void append_liquid_fraction(const Mesh& mesh, int block, const Material& material,
                            const State& state, Vector& fractions) {
  if (!material.liquid_fraction) {
    fractions.insert(fractions.end(), mesh.blocks[block].size(), 0.0);
    return;
  }
  Batch batch(mesh, block, {.degree = mass_degree(mesh, block) + 1, .positions = true});
  Vector temperature(batch.size());
  while (batch.next()) {
    batch.interpolate(state.temperature, temperature.data());
    batch.append_means(
        material.liquid_fraction->evaluate(points_of(batch, state.time, temperature.data()), state),
        fractions);
  }
}

Patch body_of(const Discretisation& problem, const State& state, bool with_flux) {
  const Physics& physics = problem.physics;
  Patch body{"body", physics.bodies, {{"heat_flux", "W/m^2", 3}, {"material", ""}}};
  const bool melts = std::ranges::any_of(physics.materials, [](const Material& material) {
    return material.liquid_fraction.has_value();
  });
  if (melts) body.fields.push_back({"liquid_fraction", ""});
  for (const int block : physics.bodies) {
    const Material& material = physics.materials[block];
    const std::size_t cells = problem.mesh.blocks[block].size();
    Vector& flux = body.fields[0].values;
    if (with_flux && material.conduction != nullptr) {
      const std::size_t first = flux.size();
      material.conduction->append_heat_flux(state, flux);
      // A stretched layer passes the same heat sideways through a larger area.
      const Coefficient* stretch = physics.stretches.of(block);
      const double area = stretch != nullptr ? stretch->at(state) : 1.0;
      for (std::size_t i = first; i < flux.size(); i += 3) scale({&flux[i], 2}, 1.0 / area);
    } else if (with_flux) {
      flux.insert(flux.end(), 3 * cells, 0.0);
    }
    body.fields[1].values.insert(body.fields[1].values.end(), cells, material.section + 1.0);
    if (melts) append_liquid_fraction(problem.mesh, block, material, state, body.fields[2].values);
  }
  return body;
}

}  // namespace

Recorder::Recorder(const Case& setup, const FiniteElementModel& simulation,
                   std::optional<std::filesystem::path> folder, Results& results, Log& log)
    : setup_(setup),
      simulation_(simulation),
      mesh_(simulation.mesh()),
      shows_time_(setup.time || !setup.inverse.sweep.empty()),
      results_(results),
      log_(log),
      folder_(setup.output.fields ? std::move(folder) : std::nullopt) {
  for (const TableKind* kind : table_kinds()) {
    if (kind->make_tabulator == nullptr) continue;
    if (auto made = kind->make_tabulator(setup)) tabulators_.emplace_back(kind, std::move(made));
  }
}

void Recorder::archive(Archive& archive) {
  const Communicator comm = mesh_.comm;
  results_.coldest = comm.min(results_.coldest);
  results_.hottest = comm.max(results_.hottest);
  double last_fields = writer_ ? writer_->last_time().value_or(-1.0) : -1.0;
  archive.numbers("recorder/numbers", results_.coldest, results_.hottest, next_fields_time_,
                  last_fields);
  if (archive.is_loading() && last_fields >= 0.0)
    writer_.emplace(mesh_, folder_.value(), last_fields);
  archive_table(archive, "recorder/history", results_.table(sensors_table), comm, true);
  archive.length("recorder/profiles", results_.profiles);
  for (std::size_t k = 0; k < results_.profiles.size(); ++k) {
    Profile& profile = results_.profiles[k];
    const std::string name = "recorder/profiles/" + std::to_string(k);
    archive.text(name + "/name", profile.name);
    archive.numbers(name + "/shape", profile.pixels[0], profile.pixels[1], profile.stride);
    archive_table(archive, name + "/table", profile.table, comm, false);
  }
  archive.length("recorder/sensors", results_.sensors);
  for (std::size_t k = 0; k < results_.sensors.size(); ++k) {
    const std::string name = "recorder/sensors/" + std::to_string(k);
    archive.text(name + "/name", results_.sensors[k].name);
    archive.numbers(name + "/is_list", results_.sensors[k].is_list);
    archive.shared(name + "/values", results_.sensors[k].values);
  }
  for (const auto& [kind, tabulator] : tabulators_) {
    const std::string name = "recorder/" + kind->name;
    if (archive.lacks(name)) continue;
    archive_table(archive, name, results_.table(*kind), comm, true);
    tabulator->archive(archive, results_);
  }
}

bool Recorder::fields_are_due(const Snapshot& snapshot) {
  const OutputSection& output = setup_.output;
  if (snapshot.is_last) return true;
  if (output.every) return snapshot.step % *output.every == 0;
  if (snapshot.step == 0) next_fields_time_ = 0.0;
  const double interval = output.interval.value_or(setup_.time->end / default_snapshots);
  if (snapshot.time < next_fields_time_ - 1e-6 * interval) return false;
  next_fields_time_ = interval * std::floor(snapshot.time / interval + 1.0 + 1e-6);
  return true;
}

void Recorder::add_readings(const Snapshot& snapshot, const RowLabel& label, bool with_profiles) {
  const Data& data = simulation_.data();
  begin_row(results_.table(sensors_table), label, mesh_.comm);
  std::size_t index = snapshot.experiment.first_sensor;
  for (const auto& sensor : snapshot.experiment.problem->sensors) {
    const SensorLayout& layout = sensor->layout();
    const std::size_t own = index - snapshot.experiment.first_sensor;
    if (!layout.distributed) {
      add_scalar(results_, data.sensors[index], snapshot.shown(own));
    } else if (with_profiles && !is_profiled_by_fit(layout, setup_.time.has_value())) {
      add_profile(results_, layout, label, snapshot.shown(own), measured_by_reading(data, index),
                  mesh_.comm);
    }
    ++index;
  }
}

// A steady case's other experiments add their temperatures to the first one's fields.
void Recorder::write_fields(const Snapshot& snapshot, const Answer& answer, bool is_due) {
  const std::vector<ExperimentSolver>& experiments = simulation_.experiments();
  const bool is_first = snapshot.experiment.index == 0;
  if (setup_.time && !is_first) return;
  is_for_file_ = folder_ && is_due;
  if (is_for_file_ && !writer_) writer_.emplace(mesh_, *folder_);
  is_for_snapshots_ = results_.snapshots.wants(snapshot.time, snapshot.is_last);
  if (!is_for_file_ && !is_for_snapshots_) return;
  const TemperatureUnit unit(setup_.output.temperature_unit);
  Field temperature{is_first ? "temperature" : "temperature." + snapshot.experiment.name,
                    unit.name};
  for (const double kelvin : snapshot.state.temperature)
    temperature.values.push_back(unit.shown(kelvin));
  if (is_first || !held_) {
    held_ = {shows_time_ ? std::optional(snapshot.time) : std::nullopt,
             {},
             body_of(*snapshot.experiment.problem, snapshot.state, is_for_file_),
             patches_of(mesh_, simulation_.unknowns(), answer, snapshot.time)};
  }
  held_->nodal.push_back(std::move(temperature));
  if (setup_.time || &snapshot.experiment == &experiments.back()) release_fields();
}

void Recorder::release_fields() {
  if (is_for_file_) writer_->write(*held_);
  if (is_for_snapshots_) results_.snapshots.keep(*held_);
  held_.reset();
}

void Recorder::observe(const Snapshot& snapshot, const Answer& answer) {
  const Timed timed(seconds_);
  const Discretisation& problem = *snapshot.experiment.problem;
  auto idle = problem.idle_nodes.begin();
  for (std::int32_t node = 0; node < mesh_.owned_count; ++node) {
    if (idle != problem.idle_nodes.end() && *idle == node) {
      ++idle;
      continue;
    }
    results_.coldest = std::min(results_.coldest, snapshot.state.temperature[node]);
    results_.hottest = std::max(results_.hottest, snapshot.state.temperature[node]);
  }
  const RowLabel label{shows_time_ ? std::optional(snapshot.time) : std::nullopt,
                       snapshot.experiment.name};
  const bool is_due = fields_are_due(snapshot);
  const bool is_asked = setup_.output.every || setup_.output.interval;
  add_readings(snapshot, label, snapshot.is_last || (is_due && is_asked));
  for (const auto& [kind, tabulator] : tabulators_)
    tabulator->observe(snapshot, label, results_, log_);
  write_fields(snapshot, answer, is_due);
}

void Recorder::finish() {
  if (held_) release_fields();
  results_.coldest = mesh_.comm.min(results_.coldest);
  results_.hottest = mesh_.comm.max(results_.hottest);
  if (results_.coldest < -0.01 * std::abs(results_.hottest - results_.coldest)) {
    log_.warn(
        fmt::format("The temperature falls to {:.4g} K, below absolute zero; check the sign "
                    "and size of the loads.",
                    results_.coldest));
  }
  if (results_.hottest > 2e4) {
    log_.warn(
        fmt::format("The temperature reaches {:.4g} K, which no solid stands; check the size of "
                    "the loads, and the signs of any gains.",
                    results_.hottest));
  }
  for (const auto& [kind, tabulator] : tabulators_) tabulator->finish(simulation_, log_);
}

}  // namespace backheat
