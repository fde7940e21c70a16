// With r^2 the reflectivities and H the irradiation, u = r H solves the positive definite system
// (A - r S r) u = r S e, and the power received is A H = S (e + r u).
#include "physics/radiation/reflections.hpp"

#include <algorithm>
#include <cmath>

#include "parallel/error.hpp"

namespace backheat::radiation {
namespace {

// Up to this size every rank can hold a few whole matrices.
constexpr std::size_t most_to_invert = 2500;

Vector times(Vector a, std::span<const double> b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] *= b[i];
  return a;
}

}  // namespace

Vector Reflections::received(const Vector& emissivities, std::span<const double> emitted) {
  const Communicator comm = factors_.comm();
  const std::size_t size = factors_.size();
  if (emissivities != emissivities_) {
    emissivities_ = roots_ = emissivities;
    for (double& root : roots_) root = std::sqrt(std::clamp(1.0 - root, 0.0, 1.0));
    columns_.reset();
    products_ = 0;
  }
  if (!columns_ && size <= most_to_invert && products_ > 200 + size) invert();
  if (!columns_) return iterate(emitted);
  const Vector own = transposed_product(*columns_, emitted);
  Vector powers(size);
  for (std::size_t k = 0; k < own.size(); ++k) powers[k * comm.size() + comm.rank()] = own[k];
  comm.sum_each(powers);
  return powers;
}

// Conjugate gradients, preconditioned with A.
Vector Reflections::iterate(std::span<const double> emitted) {
  constexpr double tolerance = 1e-13;
  constexpr int most_iterations = 2000;
  const Vector& areas = factors_.areas();
  Vector inverse_areas = areas;
  for (double& area : inverse_areas) area = 1.0 / area;
  Vector powers = factors_.apply(emitted);
  Vector residual = times(powers, roots_);
  Vector direction = times(residual, inverse_areas);
  double square = backheat::dot(residual, direction);
  const double goal = tolerance * tolerance * square;
  for (int k = 0; k < most_iterations && factors_.comm().any(square > goal); ++k, ++products_) {
    const Vector reflected = factors_.apply(times(direction, roots_));
    const Vector image = difference(times(direction, areas), times(reflected, roots_));
    const double length = square / backheat::dot(direction, image);
    add_scaled(powers, length, reflected);
    add_scaled(residual, -length, image);
    const Vector scaled = times(residual, inverse_areas);
    const double before = std::exchange(square, backheat::dot(residual, scaled));
    scale(direction, square / before);
    add_scaled(direction, 1.0, scaled);
  }
  if (factors_.comm().any(square > 1e8 * goal)) {
    throw NotConverged("the reflections in an enclosure do not die away; raise its emissivities");
  }
  return powers;
}

void Reflections::invert() {
  const Communicator comm = factors_.comm();
  const std::size_t size = factors_.size();
  const Matrix exchange = factors_.whole();
  Matrix system = exchange;
  system.scale_rows(roots_);
  Matrix own(size, 0);
  for (std::size_t j = 0; j < size; ++j) {
    scale(system.column(j), -roots_[j]);
    system(j, j) += factors_.areas()[j];
    if (static_cast<int>(j % comm.size()) == comm.rank()) own.append(exchange.some_columns(j, 1));
  }
  Matrix reflected = own;
  reflected.scale_rows(roots_);
  products_ = 0;
  // A closed cavity of perfect mirrors is singular.
  if (comm.any(!solve_positive(std::move(system), reflected))) return;
  reflected.scale_rows(roots_);
  add_scaled(own, 1.0, product(exchange, reflected));
  columns_ = std::move(own);
}

}  // namespace backheat::radiation
