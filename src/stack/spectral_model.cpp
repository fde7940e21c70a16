#include "stack/spectral_model.hpp"

#include <algorithm>
#include <numeric>

#include "algebra/statistics.hpp"
#include "observe/load_data.hpp"
#include "stack/accepted_keys.hpp"
#include "stack/resolution.hpp"
#include "stack/spectral_hessian.hpp"

namespace backheat {

SpectralModel::SpectralModel(const Case& setup, Communicator comm, Log& log) : unknowns_(comm) {
  require_spectral_keys(setup);
  outline_.emplace(setup);
  PixelCounts pixels;
  for (const SensorSection& sensor : setup.sensors) {
    if (sensor.is_image()) pixels[&sensor] = pixels_of(sensor, comm);
  }
  const Resolution resolution = choose_resolution(setup, *outline_, pixels);
  problem_.emplace(setup, *outline_, resolution, unknowns_);
  field_.emplace(*outline_, resolution.cells);
  append_data(setup, add_sensors(setup, log), 0, "", 0.0, comm, log, data_);
  observe_anew();
  is_linear_ &= setup.parameters.empty() && problem_->slab_slots.empty();
  look_at_guess();
}

// Every rank makes the sensors, so that all add the same unknowns and meet the same bad input.
// Those with data come first, so that a search never needs the planes of the others.
std::vector<SensorLayout> SpectralModel::add_sensors(const Case& setup, Log& log) {
  const std::size_t count = setup.sensors.size();
  std::vector<SensorLayout> layouts(count);
  sensors_.resize(count);
  reaches_.resize(count);
  for (const bool with_data : {true, false}) {
    for (std::size_t k = 0; k < count; ++k) {
      if (setup.sensors[k].has_data() != with_data) continue;
      sensors_[k] = make_sensor(setup.sensors[k], {*field_, unknowns_, log});
      const SensorLayout& own = sensors_[k]->layout();
      layouts[k] = comm().is_root() || !own.distributed ? own
                                                        : SensorLayout{.section = own.section,
                                                                       .distributed = true,
                                                                       .pixels = own.pixels,
                                                                       .camera = own.camera};
      reaches_[k] = field_->size();
      is_linear_ &=
          !with_data || (sensors_[k]->is_linear() && sensors_[k]->instrument().is_linear());
      if (!comm().is_root()) sensors_[k].reset();
    }
  }
  field_->seal();
  for (std::size_t k = 0; k < count; ++k) {
    if (setup.sensors[k].moving[0] || setup.sensors[k].moving[1]) reaches_[k] = field_->size();
  }
  return layouts;
}

void SpectralModel::look_at_guess() {
  Vector guess = unknowns_.to_local(unknowns_.guess());
  comm().on_root([&] {
    problem_->formulas.evaluate(guess);
    const std::vector<Vector> resistances = resistances_at(guess);
    for (std::size_t s = 0; s < resistances.size(); ++s) {
      problem_->slabs[s].nominal_resistance = median(resistances[s]);
      is_linear_ &= problem_->resistances[s].slopes().entries().empty();
    }
    const Vector powers = problem_->powers.at(guess);
    total_power_ = std::accumulate(powers.begin(), powers.end(), 0.0);
  });
  total_power_ = comm().sum(total_power_);
  is_linear_ = !comm().any(!is_linear_);
  for (const auto& [place, load] : problem_->loads)
    seeks_loads_ |= !load.by_value.entries().empty();
}

void SpectralModel::observe_anew() {
  if (!comm().is_root()) return;
  observation_.emplace(sensors_, data_, 0, Communicator::self()).plan({0.0});
  std::size_t reach = 0;
  for (const Sample& sample : data_.samples) reach = std::max(reach, reaches_[sample.sensor]);
  temperature_.assign(reach, 0.0);
}

Data SpectralModel::exchange_data(Data data) {
  std::swap(data, data_);
  observe_anew();
  return data;
}

SpectralModel::~SpectralModel() = default;

std::int64_t SpectralModel::mode_count() const {
  std::size_t count = 0;
  for (const Slab& slab : problem_->slabs) count += slab.grid.size();
  return static_cast<std::int64_t>(count);
}

// Columns share no work, but a small stack's are so quick that a whole J is cheap all the same.
double SpectralModel::column_cost() const {
  constexpr double modes_of_a_dear_solve = 1e5;
  return std::clamp(static_cast<double>(mode_count()) / modes_of_a_dear_solve, 0.4, 1.0);
}

// Only the resistances under a slab that bears another enter through their nominal values.
bool SpectralModel::renew_scales() {
  constexpr double leeway = 1.2;
  bool has_changed = false;
  comm().on_root([&] {
    std::vector<Slab>& slabs = problem_->slabs;
    for (std::size_t s = 0; s < slabs.size(); ++s) {
      if (std::ranges::count(slabs, static_cast<int>(s), &Slab::below) == 0) continue;
      const double now = median(solver_->resistance(s));
      double& nominal = slabs[s].nominal_resistance;
      if (now <= leeway * nominal && nominal <= leeway * now) continue;
      nominal = now;
      has_changed = true;
    }
    if (has_changed) solver_->set_slabs(problem_->slabs_at(values_));
  });
  return comm().any(has_changed);
}

ApproximateHessian* SpectralModel::approximate_hessian() {
  if (!hessian_) hessian_ = make_spectral_hessian(*this);
  return hessian_->get();
}

std::vector<Vector> SpectralModel::resistances_at(const Vector& values) {
  std::vector<Vector> resistances;
  for (ResistanceMap& map : problem_->resistances) resistances.push_back(map.evaluate(values));
  return resistances;
}

SlabLoads SpectralModel::in_modes(std::map<std::pair<int, LoadKind>, Vector> cells) const {
  SlabLoads loads(problem_->slabs.size());
  const std::array fields{&loads.top, &loads.bottom, &loads.jump};
  for (auto& entry : cells) {
    const auto [slab, kind] = entry.first;
    (*fields[static_cast<int>(kind)])[slab] =
        solver_->transform(slab).to_modes(std::move(entry.second));
  }
  return loads;
}

SlabLoads SpectralModel::present_loads() const {
  std::map<std::pair<int, LoadKind>, Vector> cells;
  for (const auto& [place, load] : problem_->loads) cells[place] = load.at(values_);
  return in_modes(std::move(cells));
}

Vector SpectralModel::temperatures(const SlabState& state, std::size_t count) const {
  Vector entries(count);
  field_->for_each_plane(entries, [&](const Plane& plane, std::span<double> cells) {
    std::ranges::copy(temperatures_on(*solver_, state, plane), cells.begin());
  });
  return entries;
}

std::vector<Vector> SpectralModel::readings() const {
  const Vector all = temperatures(state_, field_->size());
  std::vector<Vector> shown;
  for (std::size_t k = 0; k < sensors_.size(); ++k)
    shown.push_back(observation_->shown(k, {0.0, all, values_}, {}));
  return shown;
}

Vector SpectralModel::predict(const Vector& values) {
  values_ = unknowns_.to_local(values);
  Vector predictions(data_.values.size());
  comm().on_root([&] {
    problem_->formulas.evaluate(values_);
    if (!solver_) solver_.emplace(problem_->slabs);
    if (!problem_->slab_slots.empty()) solver_->set_slabs(problem_->slabs_at(values_));
    slab_changes_.reset();
    solver_->set_resistances(resistances_at(values_));
    state_ = solver_->solve(present_loads(), std::max(1e-12, 1e-4 * accuracy_));
    fluxes_.assign(state_.flux.size(), {});
    for (std::size_t s = 0; s < fluxes_.size(); ++s) {
      if (problem_->resistances[s].slopes().entries().empty()) continue;
      fluxes_[s] = solver_->transform(s).to_cells(state_.flux[s]);
    }
    temperature_ = temperatures(state_, temperature_.size());
    observation_->predict(0, {0.0, temperature_, values_}, {}, predictions);
  });
  return predictions;
}

const std::vector<SpectralModel::SlabChange>& SpectralModel::slab_changes() {
  if (slab_changes_) return *slab_changes_;
  slab_changes_.emplace();
  for (const std::size_t slot : problem_->slab_slots) {
    const std::vector<DualSlab> slabs = problem_->dual_slabs_at(values_, slot);
    SlabState faces;
    SlabFields jumps = solver_->equivalent_jumps(slabs, present_loads(), state_, faces);
    Vector direct = temperatures(faces, temperature_.size());
    field_->for_each_plane(direct, [&](const Plane& plane, std::span<double> cells) {
      add_scaled(cells, 1.0, slopes_on(*solver_, state_, plane, slabs[plane.slab]));
    });
    slab_changes_->push_back({slot, std::move(jumps), std::move(direct)});
  }
  return *slab_changes_;
}

// The response of a thin layer to a load is a small difference of large terms.
double SpectralModel::tolerance() const {
  return std::max(1e-13, seeks_loads_ ? 1e-3 * accuracy_ : accuracy_);
}

// A change of resistance acts as a jump of that change times the flux.
std::map<std::pair<int, LoadKind>, Vector> SpectralModel::equivalent_loads(
    std::span<const double> change) const {
  Vector chained;
  if (!problem_->formulas.empty()) {
    chained.assign(change.begin(), change.end());
    problem_->formulas.slopes().apply(change, chained);
    change = chained;
  }
  std::map<std::pair<int, LoadKind>, Vector> cells;
  for (std::size_t s = 0; s < fluxes_.size(); ++s) {
    if (fluxes_[s].empty()) continue;
    Vector& jump = cells[{s, LoadKind::jump}] = Vector(fluxes_[s].size());
    problem_->resistances[s].slopes().apply(change, jump);
    for (std::size_t i = 0; i < jump.size(); ++i) jump[i] *= fluxes_[s][i];
  }
  for (const auto& [place, load] : problem_->loads) {
    if (load.by_value.entries().empty()) continue;
    cells[place].resize(load.known.size());
    load.by_value.apply(change, cells[place]);
  }
  return cells;
}

Matrix SpectralModel::apply(const Matrix& directions) {
  const Matrix local = unknowns_.to_local(directions);
  Matrix changes(data_.values.size(), directions.columns());
  comm().on_root([&] {
    for (std::size_t j = 0; j < local.columns(); ++j) {
      SlabLoads loads = in_modes(equivalent_loads(local.column(j)));
      Variation change{.temperature = Matrix(temperature_.size(), 1),
                       .values = local.some_columns(j, 1)};
      for (const auto& [slot, jumps, direct] : slab_changes()) {
        for (std::size_t s = 0; s < jumps.size() && local(slot, j) != 0.0; ++s) {
          loads.jump[s].resize(jumps[s].size());
          add_scaled(loads.jump[s], local(slot, j), jumps[s]);
        }
        add_scaled(change.temperature.values(), local(slot, j), direct);
      }
      add_scaled(change.temperature.values(), 1.0,
                 temperatures(solver_->solve(loads, tolerance()), temperature_.size()));
      Matrix column(changes.rows(), 1);
      observation_->tangent(0, {0.0, temperature_, values_}, change, column);
      std::ranges::copy(column.values(), changes.column(j).begin());
    }
  });
  return changes;
}

void SpectralModel::add_gradient(const SlabState& adjoint, std::span<double> gradient) const {
  const auto area_of = [&](std::size_t s) { return problem_->slabs[s].grid.cell_area(); };
  for (std::size_t s = 0; s < fluxes_.size(); ++s) {
    if (fluxes_[s].empty()) continue;
    Vector cells = solver_->transform(s).to_cells(adjoint.flux[s]);
    for (std::size_t i = 0; i < cells.size(); ++i) cells[i] *= fluxes_[s][i];
    problem_->resistances[s].slopes().apply_transpose(cells, gradient, area_of(s));
  }
  const std::array duals{&adjoint.top, &adjoint.bottom, &adjoint.flux};
  for (const auto& [place, load] : problem_->loads) {
    if (load.by_value.entries().empty()) continue;
    const Vector& modes = (*duals[static_cast<int>(place.second)])[place.first];
    load.by_value.apply_transpose(solver_->transform(place.first).to_cells(modes), gradient,
                                  area_of(place.first));
  }
}

Matrix SpectralModel::apply_transpose(const Matrix& weights) {
  Matrix local(unknowns_.local_size(), weights.columns());
  comm().on_root([&] {
    for (std::size_t j = 0; j < weights.columns(); ++j) {
      Variation seed{.temperature = Matrix(temperature_.size(), 1),
                     .values = Matrix(local.rows(), 1)};
      observation_->adjoint(0, {0.0, temperature_, values_}, weights.some_columns(j, 1), seed);
      SlabLoads loads(problem_->slabs.size());
      field_->for_each_plane(seed.temperature.values(),
                             [&](const Plane& plane, std::span<double> cells) {
                               add_loads_on(*solver_, plane, {cells.begin(), cells.end()}, loads);
                             });
      const SlabState adjoint = solver_->solve(loads, tolerance());
      const std::span<double> gradient = local.column(j);
      std::ranges::copy(seed.values.values(), gradient.begin());
      add_gradient(adjoint, gradient);
      for (const auto& [slot, jumps, direct] : slab_changes()) {
        gradient[slot] += dot(seed.temperature.values(), direct);
        for (std::size_t s = 0; s < jumps.size(); ++s)
          gradient[slot] += dot(adjoint.flux[s], jumps[s]);
      }
      // A formula's slots are apart from those that it depends on, so this can work in place.
      problem_->formulas.slopes().apply_transpose(gradient, gradient);
    }
  });
  return unknowns_.to_owned(local);
}

// What a sink with a resistance takes is found afresh from the temperatures over it.
EnergyBalance SpectralModel::energy() const {
  const int last = static_cast<int>(problem_->slabs.size()) - 1;
  const CellGrid& grid = problem_->slabs.back().grid;
  const Vector& resistance = solver_->resistance(last);
  double sunk = state_.flux.back()[0] * std::sqrt(grid.outline.area());
  if (std::ranges::min(resistance) > 1e-3 * solver_->typical_impedance(last)) {
    const Vector rise = difference(temperatures_on(*solver_, state_, {last, 1.0}),
                                   problem_->loads.at({last, LoadKind::jump}).at(values_));
    sunk = 0.0;
    for (std::size_t i = 0; i < rise.size(); ++i) {
      sunk += grid.cell_area() * rise[i] / resistance[i % resistance.size()];
    }
  }
  EnergyBalance balance;
  const Vector powers = problem_->powers.at(values_);
  double net = -sunk;
  double gross = std::abs(sunk);
  for (std::size_t k = 0; k < powers.size(); ++k) {
    balance.accounts.push_back({problem_->accounts[k], powers[k]});
    net += powers[k];
    gross += std::abs(powers[k]);
  }
  balance.accounts.push_back({problem_->sink_account, -sunk});
  // With no load, the measure is the heat that a hundredth of a kelvin would drive.
  const double least = 1e-2 * grid.outline.area() /
                       (solver_->typical_resistances().back() + solver_->typical_impedance(last));
  balance.imbalance = std::abs(net) / std::max(0.5 * gross, least);
  return balance;
}

}  // namespace backheat
