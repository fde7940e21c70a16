#include "physics/terms/robin.hpp"

#include <algorithm>

namespace backheat {
namespace {

Batch::Options options_for(const Mesh& mesh, int block, const Property& loss, bool lumped) {
  const bool profiled = loss.depends_on_position();
  const bool on_faces = mesh.blocks[block].reference().dimension < 3;
  const ReferenceCell& cell = mesh.blocks[block].reference();
  if (cell.linear == Shape::tetra4 && !profiled && !loss.depends_on_temperature())
    return {.degree = cell.order};
  return {.degree = mass_degree(mesh, block) + (profiled ? (on_faces ? 3 : 1) : 0),
          .positions = profiled,
          .lumped = lumped && loss.depends_on_temperature()};
}

}  // namespace

RobinTerm::RobinTerm(const Mesh& mesh, int block, std::string account, Property loss, bool lumped)
    : Term(std::move(account), block),
      loss_(std::move(loss)),
      batch_(mesh, block, options_for(mesh, block, loss_, lumped)),
      temperature_(batch_.size()) {
  const Law& law = loss_.law();
  traits_.has_matrix = loss_.depends_on_temperature();
  traits_.unsymmetric = loss_.coefficients_depend_on(Variable::temperature);
  traits_.nonlinear = traits_.unsymmetric || law.shape == Law::Shape::nonlinear;
  traits_.varies = loss_.coefficients_depend_on(Variable::time);
  traits_.has_values = loss_.has_values();
  const auto& coefficients = loss_.coefficients();
  for (std::size_t k = 0; k + law.additive < coefficients.size(); ++k) {
    traits_.matrix_varies |= traits_.has_matrix && coefficients[k].depends_on(Variable::time);
    traits_.nonlinear_in_parameters |= coefficients[k].has_values();
  }
  traits_.nonlinear_in_parameters |= traits_.has_values && traits_.nonlinear;
  time_breakpoints_ = loss_.breakpoints(Variable::time);
}

template <class Visit>
void RobinTerm::for_each_batch(const State& state, const Visit& visit) const {
  for (batch_.rewind(); batch_.next();) {
    if (traits_.has_matrix) batch_.interpolate(state.temperature, temperature_.data());
    visit(points_of(batch_, state.time, temperature_.data()));
  }
}

void RobinTerm::find_shares(std::size_t nodes) const {
  Vector all(nodes);
  const Vector ones(batch_.size(), 1.0);
  for (batch_.rewind(); batch_.next();) {
    batch_.integrate(ones.data(), 1.0);
    batch_.scatter(all);
  }
  shares_.emplace();
  shares_->reserve(nodes - std::ranges::count(all, 0.0));
  for (std::size_t node = 0; node < nodes; ++node) {
    if (all[node] != 0.0) shares_->emplace_back(node, all[node]);
  }
}

// A uniform load is one number, times each node's share of the block.
double RobinTerm::add_uniform_load(const State& state, double scale, std::span<double> r) const {
  if (!shares_) find_shares(r.size());
  if (shares_->empty()) return 0.0;
  const double loss = *loss_.evaluate({{1, state.time, temperature_.data()}, block()}, state);
  double measure = 0.0;
  for (const auto& [node, share] : *shares_) {
    r[node] += scale * loss * share;
    measure += share;
  }
  return loss * measure;
}

double RobinTerm::add_residual(const State& state, double scale, std::span<double> r) const {
  if (!traits_.has_matrix && loss_.is_uniform()) return add_uniform_load(state, scale, r);
  double total = 0.0;
  for_each_batch(state, [&](const Points& points) {
    batch_.integrate(loss_.evaluate(points, state), scale);
    total += batch_.scatter(r);
  });
  return total / scale;
}

void RobinTerm::add_matrix(const State& state, double scale, LocalMatrix& matrix) const {
  if (!traits_.has_matrix) return;
  if (state.linearisation == Linearisation::frozen && loss_.law().shape != Law::Shape::affine)
    return;
  for_each_batch(state, [&](const Points& points) {
    loss_.evaluate(points, state, true);
    batch_.integrate_mass(loss_.slopes(), scale);
    batch_.scatter(matrix);
  });
}

void RobinTerm::add_sensitivity(const State& state, double scale, Triplets& sensitivity) const {
  if (!traits_.has_values) return;
  for_each_batch(state, [&](const Points& points) {
    loss_.for_each_derivative(
        points, state, [&](const Coefficient& by, std::size_t knot, std::span<double> derivative) {
          batch_.integrate(derivative.data(), scale);
          scatter_sensitivity(batch_, points, by, knot, sensitivity);
        });
  });
}

double RobinTerm::outflow(const State& state, int block, double scale, std::size_t row,
                          ReadingDerivatives* derivatives) const {
  if (block != this->block()) return 0.0;
  double total = 0.0;
  for_each_batch(state, [&](const Points& points) {
    batch_.integrate(loss_.evaluate(points, state, derivatives != nullptr), 1.0);
    total += batch_.total();
    if (derivatives == nullptr) return;
    batch_.integrate(loss_.slopes(), scale);
    for (int lane = 0; lane < batch_.count(); ++lane) {
      for (int a = 0; a < batch_.node_count(); ++a) {
        derivatives->temperature.add(row, batch_.nodes_of(lane)[a], batch_.element_vector(a, lane));
      }
    }
  });
  if (derivatives != nullptr) {
    Triplets by_node;
    add_sensitivity(state, scale, by_node);
    for (const auto& entry : by_node.entries()) {
      derivatives->values.merge(row, entry.column, entry.value);
    }
  }
  return total;
}

}  // namespace backheat
