#include "physics/terms/storage.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace backheat {
namespace {

// The Gauss rules of one, two and three points on [0, 1], one after another.
constexpr std::array<double, 6> all_points{
    0.5, 0.21132486540518713, 0.7886751345948129, 0.1127016653792583, 0.5, 0.8872983346207417};
constexpr std::array<double, 6> all_weights{1.0, 0.5, 0.5, 5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0};
constexpr int unlimited_degree = 6;

// The degree in T of a formula that is a polynomial, from its differences, or of a table's pieces.
int degree_of(const Function& function, const Point& where) {
  if (!function.depends_on(Variable::temperature)) return 0;
  if (function.is_table()) return 1;
  if (function.depends_on_position() || function.depends_on(Variable::time))
    return unlimited_degree;
  Vector samples(8192);
  for (std::size_t k = 0; k < samples.size(); ++k)
    samples[k] = function.at(where, 0.0, 0.5 * static_cast<double>(k + 1));
  constexpr std::size_t gap = 1000;
  const double size = largest_magnitude(Communicator::self(), samples);
  for (int degree = 0; degree < unlimited_degree && std::isfinite(dot(samples, samples));
       ++degree) {
    samples =
        difference(std::span(samples).subspan(gap), std::span(samples).first(samples.size() - gap));
    if (largest_magnitude(Communicator::self(), samples) <= 1e-13 * size) return degree;
  }
  return unlimited_degree;
}

// out = from - share * width, and sum += weight * width * capacity, on whole packs.
BACKHEAT_WIDEST_SIMD void step_back(const Vector& from, double share, const Vector& width,
                                    Vector& out) {
  for (std::size_t i = 0; i < out.size() / lanes; ++i)
    packs(out.data())[i] = packs(from.data())[i] - share * packs(width.data())[i];
}

BACKHEAT_WIDEST_SIMD void add_heat(double weight, const Vector& width, const double* capacity,
                                   Vector& sum) {
  for (std::size_t i = 0; i < sum.size() / lanes; ++i)
    packs(sum.data())[i] += weight * packs(width.data())[i] * packs(capacity)[i];
}

// Cuts 0 to 4096 K into intervals on which the Gauss rule integrates a formula to 1e-11. A
// polynomial needs no cut; a narrow peak gets many.
void add_smooth_breakpoints(const Function& function, const Point& where,
                            std::vector<double>& breakpoints) {
  if (function.is_table() || !function.depends_on(Variable::temperature)) return;
  const auto gauss = [&](double from, double width) {
    double sum = 0.0;
    for (int g = 3; g < 6; ++g) {
      sum += width * all_weights[g] * function.at(where, 0.0, from + width * all_points[g]);
    }
    return sum;
  };
  constexpr double finest = 0.25;
  constexpr int intervals = 16384;
  double start = 0.0;
  double exact = 0.0;
  for (int k = 0; k < intervals; ++k) {
    const double from = k * finest;
    const double piece = gauss(from, finest);
    exact += piece;
    const double error = std::abs(gauss(start, from + finest - start) - exact);
    if (!std::isfinite(exact) || error > 1e-11 * std::abs(exact)) {
      if (std::isfinite(piece)) breakpoints.push_back(from);
      start = from;
      exact = piece;
    }
  }
}

}  // namespace

Storage::Storage(const Mesh& mesh, int block, Property capacity, bool lumped,
                 MovingBreakpoints moving)
    : Term("stored", block),
      capacity_(std::move(capacity)),
      breakpoints_(capacity_.breakpoints(Variable::temperature)),
      moving_(std::move(moving)),
      batch_(mesh, block,
             {.degree = mass_degree(mesh, block),
              .positions = capacity_.depends_on_position(),
              .lumped = lumped}) {
  for (Vector* array : {&from_, &to_, &width_, &inner_, &sum_}) array->resize(batch_.size());
  // A law of constant shape is the product of its coefficients, so their degrees add up.
  int degree = capacity_.law().shape == Law::Shape::constant ? 0 : unlimited_degree;
  for (const Coefficient& coefficient : capacity_.coefficients()) {
    const Value& value = coefficient.value();
    const Function& function = value.unknown ? value.profile : value.function;
    // A parameter's guess of zero could hide a term of any degree.
    const bool may_change =
        !function.symbols().empty() && function.depends_on(Variable::temperature);
    const int own =
        may_change ? unlimited_degree : degree_of(function, mesh.blocks[block].centroid);
    degree += own + (value.unknown && !value.unknown->temperature_knots.empty() ? 1 : 0);
    if (own == unlimited_degree)
      add_smooth_breakpoints(function, mesh.blocks[block].centroid, breakpoints_);
  }
  gauss_count_ = std::min(3, degree / 2 + 1);
  std::ranges::sort(breakpoints_);
  traits_.has_matrix = true;
  traits_.nonlinear = capacity_.depends_on_temperature();
  traits_.varies = traits_.matrix_varies = capacity_.coefficients_depend_on(Variable::time);
  traits_.has_values = traits_.nonlinear_in_parameters = capacity_.has_values();
  time_breakpoints_ = capacity_.breakpoints(Variable::time);
}

