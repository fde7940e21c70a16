#include "physics/terms/conduction.hpp"

#include <algorithm>

namespace backheat {
namespace {

constexpr std::array<std::array<int, 3>, 3> component{{{0, 3, 4}, {3, 1, 5}, {4, 5, 2}}};

BACKHEAT_WIDEST_SIMD void add_product(std::size_t count, const double* a, const double* b,
                                      double* sum, bool first) {
  for (std::size_t i = 0; i < count / lanes; ++i) {
    const Pack term = packs(a)[i] * packs(b)[i];
    packs(sum)[i] = first ? term : packs(sum)[i] + term;
  }
}

// Sylvester's criterion, given a diagonal that is not negative.
bool is_semidefinite(const std::array<const double*, 6>& k, std::size_t i) {
  const double xx = k[0][i], yy = k[1][i], zz = k[2][i], xy = k[3][i], xz = k[4][i], yz = k[5][i];
  return xy * xy <= xx * yy && xz * xz <= xx * zz && yz * yz <= yy * zz &&
         xx * (yy * zz - yz * yz) - xy * (xy * zz - yz * xz) + xz * (xy * yz - yy * xz) >= 0.0;
}

}  // namespace

Conduction::Conduction(const Mesh& mesh, int block, std::vector<Property> tensor)
    : Term("", block),
      tensor_(std::move(tensor)),
      batch_(mesh, block,
             {.degree = stiffness_degree(mesh, block),
              .gradients = true,
              .positions = std::ranges::any_of(tensor_, &Property::depends_on_position)}),
      temperature_(batch_.size()),
      gradient_(3 * batch_.size()),
      flux_(3 * batch_.size()) {
  if (mesh.blocks[block].shape == Shape::tetra4 && tensor_.size() == 1 &&
      !tensor_[0].depends_on_position()) {
    tetrahedra_.emplace(mesh, block);
  }
  traits_.has_matrix = true;
  for (const Property& k : tensor_) {
    traits_.nonlinear |= k.depends_on_temperature();
    traits_.varies |= k.coefficients_depend_on(Variable::time);
    traits_.has_values |= k.has_values();
    for (const double breakpoint : k.breakpoints(Variable::time))
      time_breakpoints_.push_back(breakpoint);
  }
  traits_.unsymmetric = traits_.nonlinear;
  traits_.matrix_varies = traits_.varies;
  traits_.nonlinear_in_parameters = traits_.has_values;
}

template <class Visit>
void Conduction::for_each_batch(const State& state, bool with_state, const Visit& visit) const {
  for (batch_.rewind(); batch_.next();) {
    if (with_state) batch_.interpolate(state.temperature, temperature_.data(), gradient_.data());
    visit(points_of(batch_, state.time, temperature_.data()));
    if (state.is_trial && std::ranges::all_of(tensor_, &Property::is_uniform)) return;
  }
}

template <class Visit>
void Conduction::for_each_run(const State& state, const Visit& visit) const {
  Tetrahedra& run = *tetrahedra_;
  for (run.rewind(); run.next(state.temperature);) {
    visit(run, Points{{Tetrahedra::width, state.time, run.centre_temperature()},
                      block(),
                      run.first(),
                      Tetrahedra::width,
                      run.count()});
    if (state.is_trial && tensor_[0].is_uniform()) return;
  }
}

Conduction::Tensor Conduction::evaluate(const Points& points, const State& state,
                                        bool with_slopes) const {
  Tensor k{};
  for (std::size_t c = 0; c < tensor_.size(); ++c) {
    k[c] = tensor_[c].evaluate(points, state, with_slopes);
  }
  for (std::size_t i = 0; tensor_.size() > 1 && state.fault && i < points.at.count; ++i) {
    if (is_semidefinite(k, i)) continue;
    Origin origin = tensor_[0].coefficients()[0].value().origin;
    origin.key.erase(std::min(origin.key.rfind(".xx"), origin.key.size()));
    state.fault->report(origin,
                        "is not positive definite, so heat would flow from cold to hot; "
                        "make xy, xz and yz smaller");
  }
  return k;
}

void Conduction::multiply(const Tensor& k) const {
  const std::size_t size = batch_.size();
  if (tensor_.size() > 1) std::ranges::fill(flux_, 0.0);
  for (std::size_t x = 0; x < 3; ++x) {
    double* flux = flux_.data() + x * size;
    if (tensor_.size() == 1) {
      add_product(size, k[0], gradient_.data() + x * size, flux, true);
      continue;
    }
    for (std::size_t y = 0; y < 3; ++y) {
      const double* entry = k[component[x][y]];
      if (entry != nullptr) add_product(size, entry, gradient_.data() + y * size, flux, false);
    }
  }
}

double Conduction::add_residual(const State& state, double scale, std::span<double> r) const {
  if (tetrahedra_) {
    for_each_run(state, [&](const Tetrahedra& run, const Points& points) {
      run.add_residual(tensor_[0].evaluate(points, state), scale, r);
    });
    return 0.0;
  }
  for_each_batch(state, true, [&](const Points& points) {
    multiply(evaluate(points, state, false));
    batch_.integrate_flux(flux_.data(), scale);
    batch_.scatter(r);
  });
  return 0.0;
}

void Conduction::add_matrix(const State& state, double scale, LocalMatrix& matrix) const {
  const bool drifts = traits_.nonlinear && state.linearisation == Linearisation::exact;
  if (tetrahedra_) {
    return for_each_run(state, [&](const Tetrahedra& run, const Points& points) {
      const double* k = tensor_[0].evaluate(points, state, drifts);
      run.add_matrix(k, drifts ? tensor_[0].slopes() : nullptr, scale, matrix);
    });
  }
  for_each_batch(state, traits_.nonlinear, [&](const Points& points) {
    const Tensor k = evaluate(points, state, drifts);
    if (drifts) {
      Tensor slopes{};
      for (std::size_t c = 0; c < tensor_.size(); ++c) slopes[c] = tensor_[c].slopes();
      multiply(slopes);
    }
    batch_.integrate_stiffness(std::span(k).first(tensor_.size()), drifts ? flux_.data() : nullptr,
                               scale);
    batch_.scatter(matrix);
  });
}

void Conduction::add_sensitivity(const State& state, double scale, Triplets& sensitivity) const {
  if (!traits_.has_values) return;
  for_each_batch(state, true, [&](const Points& points) {
    for (std::size_t c = 0; c < tensor_.size(); ++c) {
      tensor_[c].for_each_derivative(
          points, state, [&](const Coefficient& by, std::size_t knot, std::span<double> change) {
            Tensor k{};
            k[c] = change.data();
            multiply(k);
            batch_.integrate_flux(flux_.data(), scale);
            scatter_sensitivity(batch_, points, by, knot, sensitivity);
          });
    }
  });
}

void Conduction::append_heat_flux(const State& state, Vector& flux) const {
  for_each_batch(state, true, [&](const Points& points) {
    multiply(evaluate(points, state, false));
    scale(flux_, -1.0);
    batch_.append_means(flux_.data(), flux, 3);
  });
}

}  // namespace backheat
