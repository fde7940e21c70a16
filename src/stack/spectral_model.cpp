#include "stack/spectral_model.hpp"

#include <algorithm>
#include <numeric>

#include "observe/load_data.hpp"
#include "stack/resolution.hpp"
#include "stack/spectral_hessian.hpp"

namespace backheat {
namespace {

// Fills the data from the readings of each sensor that has any.
template <class Read>
void fill_data(const Data& data, const Read& read, std::span<double> values) {
  for (const Sample& sample : data.samples) {
    const Vector readings = read(sample.sensor);
    for (std::size_t k = 0; k < sample.readings.size(); ++k) {
      values[sample.first + k] = readings[sample.readings[k]];
    }
  }
}

}  // namespace

SpectralModel::SpectralModel(const Case& setup, Communicator comm, Log& log) : unknowns_(comm) {
  require_spectral_sections(setup);
  const StackOutline outline(setup);
  PixelCounts pixels;
  for (const SensorSection& sensor : setup.sensors) {
    if (sensor.kind == SensorSection::Kind::image) pixels[&sensor] = pixels_of(sensor, comm);
  }
  const Resolution resolution = choose_resolution(setup, outline, pixels);
  problem_.emplace(setup, outline, resolution, unknowns_);

  std::vector<SensorLayout> layouts;
  for (const SensorSection& sensor : setup.sensors) {
    Probe probe = make_probe(sensor, outline, resolution.cells, pixels[&sensor], log);
    const bool is_held = comm.is_root() || !probe.layout.distributed;
    layouts.push_back(is_held ? std::exchange(probe.layout, {&sensor})
                              : SensorLayout{&sensor, true, {}, probe.layout.pixels});
    is_linear_ &= probe.row_ends.empty() || !sensor.has_data();
    if (comm.is_root()) probes_.push_back(std::move(probe));
  }
  append_data(setup, layouts, 0, "", 0.0, comm, log, data_);

  const Vector guess = unknowns_.to_local(unknowns_.guess());
  comm.on_root([&] {
    const std::vector<Vector> resistances = resistances_at(guess);
    for (std::size_t s = 0; s < resistances.size(); ++s) {
      Vector sorted = resistances[s];
      std::nth_element(sorted.data(), &sorted[sorted.size() / 2], sorted.data() + sorted.size());
      problem_->slabs[s].nominal_resistance = sorted[sorted.size() / 2];
      is_linear_ &= problem_->resistances[s].slopes().entries().empty();
    }
  });
  is_linear_ = !comm.any(!is_linear_);
  for (const auto& [place, load] : problem_->loads)
    seeks_loads_ |= !load.by_value.entries().empty();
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

double SpectralModel::total_power() const {
  const Vector guess = unknowns_.to_local(unknowns_.guess());
  const Vector powers = comm().is_root() ? problem_->powers.at(guess) : Vector();
  return comm().sum(std::accumulate(powers.begin(), powers.end(), 0.0));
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

Vector SpectralModel::predict(const Vector& values) {
  values_ = unknowns_.to_local(values);
  Vector predictions(data_.values.size());
  comm().on_root([&] {
    if (!solver_) solver_.emplace(problem_->slabs);
    solver_->set_resistances(resistances_at(values_));
    std::map<std::pair<int, LoadKind>, Vector> cells;
    for (const auto& [place, load] : problem_->loads) cells[place] = load.at(values_);
    state_ = solver_->solve(in_modes(std::move(cells)), std::max(1e-12, 1e-4 * accuracy_));
    fluxes_.assign(state_.flux.size(), {});
    for (std::size_t s = 0; s < fluxes_.size(); ++s) {
      if (problem_->resistances[s].slopes().entries().empty()) continue;
      fluxes_[s] = solver_->transform(s).to_cells(state_.flux[s]);
    }
    fill_data(
        data_, [&](std::size_t sensor) { return read(sensor); }, predictions);
  });
  return predictions;
}

// The response of a thin layer to a load is a small difference of large terms.
double SpectralModel::tolerance() const {
  return std::max(1e-13, seeks_loads_ ? 1e-3 * accuracy_ : accuracy_);
}

// A change of resistance acts as a jump of that change times the flux.
std::map<std::pair<int, LoadKind>, Vector> SpectralModel::equivalent_loads(
    std::span<const double> change) const {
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
      const SlabState state =
          solver_->solve(in_modes(equivalent_loads(local.column(j))), tolerance());
      fill_data(
          data_, [&](std::size_t sensor) { return probes_[sensor].change(*solver_, state); },
          changes.column(j));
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
      SlabLoads loads(problem_->slabs.size());
      for (const Sample& sample : data_.samples) {
        Vector readings(data_.sensors[sample.sensor].layout.size());
        for (std::size_t k = 0; k < sample.readings.size(); ++k) {
          readings[sample.readings[k]] += weights(sample.first + k, j);
        }
        probes_[sample.sensor].add_loads(*solver_, readings, loads);
      }
      add_gradient(solver_->solve(loads, tolerance()), local.column(j));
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
