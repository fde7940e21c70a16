#include "inverse/design/placement.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/box_quadratic.hpp"
#include "algebra/random.hpp"

namespace backheat {
namespace {

using Layout = std::vector<std::size_t>;

Matrix inverse_of(Matrix matrix) {
  Matrix inverse = Matrix::identity(matrix.rows());
  if (!solve_positive(std::move(matrix), inverse))
    throw NotConverged("the sensitivities are not finite numbers");
  return inverse;
}

double log_determinant(const Matrix& matrix) {
  double sum = 0.0;
  for (const double value : symmetric_spectrum(matrix).values) sum += std::log(value);
  return sum;
}

// Rows with the same R^T R, and no more of them than columns.
Matrix compressed(const Matrix& rows) {
  if (rows.rows() <= 1) return rows;
  const SingularValues modes = singular_values(rows);
  Matrix result = modes.right.transposed();
  result.scale_rows(modes.values);
  return result.some_rows(0, std::ranges::count_if(modes.values, [&](double value) {
                            return value > 1e-8 * modes.values[0];
                          }));
}

// The candidate outside a layout that improves it most, by the Woodbury identity.
std::size_t best_addition(const Candidates& all, const Layout& layout) {
  const Matrix covariance = all.covariance(layout);
  std::size_t best = 0;
  double most = -HUGE_VAL;
  for (std::size_t c = 0; c < all.rows.size(); ++c) {
    if (std::ranges::count(layout, c) > 0) continue;
    const Matrix& rows = all.rows[c];
    const Matrix spread = product(covariance, rows.transposed());
    Matrix novelty = product(rows, spread);
    add_scaled(novelty, 1.0, Matrix::identity(rows.rows()));
    double gain = 0.0;
    if (all.criterion == PlacementSection::Criterion::volume) {
      gain = log_determinant(novelty);
    } else {
      Matrix weighted = spread;
      weighted.scale_rows(all.shares);
      gain = dot(inverse_of(novelty).values(), transposed_product(spread, weighted).values());
    }
    if (gain <= most) continue;
    most = gain;
    best = c;
  }
  return best;
}

// Replaces each sensor in turn by the best one for its place, until none improves.
double exchange(const Candidates& all, Layout& layout) {
  double least = all.uncertainty(layout);
  for (std::size_t k = 0, kept = 0; kept < layout.size(); k = (k + 1) % layout.size()) {
    Layout trial = layout;
    trial.erase(trial.begin() + static_cast<std::ptrdiff_t>(k));
    trial.insert(trial.begin() + static_cast<std::ptrdiff_t>(k), best_addition(all, trial));
    const double value = trial == layout ? least : all.uncertainty(trial);
    ++kept;
    if (!(value < least - 1e-6 * std::abs(least))) continue;
    least = value;
    layout = std::move(trial);
    kept = 1;
  }
  return least;
}

}  // namespace

Candidates Candidates::of(Misfit& misfit, const Regulariser& regulariser, double weight,
                          std::span<const std::string> names) {
  const Variables& variables = misfit.variables();
  const Communicator comm = misfit.comm();
  const Data& data = misfit.model().data();
  Vector shares = regulariser.masses();
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (variables.family_of(i).is_held) shares[i] = 0.0;
  }
  shares = variables.gathered(shares);
  Candidates all;
  std::vector<std::size_t> sought;
  for (std::size_t i = 0; i < shares.size(); ++i) {
    if (shares[i] == 0.0) continue;
    sought.push_back(i);
    all.shares.push_back(shares[i]);
  }

  Matrix others(misfit.jacobian().rows(), sought.size());
  for (std::size_t j = 0; j < sought.size(); ++j) {
    std::ranges::copy(misfit.jacobian().column(sought[j]), others.column(j).begin());
  }
  std::vector<Vector> taken(names.size());  // row after row, on the root
  for (const Sample& sample : data.samples) {
    const auto name = std::ranges::find(names, data.sensors[sample.sensor].layout.name());
    for (std::size_t j = 0; j < sought.size() && name != names.end() && comm.is_root(); ++j) {
      // Single precision makes mirror images tie, so that the first wins on any number of ranks.
      taken[name - names.begin()].push_back(
          static_cast<float>(std::exchange(others(sample.first, j), 0.0)));
    }
  }
  all.known = transposed_product(comm, others, others);
  add_scaled(all.known, weight,
             principal_part(variables.gathered(regulariser.apply(variables.identity())), sought));
  Vector typical(sought.size());
  for (Vector& entries : taken) {
    comm.broadcast(entries);
    Matrix rows(sought.size(), entries.size() / sought.size());
    rows.values() = std::move(entries);
    rows = rows.transposed();
    for (std::size_t j = 0; j < typical.size(); ++j) {
      typical[j] += dot(rows.column(j), rows.column(j)) / static_cast<double>(names.size());
    }
    all.rows.push_back(compressed(rows));
  }
  // A trace of precision lets layouts be compared before they identify every unknown.
  for (std::size_t j = 0; j < typical.size(); ++j) {
    all.known(j, j) += 1e-8 * (typical[j] + all.known(j, j)) + 1e-8;
  }
  return all;
}

Matrix Candidates::covariance(std::span<const std::size_t> chosen) const {
  Matrix precision = known;
  for (const std::size_t c : chosen)
    add_scaled(precision, 1.0, transposed_product(rows[c], rows[c]));
  return inverse_of(std::move(precision));
}

double Candidates::uncertainty(std::span<const std::size_t> chosen) const {
  const Matrix left = covariance(chosen);
  if (criterion == PlacementSection::Criterion::volume) return log_determinant(left);
  double sum = 0.0;
  for (std::size_t i = 0; i < shares.size(); ++i) sum += shares[i] * left(i, i);
  return sum;
}

std::vector<std::size_t> Candidates::choose(std::size_t count) const {
  // As many starts as about 10^9 operations allow.
  const auto size = static_cast<double>(shares.size());
  double sweep = size * size * size;
  for (const Matrix& one : rows) sweep += static_cast<double>(one.rows()) * (size * size + 2000.0);
  const auto starts =
      static_cast<std::uint64_t>(std::clamp(2e8 / (sweep * static_cast<double>(count)), 1.0, 40.0));
  Layout best;
  double least = HUGE_VAL;
  for (std::uint64_t start = 0; start < starts; ++start) {
    Layout layout;
    for (std::uint64_t draw = scramble(start); layout.size() < count; draw = scramble(draw)) {
      const std::size_t next = start == 0 ? best_addition(*this, layout) : draw % rows.size();
      if (std::ranges::count(layout, next) == 0) layout.push_back(next);
    }
    const double value = exchange(*this, layout);
    if (start > 0 && !(value < least - 1e-6 * std::abs(least))) continue;
    least = value;
    best = std::move(layout);
  }
  std::ranges::sort(best);
  return best;
}

}  // namespace backheat