std::vector<double> Storage::breakpoints_at(const State& state) const {
  std::vector<double> breakpoints = breakpoints_;
  if (moving_) {
    for (const double breakpoint : moving_(state)) breakpoints.push_back(breakpoint);
    std::ranges::sort(breakpoints);
  }
  return breakpoints;
}

// Calls visit(points, weight) for each point of a rule in temperature; width_ times `weight` is
// its weight at each point of the batch. The rule stops at every breakpoint, so it is exact on
// tables.
template <class Visit>
void Storage::integrate_in_temperature(const State& state, const std::vector<double>& breakpoints,
                                       const Visit& visit) const {
  batch_.interpolate(state.previous, from_.data());
  batch_.interpolate(state.temperature, to_.data());
  const std::size_t size = batch_.size();
  const Points points = points_of(batch_, state.time, inner_.data());
  for (bool unfinished = true; unfinished;) {
    unfinished = false;
    if (breakpoints.empty()) {
      step_back(to_, 1.0, from_, width_);
      std::swap(from_, to_);
    }
    for (std::size_t i = 0; i < size && !breakpoints.empty(); ++i) {
      const double from = from_[i];
      double stop = to_[i];
      if (stop > from) {
        const auto above = std::ranges::upper_bound(breakpoints, from);
        if (above != breakpoints.end()) stop = std::min(stop, *above);
      } else {
        const auto below = std::ranges::lower_bound(breakpoints, from);
        if (below != breakpoints.begin()) stop = std::max(stop, *(below - 1));
      }
      unfinished |= stop < to_[i] || stop > to_[i];
      width_[i] = stop - from;
      from_[i] = stop;
    }
    const int first = gauss_count_ * (gauss_count_ - 1) / 2;
    for (int g = first; g < first + gauss_count_; ++g) {
      step_back(from_, all_points[g], width_, inner_);
      visit(points, all_weights[g]);
    }
  }
}

double Storage::add_residual(const State& state, double scale, std::span<double> r) const {
  const std::vector<double> breakpoints = breakpoints_at(state);
  double total = 0.0;
  for (batch_.rewind(); batch_.next();) {
    std::ranges::fill(sum_, 0.0);
    integrate_in_temperature(state, breakpoints, [&](const Points& points, double weight) {
      add_heat(weight, width_, capacity_.evaluate(points, state), sum_);
    });
    batch_.integrate(sum_.data(), scale);
    total += batch_.scatter(r);
    if (state.is_trial && capacity_.is_uniform()) break;
  }
  return total / scale;
}

void Storage::add_matrix(const State& state, double scale, LocalMatrix& matrix) const {
  for (batch_.rewind(); batch_.next();) {
    if (traits_.nonlinear) batch_.interpolate(state.temperature, to_.data());
    batch_.integrate_mass(capacity_.evaluate(points_of(batch_, state.time, to_.data()), state),
                          scale);
    batch_.scatter(matrix);
  }
}

void Storage::add_sensitivity(const State& state, double scale, Triplets& sensitivity) const {
  if (!traits_.has_values) return;
  const std::vector<double> breakpoints = breakpoints_at(state);
  for (batch_.rewind(); batch_.next();) {
    integrate_in_temperature(state, breakpoints, [&](const Points& points, double weight) {
      capacity_.for_each_derivative(
          points, state, [&](const Coefficient& by, std::size_t knot, std::span<double> change) {
            for (std::size_t i = 0; i < change.size(); ++i) change[i] *= width_[i];
            batch_.integrate(change.data(), scale * weight);
            scatter_sensitivity(batch_, points, by, knot, sensitivity);
          });
    });
  }
}

}  // namespace backheat
