// With E the emissive power, G = E0 + W (eps (E - E0)) / A, where E0 is that of the surroundings.
// In a closed enclosure any E0 gives the same G. To first order, G changes as if the sides emitted
// the change in q = eps (E - G) at a fixed G, whether that comes from T or from eps.
#include "physics/radiation/enclosure_term.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "physics/constants.hpp"

namespace backheat {
namespace {

double emissive_slope(double t) { return 4.0 * stefan_boltzmann * std::abs(t * t * t); }

Vector per_area(Vector powers, const Vector& areas) {
  for (std::size_t i = 0; i < powers.size(); ++i) powers[i] /= areas[i];
  return powers;
}

}  // namespace

double emissive_power(double temperature) {
  return 0.25 * temperature * emissive_slope(temperature);
}

// One batch of faces, seen from their first or from their second sides.
struct EnclosureTerm::Faces {
  const Surface& surface;
  Batch& batch;
  Points points;
  const double* emissivity;
  std::array<std::int32_t, lanes> sides{};  // -1 for a face without this side
  Vector& scratch;

  double temperature(std::size_t i) const { return points.at.temperature[i]; }
  double excess(std::size_t i, const Vector& irradiation) const {
    return emissive_power(temperature(i)) - irradiation[sides[i % lanes]];
  }
  /// f(i) at the points, or zero where there is no side.
  template <class Integrand>
  const double* tabulate(const Integrand& f) const {
    scratch.resize(batch.size());
    for (std::size_t i = 0; i < scratch.size(); ++i) scratch[i] = sides[i % lanes] < 0 ? 0.0 : f(i);
    return scratch.data();
  }
  const double* loss(const Vector& irradiation) const {
    return tabulate([&](std::size_t i) { return emissivity[i] * excess(i, irradiation); });
  }
  const double* loss_slope(const Vector& irradiation) const {
    return tabulate([&](std::size_t i) {
      return emissivity[i] * emissive_slope(temperature(i)) +
             surface.emissivity.slopes()[i] * excess(i, irradiation);
    });
  }
  /// Integrates the derivative of the loss in each value, and then calls visit(coefficient, knot).
  template <class Visit>
  void for_each_value(const State& state, const Vector& irradiation, double scale,
                      const Visit& visit) const {
    surface.emissivity.for_each_derivative(
        points, state, [&](const Coefficient& by, std::size_t knot, std::span<double> change) {
          batch.integrate(
              tabulate([&](std::size_t i) { return change[i] * excess(i, irradiation); }), scale);
          visit(by, knot);
        });
  }
  /// Calls visit(lane, side, node, entry) for the element vectors last integrated.
  template <class Visit>
  void for_each_entry(const Visit& visit) const {
    for (int lane = 0; lane < batch.count(); ++lane) {
      for (int a = 0; a < batch.node_count() && sides[lane] >= 0; ++a) {
        visit(lane, sides[lane], batch.nodes_of(lane)[a], batch.element_vector(a, lane));
      }
    }
  }
  /// Adds the integral of f over each face to the entry of its side.
  void add_totals(const double* f, std::span<double> totals) const {
    for (int lane = 0; lane < batch.count(); ++lane) {
      for (std::size_t i = lane; i < batch.size() && sides[lane] >= 0; i += lanes) {
        totals[sides[lane]] += batch.weights()[i] * f[i];
      }
    }
  }
};

// The derivatives that pass through the irradiation.
class EnclosureTerm::Exchanges final : public Coupling {
 public:
  explicit Exchanges(const EnclosureTerm& enclosure)
      : enclosure_(enclosure), emissivities_(enclosure.emissivities_) {}

  void apply(std::span<const double> temperature, std::span<const double> values,
             std::span<double> residual) const override {
    Vector emitted(emissivities_.size());
    double ambient = 0.0;
    by_temperature.apply(temperature, emitted);
    if (!values.empty()) {
      by_value.apply(values, emitted);
      ambient_by_value.apply(values, {&ambient, 1});
    }
    comm().sum_each(emitted);
    emitted = per_area(std::move(emitted), areas());
    add_scaled(emitted, -ambient, emissivities_);
    Vector irradiation = spread(emitted);
    for (double& value : irradiation) value += ambient;
    absorbed.apply(irradiation, residual, -1.0);
  }

  void apply_transpose(std::span<const double> residual, std::span<double> temperature,
                       std::span<double> values) const override {
    Vector weights(emissivities_.size());
    absorbed.apply_transpose(residual, weights, -1.0);
    comm().sum_each(weights);
    pull_back(weights, temperature, values);
  }

