// Radiosities J and emissive powers count from that of the surroundings, so that the net flux that
// leaves a zone is Q = J - F J, with J = e + (1 - eps) F J, in open and closed enclosures alike.
#include "solve/radiant_design/step_by_step.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "algebra/box_quadratic.hpp"
#include "case/radiant_sections.hpp"

namespace backheat {
namespace {

using Indices = std::vector<std::size_t>;
using ZoneRole = HottelZones::Role;

Matrix part_of(const Matrix& a, const Indices& rows, const Indices& columns) {
  Matrix part(rows.size(), columns.size());
  for (std::size_t j = 0; j < columns.size(); ++j) {
    for (std::size_t i = 0; i < rows.size(); ++i) part(i, j) = a(rows[i], columns[j]);
  }
  return part;
}

Vector part_of(const Vector& all, const Indices& places) {
  Vector part;
  for (const std::size_t i : places) part.push_back(all[i]);
  return part;
}

void put(const Vector& part, const Indices& places, Vector& all) {
  for (std::size_t k = 0; k < places.size(); ++k) all[places[k]] = part[k];
}

// The algebra of one instant. Every rank does all of it.
class Instants {
 public:
  Instants(const HottelZones& zones, const InverseSection& settings)
      : zones_(zones),
        settings_(settings),
        design_(zones.with_role(ZoneRole::design)),
        heaters_(zones.with_role(ZoneRole::heater)),
        all_(zones.roles().size()),
        factors_(zones.enclosure().factors().whole()),
        emissivities_(zones.enclosure().emissivities(zones.state(0.0, zones.initial()))),
        inputs_(heaters_.size()) {
    std::iota(all_.begin(), all_.end(), 0);
    Vector inverse_areas = zones.enclosure().factors().areas();
    for (double& area : inverse_areas) area = 1.0 / area;
    factors_.scale_rows(inverse_areas);
    // A zone whose flux is given, be it zero, is a mirror that emits that flux.
    for (const std::size_t i : all_) {
      const ZoneRole role = zones.roles()[i];
      if (role == ZoneRole::heater || role == ZoneRole::reradiating) emissivities_[i] = 0.0;
    }
    if (std::ranges::min(part_of(emissivities_, design_)) == 0.0) {
      settings.origin.fail("a surface with a target has no emissivity, so no heater can reach it");
    }
    response_ = fluxes_from(balance());
    svd_ = backheat::singular_values(part_of(factors_, design_, heaters_));
    if (settings.rank) {
      prepare_truncation(*settings.rank);
    } else {
      prepare_least_squares();
    }
  }

  const Vector& singular_values() const { return svd_.values; }

  Vector emission(Vector temperatures, double time) const {
    const double ambient = zones_.enclosure().ambient_power(zones_.state(time, {}));
    for (const std::size_t i : all_) {
      temperatures[i] = emissivities_[i] * (emissive_power(temperatures[i]) - ambient);
    }
    return temperatures;
  }

  /// The heaters' fluxes that give the design zones the needed ones, as nearly as is wise.
  const Vector& heater_inputs(const Vector& emitted, const Vector& needed) {
    inputs_ = settings_.rank ? truncated(emitted, needed) : bounded(emitted, needed);
    return inputs_;
  }

  /// The net flux of every zone, under the last inputs.
  Vector replay(Vector emitted) const {
    put(inputs_, heaters_, emitted);
    return product(response_, emitted);
  }

 private:
  // I - (1 - eps) F
  Matrix balance() const {
    Matrix system = factors_;
    system.scale_rows(difference(emissivities_, Vector(all_.size(), 1.0)));
    for (const std::size_t i : all_) system(i, i) += 1.0;
    return system;
  }

  // The net fluxes, for each unit right-hand side of some equations in the radiosities.
  Matrix fluxes_from(Matrix system) const {
    Matrix radiosities = Matrix::identity(all_.size());
    if (!solve_general(std::move(system), radiosities)) {
      settings_.origin.fail("some zones cannot lose radiation; check the emissivities");
    }
    add_scaled(radiosities, -1.0, product(factors_, radiosities));
    return radiosities;
  }

