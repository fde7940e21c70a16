#include "solve/time/sdirk_integrator.hpp"

#include <cmath>
#include <numbers>

namespace backheat {
namespace {

// The last stage stops this share of the step short of its end, where a load may jump.
constexpr double short_of_the_end = 1e-10;
// An estimate of an error needs only its first digit.
constexpr double estimate_tolerance = 0.03;

}  // namespace

void archive_nodal(Archive& archive, const std::string& name, const Discretisation& problem,
                   Vector& local) {
  bool is_present = problem.mesh.comm.any(!local.empty());
  archive.numbers(name + "/present", is_present);
  if (!is_present) return;
  archive.keyed(name + "/values", problem.dofs.keys(), local);
  local.resize(problem.dofs.local_size());
  problem.dofs.update(local);
}

void SdirkIntegrator::archive(Archive& archive) {
  archive.numbers("stepper/numbers", remembered_, last_length_);
  archive_nodal(archive, "stepper/slope", *experiment_.problem, slope_);
  archive_nodal(archive, "stepper/curvature", *experiment_.problem, curvature_);
  archive_nodal(archive, "stepper/bend", *experiment_.problem, second_difference_);
}

SdirkIntegrator::SdirkIntegrator(const ExperimentSolver& experiment, TimeSection::Scheme scheme)
    : experiment_(experiment),
      stages_(scheme == TimeSection::Scheme::sdirk2 ? 2 : 1),
      gamma_(stages_ == 2 ? 1.0 - 1.0 / std::numbers::sqrt2 : 1.0) {}

Stage SdirkIntegrator::stage(std::size_t k, const Interval& interval, const Solution& start,
                             const Solution& first) const {
  const bool is_last = k + 1 == stages_;
  const double before_end = (is_last ? short_of_the_end : 1.0 - gamma_) * interval.length;
  return {.kind = Stage::Kind::step,
          .time = interval.end - before_end,
          .rate = 1.0 / (gamma_ * interval.length),
          .storage_time = interval.end - 0.5 * interval.length,
          .start = &start,
          .earlier = k == 0 ? nullptr : &first,
          .carry = k == 0 ? 0.0 : (1.0 - gamma_) / gamma_,
          .ends_step = is_last,
          .elapsed = (is_last ? 1.0 : gamma_) * interval.length};
}

// A stage's value is not on the smooth solution, so each stage is extrapolated from its own kind.
void SdirkIntegrator::guess(std::size_t k, const Interval& interval, const Solution& start,
                            StepSolutions& result) const {
  const double h = interval.length;
  Vector& temperature = result[k].temperature;
  temperature = start.temperature;
  if (k == 1 && remembered_ == 0) temperature = result[0].temperature;
  if (remembered_ == 0) return;
  if (k == 0) {
    add_scaled(temperature, gamma_ * h, slope_);
    const double elapsed = last_length_ + 0.5 * gamma_ * (h - last_length_);
    add_scaled(temperature, gamma_ * h * elapsed, curvature_);
  } else {
    add_scaled(temperature, 1.0 / gamma_, difference(result[0].temperature, start.temperature));
    add_scaled(temperature, h * h, second_difference_);
  }
}

void SdirkIntegrator::advance(const Interval& interval, const Solution& start,
                              StepSolutions& result, const StageObserver& observer) {
  result.resize(stages_);
  ++experiment_.equations->statistics().steps;
  for (std::size_t k = 0; k < stages_; ++k) {
    experiment_.equations->set_stage(stage(k, interval, start, result[0]));
    guess(k, interval, start, result);
    try {
      experiment_.newton->solve(result[k], experiment_.reference, false);
    } catch (const NotConverged&) {
      if (remembered_ == 0) throw;
      restart();
      guess(k, interval, start, result);
      experiment_.newton->solve(result[k], experiment_.reference, false);
    }
    if (observer) observer(result[k], (k + 1 == stages_ ? gamma_ : 1.0 - gamma_) * interval.length);
  }
}

void SdirkIntegrator::accept(const Interval& interval, const Solution& start,
                             const StepSolutions& result) {
  const double h = interval.length;
  Vector slope = difference(result[0].temperature, start.temperature);
  scale(slope, 1.0 / (gamma_ * h));
  curvature_.clear();
  // With an exact factor a first guess saves nothing, so it is not worth two reductions.
  if (remembered_ > 0 &&
      !(experiment_.solver->is_exact() && experiment_.equations->jacobian_is_final())) {
    const Communicator comm = experiment_.problem->mesh.comm;
    Vector change = difference(slope, slope_);
    if (largest_magnitude(comm, change) < 0.5 * largest_magnitude(comm, slope)) {
      scale(change, 1.0 / (last_length_ + 0.5 * gamma_ * (h - last_length_)));
      curvature_ = std::move(change);
    }
  }
  if (stages_ == 2) {
    second_difference_ = difference(result[1].temperature, start.temperature);
    add_scaled(second_difference_, -h, slope);
    scale(second_difference_, 1.0 / (h * h));
  }
  slope_ = std::move(slope);
  last_length_ = h;
  ++remembered_;
}

// The gap in stored heat to a first-order result, passed through the stage's own matrix. That
// turns it into kelvin, and damps the stiff parts that the scheme damps too.
double SdirkIntegrator::error(const Interval& interval, const Solution& start,
                              const StepSolutions& result) {
  StageEquations& equations = *experiment_.equations;
  const Discretisation& problem = *experiment_.problem;
  const Vector& end = result.back().temperature;
  Vector gap;
  if (stages_ == 2) {
    gap = equations.stored_difference(end, result[0].temperature, -1.0 / gamma_);
  } else {
    Vector expected = start.temperature;
    if (remembered_ > 0) add_scaled(expected, interval.length, slope_);
    gap = equations.stored_difference(end, expected, -1.0);
    scale(gap, 0.5);
  }
  problem.dofs.reverse_scatter(gap);
  gap.resize(problem.dofs.owned_size());
  for (std::size_t node = 0; node < gap.size(); ++node) {
    if (experiment_.solver->fixed()[node]) gap[node] = 0.0;
  }
  if (largest_magnitude(problem.mesh.comm, gap) == 0.0) return 0.0;
  Matrix kelvin(std::move(gap));
  experiment_.solver->solve(kelvin, estimate_tolerance);
  return largest_magnitude(problem.mesh.comm, kelvin.values());
}

}  // namespace backheat
