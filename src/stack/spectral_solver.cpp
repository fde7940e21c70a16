// The unknowns are the modes of the flux q under each slab. With t entering a slab's top and u
// leaving its bottom, its faces are at near t - far u and far t - near u. Each underside must then
// be warmer than what it rests on by R q + jump, which is a symmetric positive definite system,
// block tridiagonal in the slabs. The means stand apart: the total through each underside is the
// sum of the loads above it, and the mean temperatures follow from the sink upwards.
#include "stack/spectral_solver.hpp"

#include <fmt/format.h>

namespace backheat {
namespace {

constexpr int most_iterations = 5000;

double dot_all(const SlabFields& a, const SlabFields& b) {
  double sum = 0.0;
  for (std::size_t s = 0; s < a.size(); ++s) sum += dot(a[s], b[s]);
  return sum;
}

void add_if_any(Vector& sum, double factor, const Vector& modes) {
  if (!modes.empty()) add_scaled(sum, factor, modes);
}

double first_of(const Vector& modes) { return modes.empty() ? 0.0 : modes[0]; }

Vector times(Vector modes, const Vector& factors) {
  for (std::size_t i = 0; i < modes.size(); ++i) modes[i] *= factors[i];
  return modes;
}

}  // namespace

void accumulate(Vector& sum, Vector modes) {
  if (sum.empty()) {
    sum = std::move(modes);
  } else {
    add_if_any(sum, 1.0, modes);
  }
}

SpectralSolver::SpectralSolver(std::vector<Slab> slabs) {
  for (const Slab& slab : slabs) {
    const CellGrid& grid = slab.grid;
    Part& part = parts_.emplace_back(
        Part{CosineTransform(grid), std::nullopt, Vector(grid.size()), Vector(grid.size())});
    if (slab.below >= 0) part.transfer.emplace(grid, slabs[slab.below].grid);
    if (part.transfer && !part.transfer->is_identity()) part.unfollowed.resize(grid.size());
  }
  set_slabs(std::move(slabs));
}

Vector SpectralSolver::nominal_resistances() const {
  Vector nominal;
  for (const Slab& slab : slabs_) nominal.push_back(slab.nominal_resistance);
  return nominal;
}

void SpectralSolver::set_slabs(std::vector<Slab> slabs) {
  slabs_ = std::move(slabs);
  typical_.assign(slabs_.size(), -1.0);
  const Vector nominal = nominal_resistances();
  for (std::size_t s = 0; s < slabs_.size(); ++s) {
    const Slab& slab = slabs_[s];
    Part& part = parts_[s];
    part.both_sides.clear();
    slab.grid.for_each_mode([&](std::size_t mode, double along_x, double along_y) {
      if (mode == 0) return;
      const Quadrupole pole(slab, along_x, along_y);
      part.near[mode] = 1.0 / pole.leak;
      part.far[mode] = pole.transmission / pole.leak;
      if (!part.transfer || part.transfer->follows(mode)) return;
      part.unfollowed[mode] = impedance_from(slabs_, nominal, slab.below, along_x, along_y);
    });
  }
}

SlabFields SpectralSolver::equivalent_jumps(const std::vector<DualSlab>& slabs,
                                            const SlabLoads& loads, const SlabState& state,
                                            SlabState& direct) const {
  const Vector nominal = nominal_resistances();
  SlabFields jumps;
  direct = {loads.top, state.flux};  // the fluxes in and out, until each slab's turn comes
  for (std::size_t s = 0; s < slabs.size(); ++s) direct.top[s].resize(state.flux[s].size());
  for (std::size_t s = 0; s < slabs.size(); ++s) {
    const DualSlab& slab = slabs[s];
    const Part& part = parts_[s];
    if (part.transfer) part.transfer->add_down(state.flux[s], direct.top[slab.below]);
    Vector& top = direct.top[s];
    Vector& bottom = direct.bottom[s];
    add_if_any(bottom, -1.0, loads.bottom[s]);
    top[0] = std::exchange(bottom[0], 0.0) * (slab.thickness / slab.conductivity[2]).slope[0];
    Vector& jump = jumps.emplace_back(top.size());
    slabs_[s].grid.for_each_mode([&](std::size_t mode, double along_x, double along_y) {
      if (mode == 0) return;
      const Quadrupole pole(slab, along_x, along_y);
      const double near = (1.0 / pole.leak).slope[0];
      const double far = (pole.transmission / pole.leak).slope[0];
      const double in = top[mode];
      top[mode] = near * in - far * bottom[mode];
      bottom[mode] = far * in - near * bottom[mode];
      jump[mode] = -bottom[mode];
      if (!part.transfer || part.transfer->follows(mode)) return;
      jump[mode] += state.flux[s][mode] *
                    impedance_from(slabs, nominal, slab.below, along_x, along_y).slope[0];
    });
  }
  for (std::size_t s = 0; s < slabs.size(); ++s) {
    if (parts_[s].transfer) parts_[s].transfer->add_up(direct.top[slabs[s].below], jumps[s]);
  }
  return jumps;
}

void SpectralSolver::set_resistances(std::vector<Vector> resistances) {
  bool has_changed_below = false;
  for (std::size_t s = slabs_.size(); s-- > 0;) {
    const Slab& slab = slabs_[s];
    Part& part = parts_[s];
    if (has_changed_below || part.both_sides.empty()) {
      part.both_sides = part.near;
      slab.grid.for_each_mode([&](std::size_t mode, double along_x, double along_y) {
        part.both_sides[mode] += impedance_from(slabs_, typical_, slab.below, along_x, along_y);
      });
      part.both_sides[0] = std::ranges::max(part.both_sides);
      part.typical_impedance = std::sqrt(part.both_sides[0] * part.both_sides.back());
    }
    part.resistance = std::move(resistances[s]);
    double typical = part.resistance[0];
    part.scaling.clear();
    part.carrier.clear();
    if (part.resistance.size() > 1) {
      Vector conductance = part.resistance;
      double mean = 0.0;
      for (double& value : conductance) mean += value = 1.0 / (value + part.typical_impedance);
      mean /= static_cast<double>(conductance.size());
      typical = std::max(0.0, 1.0 / mean - part.typical_impedance);
      part.scaling = conductance;
      for (double& value : part.scaling) value = std::sqrt(value / mean);
      part.carrier = part.transform.to_modes(std::move(conductance));
      scale(part.carrier, 1.0 / part.carrier[0]);
      part.carrier[0] = 1.0;
    }
    has_changed_below |= std::exchange(typical_[s], typical) != typical;
  }
}

void SpectralSolver::find_temperatures(const SlabFields& flux, const SlabLoads& loads,
                                       SlabState& state) const {
  // Each face's vector holds the flux through it until its slab's turn comes.
  state.top = loads.top;
  state.bottom = flux;
  for (std::size_t s = 0; s < slabs_.size(); ++s) state.top[s].resize(flux[s].size());
  for (std::size_t s = 0; s < slabs_.size(); ++s) {
    const Part& part = parts_[s];
    if (part.transfer) part.transfer->add_down(flux[s], state.top[slabs_[s].below]);
    Vector& top = state.top[s];
    Vector& bottom = state.bottom[s];
    add_if_any(bottom, -1.0, loads.bottom[s]);
    for (std::size_t i = 0; i < top.size(); ++i) {
      const double in = top[i];
      top[i] = part.near[i] * in - part.far[i] * bottom[i];
      bottom[i] = part.far[i] * in - part.near[i] * bottom[i];
    }
  }
}

SlabFields SpectralSolver::mismatch(const SlabFields& flux, const SlabLoads& loads) const {
  SlabState state;
  find_temperatures(flux, loads, state);
  for (std::size_t s = 0; s < slabs_.size(); ++s) {
    const Part& part = parts_[s];
    Vector& left = state.bottom[s];
    if (part.transfer) part.transfer->add_up(state.top[slabs_[s].below], left, -1.0);
    for (std::size_t i = 0; i < part.unfollowed.size(); ++i) {
      left[i] -= part.unfollowed[i] * flux[s][i];
    }
    if (part.resistance.size() == 1) {
      add_scaled(left, -part.resistance[0], flux[s]);
    } else {
      add_scaled(left, -1.0, part.transform.multiplied(flux[s], part.resistance));
    }
    add_if_any(left, -1.0, loads.jump[s]);
  }
  return std::move(state.bottom);
}

double SpectralSolver::remove_level(std::size_t slab, Vector& mismatch) const {
  const double mean = std::exchange(mismatch[0], 0.0);
  if (!parts_[slab].carrier.empty()) mismatch[0] = -dot(parts_[slab].carrier, mismatch);
  return mean - mismatch[0];
}

// The flux of zero total that a mismatch drives through one underside: exact if the resistance is
// uniform, and scaled cell by cell for its departures from that.
Vector SpectralSolver::divide(std::size_t slab, Vector mismatch) const {
  const Part& part = parts_[slab];
  const bool varies = !part.scaling.empty();
  remove_level(slab, mismatch);
  Vector flux = std::move(mismatch);
  if (varies) flux = part.transform.multiplied(std::move(flux), part.scaling);
  const double typical = typical_[slab];
  for (std::size_t i = 0; i < flux.size(); ++i) flux[i] /= part.both_sides[i] + typical;
  if (!varies) return flux;
  flux = part.transform.multiplied(std::move(flux), part.scaling);
  add_scaled(flux, -flux[0], part.carrier);
  return flux;
}

// Block elimination from the sink upwards, and substitution back down.
SlabFields SpectralSolver::precondition(SlabFields mismatch) const {
  const std::size_t count = slabs_.size();
  SlabFields rise(count);  // of the top of each slab that bears another
  for (std::size_t s = count; s-- > 0;) {
    const Part& part = parts_[s];
    if (part.transfer) part.transfer->add_up(rise[slabs_[s].below], mismatch[s]);
    if (std::ranges::count(slabs_, static_cast<int>(s), &Slab::below) == 0) continue;
    rise[s] = times(divide(s, mismatch[s]), part.far);
  }
  SlabFields entering(count);
  for (std::size_t s = 0; s < count; ++s) {
    const Part& part = parts_[s];
    accumulate(mismatch[s], times(std::move(entering[s]), part.far));
    mismatch[s] = divide(s, std::move(mismatch[s]));
    if (!part.transfer) continue;
    Vector& next = entering[slabs_[s].below];
    next.resize(slabs_[slabs_[s].below].grid.size());
    part.transfer->add_down(mismatch[s], next);
  }
  return mismatch;
}

SlabFields SpectralSolver::carry(const SlabLoads& loads) const {
  SlabFields flux;
  Vector power(slabs_.size());
  for (std::size_t s = 0; s < slabs_.size(); ++s) {
    const double root = std::sqrt(slabs_[s].grid.outline.area());
    power[s] += root * (first_of(loads.top[s]) + first_of(loads.bottom[s]));
    if (slabs_[s].below >= 0) power[slabs_[s].below] += power[s];
    Vector& own = flux.emplace_back(slabs_[s].grid.size());
    add_if_any(own, power[s] / root, parts_[s].carrier);
    own[0] = power[s] / root;
  }
  return flux;
}

SlabState SpectralSolver::solve(const SlabLoads& loads, double tolerance) {
  ++solves_;
  const std::size_t count = slabs_.size();
  const SlabLoads none(count);
  SlabState state{.flux = carry(loads)};
  SlabFields residual = mismatch(state.flux, loads);
  Vector levels(count);
  SlabFields direction;
  double first = 0.0;
  double before = 0.0;
  for (int iteration = 0;; ++iteration, ++iterations_) {
    for (std::size_t s = 0; s < count; ++s) levels[s] += remove_level(s, residual[s]);
    SlabFields next = precondition(residual);
    const double energy = dot_all(residual, next);
    if (iteration == 0) first = energy;
    if (!std::isfinite(energy) || iteration == most_iterations) {
      throw NotConverged(fmt::format(
          "the fluxes between the layers did not settle in {} iterations; check the resistances, "
          "or set stack.solver = \"finite-element\"",
          iteration));
    }
    if (energy <= tolerance * tolerance * first) break;
    for (std::size_t s = 0; s < direction.size(); ++s) {
      add_scaled(next[s], energy / before, direction[s]);
    }
    direction = std::move(next);
    before = energy;
    const SlabFields change = mismatch(direction, none);
    const double length = -energy / dot_all(direction, change);
    for (std::size_t s = 0; s < count; ++s) {
      add_scaled(state.flux[s], length, direction[s]);
      add_scaled(residual[s], length, change[s]);
    }
  }

  find_temperatures(state.flux, loads, state);
  for (std::size_t s = count; s-- > 0;) {
    const Slab& slab = slabs_[s];
    state.bottom[s][0] = -levels[s];
    if (slab.below >= 0) {
      const double share = slab.grid.outline.area() / slabs_[slab.below].grid.outline.area();
      state.bottom[s][0] += std::sqrt(share) * state.top[slab.below][0];
    }
    const double through = state.flux[s][0] - first_of(loads.bottom[s]);
    state.top[s][0] = state.bottom[s][0] + through * slab.thickness / slab.conductivity[2];
  }
  return state;
}

}  // namespace backheat
