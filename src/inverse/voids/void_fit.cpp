#include "inverse/voids/void_fit.hpp"

#include <algorithm>

#include "algebra/box_quadratic.hpp"
#include "inverse/uncertainty/error_bars.hpp"

namespace backheat {
namespace {

struct Tuning {
  // Parts with more values than this stay where the search left them.
  std::int64_t most_singles = 16;
  int most_iterations = 25;
  // A fit ends when a step promises less than this, or for a rough one this share of chi^2.
  double least_gain = 3.0;
  double rough_share = 0.05;
  // A lobe's columns are found again once one of its numbers has moved by this share of its reach.
  double stale_move = 0.5;
  // All are, after a step whose gain misses its promise by this share.
  double kept_promise = 0.15;
  double poor_gain = 0.25;
  double first_damping = 1e-3;
  double damping_factor = 10.0;
  double greatest_damping = 1e3;
  std::size_t columns_at_once = 32;
};
constexpr Tuning tuning;

// The products of the numbers' images with some columns of residuals, over a variance. Collective.
Matrix pulls_on(const std::vector<FitNumber*>& numbers, const Matrix& residuals, double variance,
                Communicator comm) {
  Matrix pulls(numbers.size(), residuals.columns());
  for (std::size_t j = 0; j < pulls.columns(); ++j) {
    for (std::size_t k = 0; k < numbers.size(); ++k)
      pulls(k, j) = dot(*numbers[k]->image, residuals.column(j)) / variance;
  }
  comm.sum_each(pulls.values());
  return pulls;
}

}  // namespace

VoidFit::VoidFit(Misfit& misfit, const Surface& surface, VoidMap& map, bool is_resistance,
                 double noise_variance)
    : misfit_(misfit),
      surface_(surface),
      map_(map),
      sign_(is_resistance ? -1.0 : 1.0),
      noise_variance_(noise_variance),
      start_(misfit.point()) {
  const Variables& variables = misfit.variables();
  const Communicator comm = misfit.comm();
  std::vector<std::array<double, 4>> own;  // the place, the value and the bounds
  for (const UnknownPart& part : variables.unknowns().parts()) {
    if (part.is_uncertain_input() || part.value.is_field() ||
        part.total_count > tuning.most_singles)
      continue;
    for (std::size_t i = part.owned_offset; i < part.owned_offset + part.owned_count; ++i) {
      own.push_back({static_cast<double>(variables.first_owned() + i), start_[i],
                     variables.lower()[i], variables.upper()[i]});
    }
  }
  for (const auto& [place, value, lower, upper] : comm.all_gather(own)) {
    single_places_.push_back(static_cast<std::size_t>(place));
    singles_.push_back({.value = value, .reach = Variables::reach, .lower = lower, .upper = upper});
  }
}

std::vector<FitNumber*> VoidFit::numbers() {
  std::vector<FitNumber*> all;
  for (auto* list : {&map_.terms, &singles_}) {
    for (FitNumber& number : *list) all.push_back(&number);
  }
  for (Lobe& lobe : map_.lobes) {
    for (FitNumber& number : lobe.numbers) all.push_back(&number);
  }
  return all;
}

Vector VoidFit::point() const {
  const Variables& variables = misfit_.variables();
  Vector x = start_;
  const Vector logarithms = map_.log_conductances();
  for (std::size_t i = 0; i < logarithms.size(); ++i) {
    const std::size_t owned = surface_.cells()[i].owned;
    const Variables::Family& family = variables.family_of(owned);
    const double logarithm = sign_ * logarithms[i] - std::log(family.scale);
    x[owned] = family.is_logarithmic ? logarithm : std::exp(logarithm);
  }
  for (std::size_t k = 0; k < singles_.size(); ++k) {
    const std::size_t owned = single_places_[k] - variables.first_owned();
    if (owned < x.size()) x[owned] = singles_[k].value;
  }
  return x;
}

const Vector& VoidFit::slopes_by_cell() {
  by_cell_ = by_cell(Matrix(misfit_.residual())).values();
  scale(by_cell_, 1.0 / std::sqrt(noise_variance_));
  return by_cell_;
}

Matrix VoidFit::by_cell(Matrix residuals) {
  const Matrix gradients = misfit_.apply_transpose(unexplained(std::move(residuals)));
  Matrix result(surface_.cells().size(), gradients.columns());
  for (std::size_t j = 0; j < result.columns(); ++j) {
    for (std::size_t i = 0; i < result.rows(); ++i) {
      const std::size_t owned = surface_.cells()[i].owned;
      result(i, j) = slope_of_variable(owned) * gradients(owned, j) / std::sqrt(noise_variance_);
    }
  }
  return result;
}

double VoidFit::slope_of_variable(std::size_t owned) const {
  return sign_ *
         (misfit_.variables().family_of(owned).is_logarithmic ? 1.0 : misfit_.point()[owned]);
}

void VoidFit::for_each_slopes(
    const std::vector<bool>& wanted,
    const std::function<void(std::size_t, const VoidMap::Slopes&)>& visit) const {
  for (std::size_t k = 0; k < map_.terms.size(); ++k) {
    if (wanted[k]) visit(k, map_.slopes_of_term(k));
  }
  auto next = wanted.begin() + static_cast<std::ptrdiff_t>(first_of_lobes());
  for (const Lobe& lobe : map_.lobes) {
    const auto first = std::exchange(next, next + std::ssize(lobe.numbers));
    if (std::count(first, next, true) == 0) continue;
    std::size_t k = first - wanted.begin();
    for (const VoidMap::Slopes& slopes : map_.slopes_of(lobe)) {
      if (wanted[k]) visit(k, slopes);
      ++k;
    }
  }
}

void VoidFit::find_images(const std::vector<bool>& is_active) {
  const std::vector<FitNumber*> all = numbers();
  std::vector<bool> wanted(all.size());
  for (std::size_t k = 0; k < all.size(); ++k) wanted[k] = is_active[k] && !all[k]->image;
  std::vector<FitNumber*> waiting;
  Matrix directions(start_.size(), 0);
  const auto flush = [&] {
    if (waiting.empty()) return;
    const Matrix images = misfit_.apply(std::exchange(directions, Matrix(start_.size(), 0)));
    for (std::size_t j = 0; j < waiting.size(); ++j)
      waiting[j]->image = std::make_shared<Vector>(images.some_columns(j, 1).values());
    waiting.clear();
  };
  const auto add = [&](std::size_t k, Vector direction) {
    directions.append(Matrix(std::move(direction)));
    waiting.push_back(all[k]);
    if (waiting.size() == tuning.columns_at_once) flush();
  };
  for (std::size_t k = 0; k < singles_.size(); ++k) {
    if (!wanted[map_.terms.size() + k]) continue;
    Vector direction(start_.size());
    const std::size_t owned = single_places_[k] - misfit_.variables().first_owned();
    if (owned < direction.size()) direction[owned] = 1.0;
    add(map_.terms.size() + k, std::move(direction));
  }
  for_each_slopes(wanted, [&](std::size_t k, const VoidMap::Slopes& slopes) {
    Vector direction(start_.size());
    for (std::size_t i = 0; i < slopes.cells.size(); ++i) {
      const std::size_t owned = surface_.cells()[slopes.cells[i]].owned;
      direction[owned] = slope_of_variable(owned) * slopes.of_log_conductance[i];
    }
    add(k, std::move(direction));
  });
  flush();
}

void VoidFit::forget_images(bool of_all) {
  for (Lobe& lobe : map_.lobes) {
    bool has_moved = false;
    for (std::size_t k = 0; k < std::min(lobe.imaged.size(), lobe.numbers.size()); ++k) {
      has_moved |= std::abs(lobe.numbers[k].value - lobe.imaged[k]) >
                   tuning.stale_move * lobe.numbers[k].reach;
    }
    if (has_moved || of_all) lobe.imaged.clear();
    for (std::size_t k = 0; k < lobe.numbers.size(); ++k) {
      if (has_moved) lobe.numbers[k].image.reset();
      if (k == lobe.imaged.size()) lobe.imaged.push_back(lobe.numbers[k].value);
    }
  }
  if (of_all) {
    for (FitNumber* number : numbers()) number->image.reset();
  }
}

Matrix VoidFit::hessian(const std::vector<bool>& is_active, double variance) {
  find_images(is_active);
  const std::vector<FitNumber*> all = numbers();
  Matrix images(misfit_.residual().size(), all.size());
  for (std::size_t k = 0; k < all.size(); ++k) {
    if (is_active[k]) std::ranges::copy(*all[k]->image, images.column(k).begin());
  }
  Matrix result = transposed_product(misfit_.comm(), images, images);
  scale(result.values(), 1.0 / variance);
  // A number that nothing sees gets a prior far wider than any step.
  constexpr double vague = 100.0;
  for (std::size_t k = 0; k < all.size(); ++k)
    result(k, k) += std::pow(std::min(all[k]->deviation, vague * all[k]->reach), -2);
  return result;
}

Vector VoidFit::gradient(const std::vector<bool>& is_active, double variance) {
  const Vector by_variable = misfit_.gradient();
  by_cell_.clear();
  for (const SurfaceCell& cell : surface_.cells())
    by_cell_.push_back(slope_of_variable(cell.owned) * by_variable[cell.owned] / noise_variance_);
  const std::vector<FitNumber*> all = numbers();
  Vector result(all.size());
  for_each_slopes(is_active, [&](std::size_t k, const VoidMap::Slopes& slopes) {
    result[k] = noise_variance_ * share_of_slope(slopes);
  });
  for (std::size_t k = 0; k < singles_.size(); ++k) {
    const std::size_t owned = single_places_[k] - misfit_.variables().first_owned();
    if (owned < by_variable.size()) result[map_.terms.size() + k] = by_variable[owned];
  }
  misfit_.comm().sum_each(result);
  for (std::size_t k = 0; k < all.size(); ++k) {
    result[k] = is_active[k] ? result[k] / variance +
                                   (all[k]->value - all[k]->mean) / std::pow(all[k]->deviation, 2)
                             : 0.0;
  }
  return result;
}

double VoidFit::share_of_slope(const VoidMap::Slopes& slopes) const {
  double sum = 0.0;
  for (std::size_t i = 0; i < slopes.cells.size(); ++i)
    sum += by_cell_[slopes.cells[i]] * slopes.of_log_conductance[i];
  return sum;
}

double VoidFit::promise_of(const VoidMap::Slopes& slopes, const FitNumber& like) const {
  const Communicator comm = misfit_.comm();
  const double curvature = like.image ? dot(comm, *like.image, *like.image) / noise_variance_ : 0.0;
  const double slope = comm.sum(share_of_slope(slopes));
  return curvature > 0.0 ? slope * slope / curvature : 0.0;
}

double VoidFit::objective(double variance) {
  double sum = misfit_.chi2() / variance;
  for (const FitNumber* number : numbers())
    sum += std::pow((number->value - number->mean) / number->deviation, 2);
  return sum;
}

void VoidFit::minimise(double clutter, bool is_rough) {
  const double variance = noise_variance_ * clutter * clutter;
  const std::vector<FitNumber*> all = numbers();
  std::vector<bool> is_active(all.size(), !is_rough);
  is_active[0] = true;
  std::size_t first = first_of_lobes();
  for (const Lobe& lobe : map_.lobes) {
    for (std::size_t k = 0; k < std::min<std::size_t>(lobe.numbers.size(), Lobe::first_harmonic);
         ++k) {
      if (k != Lobe::log_contrast) is_active[first + k] = true;
    }
    first += lobe.numbers.size();
  }
  misfit_.visit(point());
  double damping = 0.0;
  bool is_fresh = false;  // all the images are of this point
  for (int iteration = 0;; ++iteration) {
    forget_images(false);
    const Vector slope = gradient(is_active, variance);
    const double before = objective(variance);
    Vector start;
    Vector lower;
    Vector upper;
    for (const FitNumber* number : all) {
      start.push_back(number->value);
      lower.push_back(std::clamp(number->lower - number->value, -number->reach, 0.0));
      upper.push_back(std::clamp(number->upper - number->value, 0.0, number->reach));
    }
    while (true) {
      const Matrix curvature = hessian(is_active, variance);
      Matrix damped = curvature;
      for (std::size_t k = 0; k < all.size(); ++k) damped(k, k) *= 1.0 + damping;
      const Vector step = minimise_in_box(damped, slope, lower, upper);
      const double promise = -2.0 * dot(slope, step) - dot(step, product(curvature, step));
      const double enough =
          std::max(tuning.least_gain, is_rough ? tuning.rough_share * before : 0.0);
      if (!(promise > enough) || iteration == tuning.most_iterations ||
          damping > tuning.greatest_damping)
        return;
      const Vector x = misfit_.point();
      for (std::size_t k = 0; k < all.size(); ++k) all[k]->value = start[k] + step[k];
      double gain = -HUGE_VAL;
      try {
        misfit_.visit(point());
        gain = before - objective(variance);
      } catch (const NotConverged&) {
        // A point without a solution is refused like any step that does not gain.
      }
      const bool is_poor = !(gain > tuning.poor_gain * promise);
      if (gain <= 0.0) {
        for (std::size_t k = 0; k < all.size(); ++k) all[k]->value = start[k];
        misfit_.visit(x);
      }
      if (!is_poor) {
        damping /= tuning.damping_factor;
      } else if (is_fresh) {
        damping = std::max(tuning.first_damping, tuning.damping_factor * damping);
      }
      if (gain > 0.0) is_fresh = false;
      if (!is_fresh && !(std::abs(gain - promise) < tuning.kept_promise * promise)) {
        forget_images(true);
        is_fresh = true;
      }
      if (gain <= 0.0) continue;
      break;
    }
  }
}

Matrix VoidFit::unexplained(Matrix residuals) {
  const std::vector<FitNumber*> all = numbers();
  Matrix curvature = hessian(std::vector<bool>(all.size(), true), noise_variance_);
  Matrix moves = pulls_on(all, residuals, noise_variance_, misfit_.comm());
  if (!solve_positive(std::move(curvature), moves)) return residuals;
  for (std::size_t j = 0; j < moves.columns(); ++j) {
    for (std::size_t k = 0; k < all.size(); ++k)
      add_scaled(residuals.column(j), -moves(k, j), *all[k]->image);
  }
  return residuals;
}

Matrix VoidFit::covariance(double clutter) {
  const double variance = noise_variance_ * clutter * clutter;
  const std::vector<FitNumber*> all = numbers();
  Matrix curvature = hessian(std::vector<bool>(all.size(), true), variance);
  Matrix inverse = Matrix::identity(all.size());
  if (!solve_positive(std::move(curvature), inverse))
    throw NotConverged("the sensitivities of the voids are not finite numbers");
  const Matrix inputs = input_responses(misfit_);
  if (inputs.columns() == 0) return inverse;
  const Matrix moves = product(inverse, pulls_on(all, inputs, variance, misfit_.comm()));
  add_scaled(inverse, 1.0, product(moves, moves.transposed()));
  return inverse;
}

}  // namespace backheat
