#include "physics/storage.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace backheat {
namespace {

// Three Gauss points on [0, 1]: exact to degree 5.
constexpr std::array<double, 3> gauss_points{0.1127016653792583, 0.5, 0.8872983346207417};
constexpr std::array<double, 3> gauss_weights{5.0 / 18.0, 8.0 / 18.0, 5.0 / 18.0};

// Cuts 0 to 4096 K into intervals on which the Gauss rule integrates a formula to 1e-11. A
// polynomial needs no cut; a narrow peak gets many.
void add_smooth_corners(const Function& function, const Point& where,
                        std::vector<double>& corners) {
  if (function.is_table() || !function.depends_on(Variable::temperature)) return;
  const auto gauss = [&](double from, double width) {
    double sum = 0.0;
    for (int g = 0; g < 3; ++g) {
      sum += width * gauss_weights[g] * function.at(where, 0.0, from + width * gauss_points[g]);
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
      if (std::isfinite(piece)) corners.push_back(from);
      start = from;
      exact = piece;
    }
  }
}

}  // namespace

Storage::Storage(const Mesh& mesh, int block, Property capacity, bool lumped, MovingCorners moving)
    : Term("stored", block),
      capacity_(std::move(capacity)),
      corners_(capacity_.corners(Variable::temperature)),
      moving_(std::move(moving)),
      batch_(mesh, block,
             {.degree = mass_degree(mesh, block),
              .positions = capacity_.depends_on_position(),
              .lumped = lumped}) {
  for (Vector* array : {&from_, &to_, &width_, &inner_, &sum_}) array->resize(batch_.size());
  for (const Coefficient& coefficient : capacity_.coefficients()) {
    const Value& value = coefficient.value();
    add_smooth_corners(value.unknown ? value.profile : value.function, mesh.blocks[block].centroid,
                       corners_);
  }
  std::ranges::sort(corners_);
  traits_.has_matrix = true;
  traits_.nonlinear = capacity_.depends_on_temperature();
  traits_.varies = traits_.matrix_varies = capacity_.coefficients_depend_on(Variable::time);
  traits_.has_values = traits_.values_bend = capacity_.has_amplitude();
  time_corners_ = capacity_.corners(Variable::time);
}

std::vector<double> Storage::corners_at(const State& state) const {
  std::vector<double> corners = corners_;
  if (moving_) {
    for (const double corner : moving_(state)) corners.push_back(corner);
    std::ranges::sort(corners);
  }
  return corners;
}

// Calls visit(points, weight) for each point of a rule in temperature; width_ times `weight` is
// its weight at each point of the batch. The rule stops at every corner, so it is exact on tables.
template <class Visit>
void Storage::integrate_in_temperature(const State& state, const std::vector<double>& corners,
                                       const Visit& visit) const {
  batch_.interpolate(state.previous, from_.data());
  batch_.interpolate(state.temperature, to_.data());
  const std::size_t size = batch_.size();
  const Points points = points_of(batch_, state.time, inner_.data());
  for (bool unfinished = true; unfinished;) {
    unfinished = false;
    for (std::size_t i = 0; i < size; ++i) {
      const double from = from_[i];
      double stop = to_[i];
      if (!corners.empty()) {
        if (stop > from) {
          const auto above = std::ranges::upper_bound(corners, from);
          if (above != corners.end()) stop = std::min(stop, *above);
        } else {
          const auto below = std::ranges::lower_bound(corners, from);
          if (below != corners.begin()) stop = std::max(stop, *(below - 1));
        }
        unfinished |= stop < to_[i] || stop > to_[i];
      }
      width_[i] = stop - from;
      from_[i] = stop;
    }
    if (!traits_.nonlinear) return visit(points, 1.0);
    for (int g = 0; g < 3; ++g) {
      for (std::size_t i = 0; i < size; ++i) inner_[i] = from_[i] - gauss_points[g] * width_[i];
      visit(points, gauss_weights[g]);
    }
  }
}

double Storage::add_residual(const State& state, double scale, std::span<double> r) const {
  const std::vector<double> corners = corners_at(state);
  double total = 0.0;
  for (batch_.rewind(); batch_.next();) {
    std::ranges::fill(sum_, 0.0);
    integrate_in_temperature(state, corners, [&](const Points& points, double weight) {
      const double* capacity = capacity_.evaluate(points, state);
      for (std::size_t i = 0; i < sum_.size(); ++i) sum_[i] += weight * width_[i] * capacity[i];
    });
    batch_.integrate(sum_.data(), scale);
    total += batch_.total();
    batch_.scatter(r);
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
  const std::vector<double> corners = corners_at(state);
  for (batch_.rewind(); batch_.next();) {
    integrate_in_temperature(state, corners, [&](const Points& points, double weight) {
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
