#include "inverse/problem/regulariser.hpp"

#include <algorithm>
#include <cmath>

#include "algebra/preconditioners.hpp"

namespace backheat {
namespace {

// A trace of size in a smoothness penalty makes it definite without pulling on the mean.
constexpr double trace_of_size = 1e-6;
// Total variation is rounded off below this gradient: a hundredth of the scale over the extent.
constexpr double least_gradient = 1e-2;

// Each knot's share of the span, as the trapezoidal rule has it.
Vector shares_of(const std::vector<double>& knots) {
  Vector shares(std::max<std::size_t>(1, knots.size()), knots.size() < 2 ? 1.0 : 0.0);
  for (std::size_t k = 1; k < knots.size(); ++k) {
    const double half = 0.5 * (knots[k] - knots[k - 1]) / (knots.back() - knots.front());
    shares[k - 1] += half;
    shares[k] += half;
  }
  return shares;
}

// The total measure of a part's parameter cells, and the diagonal of the box around them.
std::array<double, 2> size_of(const UnknownPart& part, Communicator comm) {
  double measure = 0.0;
  std::array<double, 6> box{};
  box.fill(-HUGE_VAL);
  for (const ParameterCell& site : part.parameter_cells) {
    measure += site.measure;
    for (int x = 0; x < 3; ++x) {
      box[x] = std::max(box[x], site.position[x]);
      box[3 + x] = std::max(box[3 + x], -site.position[x]);
    }
  }
  // Centres stop half a site short of each edge.
  double pitch = 0.0;
  for (const Link& link : part.links) pitch = std::max(pitch, link.distance);
  comm.max_each(box);
  return {part.distributed ? comm.sum(measure) : measure,
          std::hypot(box[0] + box[3], box[1] + box[4], box[2] + box[5]) + comm.max(pitch)};
}

}  // namespace

Regulariser::Regulariser(const Variables& variables, const InverseSection& settings)
    : variables_(variables),
      comm_(variables.comm()),
      is_variation_(settings.regularization == "total-variation"),
      covered_(variables.size()),
      masses_(variables.size()),
      size_weights_(variables.size()) {
  const auto size = static_cast<PetscInt>(variables.size());
  const auto total = static_cast<PetscInt>(variables.total_size());
  std::vector<PetscInt> counts(size, 1);
  for (const UnknownPart& part : variables.unknowns().parts()) {
    if (part.owned_count == 0) continue;
    std::vector<PetscInt> links(part.parameter_cells.size(), 5);
    for (const Link& link : part.links) ++links[link.site];
    for (std::size_t i = 0; i < part.owned_count; ++i) {
      counts[part.owned_offset + i] = links[i / part.per_cell()];
    }
  }
  std::vector<PetscInt> near = counts;
  for (PetscInt& count : near) count = std::min(count, size);
  for (PetscInt& count : counts) count = std::min(count, total - size);
  check(MatCreateAIJ(comm_.raw(), size, size, total, total, 0, near.data(), 0, counts.data(),
                     links_.out()));
  for (const UnknownPart& part : variables.unknowns().parts()) add_part(part, settings);
  check(MatAssemblyBegin(links_, MAT_FINAL_ASSEMBLY));
  check(MatAssemblyEnd(links_, MAT_FINAL_ASSEMBLY));
  check(MatCreateVecs(links_, in_.out(), nullptr));
  assemble(links_);
}

void Regulariser::add_part(const UnknownPart& part, const InverseSection& settings) {
  const std::string& kind = settings.regularization;
  const bool is_chosen = kind != "auto";
  const bool in_space = part.dimension > 0 && (part.value.is_field() || is_chosen);
  const bool in_temperature = is_chosen && part.temperatures.size() > 1;
  const bool is_covered = kind != "none" && !part.is_uncertain_input() &&
                          (kind == "size" || in_space || in_temperature || part.times.size() > 1);
  const bool has_links = is_covered && kind != "size";
  is_active_ |= is_covered;
  is_solid_ |= has_links && in_space && part.dimension + (part.times.empty() ? 0 : 1) > 2;

  const auto [measure, extent] = size_of(part, comm_);
  const Vector time_shares = shares_of(part.times);
  const Vector temperature_shares = shares_of(part.temperatures);
  const std::size_t per_cell = part.per_cell();
  const std::size_t stride = part.temperature_count();
  const std::vector<std::size_t> starts =
      comm_.all_gather(std::vector{variables_.first_owned() + part.owned_offset});
  const auto add = [&](std::size_t index, std::size_t other, double weight) {
    check(MatSetValue(links_, static_cast<PetscInt>(starts[comm_.rank()] + index),
                      static_cast<PetscInt>(other), weight, ADD_VALUES));
  };
  const auto add_along = [&](std::size_t index, std::size_t k, const std::vector<double>& knots,
                             std::size_t step, double across) {
    const std::size_t own = starts[comm_.rank()] + index;
    const double span = knots.back() - knots.front();
    if (k > 0) add(index, own - step, across * span / (knots[k] - knots[k - 1]));
    if (k + 1 < knots.size()) add(index, own + step, across * span / (knots[k + 1] - knots[k]));
  };
  for (std::size_t i = 0; i < part.owned_count; ++i) {
    const double share =
        measure > 0.0 ? std::max(part.parameter_cells[i / per_cell].measure / measure, 1e-30) : 1.0;
    const std::size_t t = i % per_cell / stride;
    const std::size_t k = i % stride;
    const std::size_t owned = part.owned_offset + i;
    masses_[owned] = share * time_shares[t] * temperature_shares[k];
    covered_[owned] = is_covered ? 1.0 : 0.0;
    size_weights_[owned] = covered_[owned] * masses_[owned] * (has_links ? trace_of_size : 1.0);
    add(i, starts[comm_.rank()] + i, 0.0);
    if (!has_links) continue;
    if (part.times.size() > 1) add_along(i, t, part.times, stride, share * temperature_shares[k]);
    if (in_temperature) add_along(i, k, part.temperatures, 1, share * time_shares[t]);
  }
  if (!has_links || !in_space || part.owned_count == 0) return;
  for (const Link& link : part.links) {
    const double weight = link.area / link.distance * extent * extent / measure;
    for (std::size_t knot = 0; knot < per_cell; ++knot) {
      add(link.site * per_cell + knot, starts[link.other_rank] + link.other * per_cell + knot,
          weight * time_shares[knot / stride] * temperature_shares[knot % stride]);
    }
  }
}

// P = diag(row sums + size) - weights
void Regulariser::assemble(Mat weights) {
  Vector diagonal = times(weights, Vector(masses_.size(), 1.0));
  double largest = 1.0;
  for (std::size_t i = 0; i < diagonal.size(); ++i) {
    diagonal[i] += size_weights_[i];
    largest = std::max(largest, diagonal[i] / masses_[i]);
  }
  largest_ratio_ = comm_.max(largest);
  check(MatDuplicate(weights, MAT_COPY_VALUES, penalty_.out()));
  check(MatScale(penalty_, -1.0));
  assign(in_, diagonal);
  check(MatDiagonalSet(penalty_, in_, ADD_VALUES));
  solvers_.clear();
}

Vector Regulariser::roughness(const Vector& x) const {
  const Vector d = difference(x, variables_.guess());
  Vector squares = d;
  for (double& value : squares) value *= value;
  const Vector sums = times(links_, Vector(d.size(), 1.0));
  const Vector firsts = times(links_, d);
  Vector result = times(links_, squares);
  for (std::size_t i = 0; i < d.size(); ++i) {
    // Half of the sum over neighbours j of weight (d_i - d_j)^2
    const double half = 0.5 * (result[i] - 2.0 * d[i] * firsts[i] + squares[i] * sums[i]);
    result[i] = std::max(0.0, half) / masses_[i];
  }
  return result;
}

double Regulariser::value(const Vector& x) const {
  const Vector d = difference(x, variables_.guess());
  if (!is_variation_) return dot(comm_, d, half_gradient(x));
  const Vector rough = roughness(x);
  double sum = 0.0;
  for (std::size_t i = 0; i < d.size(); ++i) {
    sum +=
        2.0 * masses_[i] * (std::sqrt(rough[i] + least_gradient * least_gradient) - least_gradient);
    sum += size_weights_[i] * d[i] * d[i];
  }
  return comm_.sum(sum);
}

// Lagged diffusivity: each link's weight is divided by the mean gradient at its two ends.
void Regulariser::linearise(const Vector& x) {
  if (!is_variation_) return;
  Vector factors = roughness(x);
  for (double& factor : factors) factor = 1.0 / std::sqrt(factor + least_gradient * least_gradient);
  weigh_links(factors);
}

void Regulariser::weigh_links(const Vector& factors) {
  assign(in_, factors);
  check(VecScale(in_, 0.5));
  Handle<Mat> by_row;
  Handle<Mat> by_column;
  check(MatDuplicate(links_, MAT_COPY_VALUES, by_row.out()));
  check(MatDuplicate(links_, MAT_COPY_VALUES, by_column.out()));
  check(MatDiagonalScale(by_row, in_, nullptr));
  check(MatDiagonalScale(by_column, nullptr, in_));
  check(MatAXPY(by_row, 1.0, by_column, SAME_NONZERO_PATTERN));
  assemble(by_row);
}

Matrix Regulariser::apply(const Matrix& directions) const { return times(penalty_, directions); }

Vector Regulariser::half_gradient(const Vector& x) const {
  return times(penalty_, difference(x, variables_.guess()));
}

Matrix Regulariser::solve_shifted(double shift, const Matrix& block) {
  Handle<KSP>& solver = solvers_[shift];
  if (solver == nullptr) {
    Handle<Mat> shifted;
    check(MatDuplicate(penalty_, MAT_COPY_VALUES, shifted.out()));
    Vector diagonal = masses_;
    for (std::size_t i = 0; i < diagonal.size(); ++i)
      diagonal[i] *= covered_[i] > 0.0 ? shift : 1.0;
    assign(in_, diagonal);
    check(MatDiagonalSet(shifted, in_, ADD_VALUES));
    solver =
        make_preconditioner(shifted, is_too_large_to_factor(variables_.total_size(), is_solid_));
  }
  Matrix result = solved(solver, block);
  result.scale_rows(covered_);
  return result;
}

}  // namespace backheat