  /// Adds this rank's share of the derivatives of the sum of weights * irradiation.
  void pull_back(const Vector& weights, std::span<double> temperature,
                 std::span<double> values) const {
    const Vector by_loss = spread(per_area(weights, areas()));
    by_temperature.apply_transpose(by_loss, temperature);
    if (values.empty()) return;
    by_value.apply_transpose(by_loss, values);
    double ambient = 0.0;
    for (std::size_t i = 0; i < weights.size(); ++i) {
      ambient += weights[i] - areas()[i] * emissivities_[i] * by_loss[i];
    }
    if (comm().is_root()) ambient_by_value.apply_transpose({&ambient, 1}, values);
  }

  // Of the power that each side loses at a fixed irradiation.
  Triplets by_temperature;
  Triplets by_value;
  Triplets absorbed;          // by each node, for a unit irradiation of each side
  Triplets ambient_by_value;  // one row, for the emissive power of the surroundings

 private:
  Communicator comm() const { return enclosure_.factors_.comm(); }
  const Vector& areas() const { return enclosure_.factors_.areas(); }
  Vector spread(const Vector& emitted) const {
    return per_area(enclosure_.reflections_.received(emissivities_, emitted), areas());
  }

  const EnclosureTerm& enclosure_;
  Vector emissivities_;
};

EnclosureTerm::EnclosureTerm(const Mesh& mesh, std::string account, std::vector<Surface> surfaces,
                             std::optional<Coefficient> ambient, radiation::ViewFactors factors,
                             bool lumped)
    : Term(std::move(account), -1),
      surfaces_(std::move(surfaces)),
      ambient_(std::move(ambient)),
      factors_(std::move(factors)),
      reflections_(factors_) {
  traits_.has_matrix = traits_.nonlinear = traits_.unsymmetric = traits_.nonlocal = true;
  const auto note = [&](const Coefficient& coefficient) {
    traits_.varies |= coefficient.depends_on(Variable::time);
    traits_.has_values |= coefficient.has_values();
    for (const double breakpoint : coefficient.breakpoints(Variable::time))
      time_breakpoints_.push_back(breakpoint);
  };
  if (ambient_) note(*ambient_);
  for (const Surface& surface : surfaces_) {
    note(surface.emissivity.coefficients()[0]);
    batches_.emplace_back(mesh, surface.block,
                          Batch::Options{.degree = mass_degree(mesh, surface.block),
                                         .positions = surface.emissivity.depends_on_position(),
                                         .lumped = lumped});
  }
  traits_.matrix_varies = traits_.varies;
  traits_.nonlinear_in_parameters = traits_.has_values;
}

bool EnclosureTerm::covers(int block) const {
  return std::ranges::count(surfaces_, block, &Surface::block) > 0;
}

double EnclosureTerm::ambient_power(const State& state) const {
  return ambient_ ? emissive_power(ambient_->at(state)) : 0.0;
}

const Vector& EnclosureTerm::emissivities(const State& state) const {
  irradiate(state);
  return emissivities_;
}

template <class Visit>
void EnclosureTerm::for_each_batch(const State& state, bool with_slopes, const Visit& visit) const {
  Vector temperature;
  Vector scratch;
  for (std::size_t k = 0; k < surfaces_.size(); ++k) {
    const Surface& surface = surfaces_[k];
    Batch& batch = batches_[k];
    temperature.resize(batch.size());
    for (batch.rewind(); batch.next();) {
      batch.interpolate(state.temperature, temperature.data());
      const Points points = points_of(batch, state.time, temperature.data());
      const double* emissivity = surface.emissivity.evaluate(points, state, with_slopes);
      Faces faces{surface, batch, points, emissivity, {}, scratch};
      for (const int which : {0, 1}) {
        for (int lane = 0; lane < lanes; ++lane) {
          faces.sides[lane] = surface.sides[points.element(lane)][which];
        }
        if (std::ranges::max(faces.sides) >= 0) visit(faces);
      }
    }
  }
}

void EnclosureTerm::irradiate(const State& state) const {
  const Vector& areas = factors_.areas();
  const std::size_t size = areas.size();
  Vector sources(2 * size);
  const auto emitted = std::span(sources).first(size);
  const auto absorbing = std::span(sources).last(size);
  for_each_batch(state, false, [&](const Faces& faces) {
    faces.add_totals(faces.emissivity, absorbing);
    faces.add_totals(faces.tabulate([&](std::size_t i) {
      return faces.emissivity[i] * emissive_power(faces.temperature(i));
    }),
                     emitted);
  });
  factors_.comm().sum_each(sources);
  // Counting from the mean leaves no rounding errors to balance at a uniform temperature.
  const double base = ambient_ ? ambient_power(state)
                               : std::reduce(emitted.begin(), emitted.end()) /
                                     std::reduce(absorbing.begin(), absorbing.end(), 1e-300);
  add_scaled(emitted, -base, absorbing);
  const Vector excess = per_area({emitted.begin(), emitted.end()}, areas);
  emissivities_ = per_area({absorbing.begin(), absorbing.end()}, areas);
  sources.push_back(base);
  if (sources == sources_) return;
  sources_ = std::move(sources);
  irradiation_ = per_area(reflections_.received(emissivities_, excess), areas);
  for (double& value : irradiation_) value += base;
}

double EnclosureTerm::add_residual(const State& state, double scale, std::span<double> r) const {
  irradiate(state);
  double total = 0.0;
  for_each_batch(state, false, [&](const Faces& faces) {
    faces.batch.integrate(faces.loss(irradiation_), scale);
    total += faces.batch.total();
    faces.batch.scatter(r);
  });
  return total / scale;
}

void EnclosureTerm::add_matrix(const State& state, double scale, LocalMatrix& matrix) const {
  irradiate(state);
  for_each_batch(state, true, [&](const Faces& faces) {
    faces.batch.integrate_mass(faces.loss_slope(irradiation_), scale);
    faces.batch.scatter(matrix);
  });
}

void EnclosureTerm::add_sensitivity(const State& state, double scale, Triplets& sensitivity) const {
  if (!traits_.has_values) return;
  irradiate(state);
  for_each_batch(state, false, [&](const Faces& faces) {
    faces.for_each_value(state, irradiation_, scale, [&](const Coefficient& by, std::size_t knot) {
      scatter_sensitivity(faces.batch, faces.points, by, knot, sensitivity);
    });
  });
}

std::unique_ptr<EnclosureTerm::Exchanges> EnclosureTerm::linearise(const State& state) const {
  irradiate(state);
  auto exchanges = std::make_unique<Exchanges>(*this);
  for_each_batch(state, true, [&](const Faces& faces) {
    faces.batch.integrate(faces.emissivity, 1.0);
    faces.for_each_entry([&](int, std::size_t side, std::size_t node, double entry) {
      exchanges->absorbed.add(node, side, entry);
    });
    faces.batch.integrate(faces.loss_slope(irradiation_), 1.0);
    faces.for_each_entry([&](int, std::size_t side, std::size_t node, double entry) {
      exchanges->by_temperature.add(side, node, entry);
    });
    faces.for_each_value(state, irradiation_, 1.0, [&](const Coefficient& by, std::size_t knot) {
      faces.for_each_entry([&](int lane, std::size_t side, std::size_t, double entry) {
        exchanges->by_value.merge(side, by.index(faces.points, lane, knot), entry);
      });
    });
  });
  if (ambient_) {
    const double slope = emissive_slope(ambient_->at(state));
    const Points anywhere{{1, state.time}};
    ambient_->for_each_knot(anywhere, state, [&](std::size_t knot, std::span<double> change) {
      exchanges->ambient_by_value.add(0, ambient_->index(anywhere, 0, knot), slope * change[0]);
    });
  }
  return exchanges;
}

std::unique_ptr<Coupling> EnclosureTerm::couple(const State& state) const {
  return linearise(state);
}

double EnclosureTerm::outflow(const State& state, int block, double scale, std::size_t row,
                              ReadingDerivatives* derivatives) const {
  if (!covers(block)) return 0.0;
  irradiate(state);
  Vector losses(factors_.size());
  Vector weights(factors_.size());
  Vector chosen(factors_.size());
  for_each_batch(state, false, [&](const Faces& faces) {
    if (faces.surface.block != block) return;
    faces.add_totals(faces.loss(irradiation_), losses);
    faces.add_totals(faces.emissivity, weights);
    for (const std::int32_t side : faces.sides) {
      if (side >= 0) chosen[side] = 1.0;
    }
  });
  if (derivatives != nullptr) {
    const auto exchanges = linearise(state);
    Vector by_node(state.temperature.size());
    Vector by_value(state.values.size());
    exchanges->by_temperature.apply_transpose(chosen, by_node);
    exchanges->by_value.apply_transpose(chosen, by_value);
    factors_.comm().sum_each(weights);
    backheat::scale(weights, -1.0);
    exchanges->pull_back(weights, by_node, by_value);
    for (std::size_t k = 0; k < by_node.size(); ++k) {
      derivatives->temperature.add(row, k, scale * by_node[k]);
    }
    for (std::size_t k = 0; k < by_value.size(); ++k) {
      derivatives->values.add(row, k, scale * by_value[k]);
    }
  }
  return std::reduce(losses.begin(), losses.end());
}

}  // namespace backheat