  // The design zones' radiosities are given, and J_h = A+ (J_d - Q_d - F_dw J_w - F_dd J_d).
  void prepare_truncation(std::size_t rank) {
    const auto usable = static_cast<std::size_t>(std::ranges::count_if(
        svd_.values, [&](double value) { return value > 1e-6 * svd_.values[0]; }));
    if (rank > usable) {
      settings_.origin.fail(fmt::format(
          "`rank` is {}, but the view factors from the target to the heaters have only {} singular "
          "values above their own errors; lower it",
          rank, usable));
    }
    Matrix right = svd_.right.some_columns(0, rank);
    for (std::size_t k = 0; k < rank; ++k) scale(right.column(k), 1.0 / svd_.values[k]);
    pseudoinverse_ = product(right, svd_.left.some_columns(0, rank).transposed());
    const Matrix feedback = product(pseudoinverse_, part_of(factors_, design_, all_));
    Matrix system = balance();
    for (const std::size_t j : all_) {
      for (const std::size_t i : design_) system(i, j) = i == j ? 1.0 : 0.0;
      for (std::size_t k = 0; k < heaters_.size(); ++k) {
        const bool is_heater = zones_.roles()[j] == ZoneRole::heater;
        system(heaters_[k], j) = !is_heater ? feedback(k, j) : heaters_[k] == j ? 1.0 : 0.0;
      }
    }
    rows_ = part_of(fluxes_from(std::move(system)), heaters_, all_);
  }

  Vector truncated(Vector given, const Vector& needed) const {
    Vector irradiation;
    for (std::size_t k = 0; k < design_.size(); ++k) {
      const std::size_t i = design_[k];
      irradiation.push_back((given[i] - needed[k]) / emissivities_[i]);
      given[i] = irradiation[k] + needed[k];
    }
    put(product(pseudoinverse_, irradiation), heaters_, given);
    return product(rows_, given);
  }

  void prepare_least_squares() {
    rows_ = part_of(response_, design_, all_);
    gains_ = part_of(response_, design_, heaters_);
    normal_ = transposed_product(gains_, gains_);
    for (std::size_t k = 0; k < heaters_.size(); ++k) normal_(k, k) += *settings_.weight;
  }

  // As a change from the last inputs, since few heaters reach or leave a bound in one step.
  Vector bounded(const Vector& emitted, const Vector& needed) const {
    const Unknown& unknown = *zones_.heating().value.unknown;
    const Vector least(heaters_.size(), unknown.min.value_or(-HUGE_VAL));
    const Vector most(heaters_.size(), unknown.max.value_or(HUGE_VAL));
    const auto within_bounds = [&](Vector inputs) {
      for (double& input : inputs) input = std::clamp(input, least[0], most[0]);
      return inputs;
    };
    Vector inputs = within_bounds(inputs_);
    Vector gradient = transposed_product(gains_, difference(product(rows_, emitted), needed));
    add_scaled(gradient, 1.0, product(normal_, inputs));
    add_scaled(
        inputs, 1.0,
        minimise_in_box(normal_, gradient, difference(least, inputs), difference(most, inputs)));
    return within_bounds(inputs);
  }

