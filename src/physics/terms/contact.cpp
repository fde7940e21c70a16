#include "physics/terms/contact.hpp"

namespace backheat {
namespace {

// [phi] of one node at one point.
double jump_of(const ContactPatch& patch, std::size_t point, std::size_t node) {
  const double phi = patch.basis[point * patch.nodes.size() + node];
  return node < patch.near_count ? phi : -phi;
}

}  // namespace

Contact::Contact(int block, std::vector<ContactPatch> patches, Property conductance)
    : Term("", block), patches_(std::move(patches)), conductance_(std::move(conductance)) {
  traits_.has_matrix = true;
  traits_.nonlinear = traits_.unsymmetric = conductance_.depends_on_temperature();
  traits_.varies = traits_.matrix_varies = conductance_.coefficients_depend_on(Variable::time);
  traits_.has_values = traits_.nonlinear_in_parameters = conductance_.has_values();
  time_breakpoints_ = conductance_.breakpoints(Variable::time);
}

std::vector<Cliques> Contact::cliques() const {
  std::vector<Cliques> all;
  all.reserve(patches_.size());
  for (const ContactPatch& patch : patches_) all.push_back({patch.nodes, patch.nodes.size()});
  return all;
}

Points Contact::points_on(const ContactPatch& patch, const State& state) const {
  const std::size_t count = patch.weights.size();
  const double base = state.temperature[patch.nodes[0]];
  mean_.assign(count, base);
  jump_.assign(count, 0.0);
  for (std::size_t q = 0; q < count; ++q) {
    for (std::size_t a = 0; a < patch.nodes.size(); ++a) {
      const double rise = state.temperature[patch.nodes[a]] - base;
      mean_[q] += 0.5 * patch.basis[q * patch.nodes.size() + a] * rise;
      jump_[q] += jump_of(patch, q, a) * rise;
    }
  }
  const auto& x = patch.positions;
  return {{count, state.time, mean_.data(), {x[0].data(), x[1].data(), x[2].data()}},
          block(),
          patch.element};
}

double Contact::slope(const ContactPatch& patch, const double* g, std::size_t point,
                      std::size_t node) const {
  return g[point] * jump_of(patch, point, node) +
         0.5 * conductance_.slopes()[point] * jump_[point] *
             patch.basis[point * patch.nodes.size() + node];
}

double Contact::add_residual(const State& state, double scale, std::span<double> r) const {
  for (const ContactPatch& patch : patches_) {
    const double* g = conductance_.evaluate(points_on(patch, state), state);
    for (std::size_t q = 0; q < patch.weights.size(); ++q) {
      const double heat = scale * patch.weights[q] * g[q] * jump_[q];
      for (std::size_t a = 0; a < patch.nodes.size(); ++a) {
        r[patch.nodes[a]] += heat * jump_of(patch, q, a);
      }
    }
  }
  return 0.0;
}

void Contact::add_matrix(const State& state, double scale, LocalMatrix& matrix) const {
  Vector entries;
  for (const ContactPatch& patch : patches_) {
    const double* g = conductance_.evaluate(points_on(patch, state), state, true);
    const std::size_t n = patch.nodes.size();
    entries.assign(n * n, 0.0);
    for (std::size_t q = 0; q < patch.weights.size(); ++q) {
      for (std::size_t b = 0; b < n; ++b) {
        const double column = scale * patch.weights[q] * slope(patch, g, q, b);
        for (std::size_t a = 0; a < n; ++a) entries[a * n + b] += jump_of(patch, q, a) * column;
      }
    }
    matrix.add(patch.nodes, entries);
  }
}

void Contact::add_sensitivity(const State& state, double scale, Triplets& sensitivity) const {
  if (!traits_.has_values) return;
  for (const ContactPatch& patch : patches_) {
    const Points points = points_on(patch, state);
    conductance_.for_each_derivative(
        points, state, [&](const Coefficient& by, std::size_t knot, std::span<double> change) {
          for (std::size_t a = 0; a < patch.nodes.size(); ++a) {
            double sum = 0.0;
            for (std::size_t q = 0; q < change.size(); ++q) {
              sum += patch.weights[q] * change[q] * jump_[q] * jump_of(patch, q, a);
            }
            sensitivity.merge(patch.nodes[a], by.index(points, 0, knot), scale * sum);
          }
        });
  }
}

double Contact::outflow(const State& state, int block, double scale, std::size_t row,
                        ReadingDerivatives* derivatives) const {
  double total = 0.0;
  for (const ContactPatch& patch : patches_) {
    const double sign =
        (block == this->block() ? 1.0 : 0.0) - (block == patch.far_block ? 1.0 : 0.0);
    if (sign == 0.0) continue;
    const Points points = points_on(patch, state);
    const double* g = conductance_.evaluate(points, state, true);
    for (std::size_t q = 0; q < patch.weights.size(); ++q) {
      total += sign * patch.weights[q] * g[q] * jump_[q];
      for (std::size_t b = 0; b < patch.nodes.size() && derivatives != nullptr; ++b) {
        derivatives->temperature.add(row, patch.nodes[b],
                                     sign * scale * patch.weights[q] * slope(patch, g, q, b));
      }
    }
    if (derivatives == nullptr) continue;
    conductance_.for_each_derivative(
        points, state, [&](const Coefficient& by, std::size_t knot, std::span<double> change) {
          for (std::size_t q = 0; q < change.size(); ++q) {
            derivatives->values.merge(row, by.index(points, 0, knot),
                                      sign * scale * patch.weights[q] * change[q] * jump_[q]);
          }
        });
  }
  return total;
}

}  // namespace backheat