  const HottelZones& zones_;
  const InverseSection& settings_;
  Indices design_;
  Indices heaters_;
  Indices all_;
  Matrix factors_;
  Vector emissivities_;
  Vector inputs_;
  Matrix response_;  // of the net fluxes to what the zones emit
  SingularValues svd_;
  Matrix rows_;  // those of a response that the chosen rule needs
  Matrix pseudoinverse_;
  Matrix gains_;
  Matrix normal_;
};

void check_settings(const InverseSection& settings, const Unknown& heating) {
  if (settings.rank.has_value() == (settings.weight.value_or(0.0) > 0.0)) {
    settings.origin.fail(
        "method \"step-by-step\" needs either a `rank`, such as 6, or a `weight`, such as 1e-6");
  }
  if (settings.rank && (heating.min || heating.max)) {
    settings.origin.fail(
        "a truncated SVD cannot keep to `min` and `max`; give a `weight` in place of `rank`");
  }
}

std::size_t step_count(const Case& setup) {
  const std::optional<double> step =
      setup.enclosures[0]->design_step ? setup.enclosures[0]->design_step : setup.time->step;
  constexpr double most_steps = 1e7;
  if (!step || setup.time->end / *step > most_steps) {
    setup.enclosures[0]->origin.fail(
        "method \"step-by-step\" needs a `design_step`, of at least 1e-7 of time.end");
  }
  return static_cast<std::size_t>(std::max(1.0, std::ceil(setup.time->end / *step - 1e-6)));
}

// All but the flux error.
StepByStepDesign::Instant describe(const HottelZones& zones, double time, const Vector& actual,
                                   const Vector& wanted, const Vector& fluxes) {
  StepByStepDesign::Instant now{time};
  const auto count = static_cast<double>(std::ranges::count(zones.roles(), ZoneRole::design));
  for (std::size_t i = 0; i < actual.size(); ++i) {
    const ZoneRole role = zones.roles()[i];
    if (!(actual[i] >= 0.0 && actual[i] < 1e5)) {
      throw NotConverged(fmt::format(
          "the design took a zone to {:.4g} K at t = {:g} s; shorten design_step, lower `rank` or "
          "raise `weight`",
          actual[i], time));
    }
    if (role == ZoneRole::design) {
      const double error = std::abs(actual[i] / wanted[i] - 1.0);
      now.largest_error = std::max(now.largest_error, error);
      now.mean_error += error / count;
    } else if (role == ZoneRole::heater) {
      now.least_flux = std::min(now.least_flux, fluxes[i]);
      now.most_flux = std::max(now.most_flux, fluxes[i]);
      now.power += fluxes[i] * zones.enclosure().factors().areas()[i];
    } else if (role != ZoneRole::reradiating) {
      now.hottest_wall = std::max(now.hottest_wall, actual[i]);
    }
  }
  return now;
}

}  // namespace

void check_step_by_step(const Discretisation& problem, const Unknowns& unknowns) {
  check_settings(problem.setup.inverse, *HottelZones(problem, unknowns).heating().value.unknown);
  step_count(problem.setup);
}

StepByStepDesign design_step_by_step(const Discretisation& problem, const Unknowns& unknowns,
                                     const std::function<void()>& poll) {
  check_step_by_step(problem, unknowns);
  const HottelZones zones(problem, unknowns);
  const std::size_t steps = step_count(problem.setup);
  const double step = problem.setup.time->end / static_cast<double>(steps);
  const Indices design = zones.with_role(ZoneRole::design);
  const Indices heaters = zones.with_role(ZoneRole::heater);
  const std::vector<double>& knots = zones.heating().times;
  const Communicator alone = Communicator::self();

  Instants instants(zones, problem.setup.inverse);
  StepByStepDesign result{unknowns.guess(), {}, instants.singular_values()};
  Vector nodal = zones.initial();
  Vector last_fluxes;
  double first_need = 0.0;
  std::size_t knot = 0;
  for (std::size_t m = 0; m <= steps; ++m) {
    poll();
    const double time = static_cast<double>(m) * step;
    const Vector ideal = zones.on_target(nodal, time);
    const Vector wanted = zones.temperatures(ideal);
    const Vector actual = zones.temperatures(nodal);
    const Vector needed = part_of(
        zones.flux_to_reach(ideal, zones.on_target(nodal, time + step), time, step), design);
    const Vector& inputs = instants.heater_inputs(instants.emission(wanted, time), needed);
    Vector fluxes = instants.replay(instants.emission(actual, time));
    put(inputs, heaters, fluxes);

    if (first_need == 0.0) first_need = largest_magnitude(alone, needed);
    result.history.push_back(describe(zones, time, actual, wanted, fluxes));
    result.history.back().flux_error =
        largest_magnitude(alone, difference(part_of(fluxes, design), needed)) / first_need;
    // Forward Euler holds an input for a step, so it stands for the middle of that step.
    if (m == 0) last_fluxes = fluxes;
    for (; knot < knots.size() && knots[knot] <= time + 0.5 * step; ++knot) {
      Vector between = last_fluxes;
      add_scaled(between, (knots[knot] - time) / step + 0.5, difference(fluxes, last_fluxes));
      zones.set_knot(knot, between, result.values);
    }
    zones.advance(nodal, fluxes, time, step);
    last_fluxes = std::move(fluxes);
  }
  return result;
}

}  // namespace backheat
