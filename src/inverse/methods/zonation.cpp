#include "inverse/methods/zonation.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

namespace backheat {
namespace {

constexpr std::size_t most_candidates = 24;
constexpr int most_cuts = 200;

bool is_adaptive(const UnknownPart& part) {
  return part.value.unknown && part.value.unknown->space == Unknown::Space::adaptive;
}

// Rounded, so that the cuts of a symmetric problem tie on any number of ranks.
double rounded(double value) {
  int exponent = 0;
  const double digits = std::round(std::ldexp(std::frexp(value, &exponent), 20));
  return std::ldexp(digits, exponent - 20);
}

double extent_of(const Partition& partition) {
  double extent = 0.0;
  for (const Partition::Cell& cell : partition.cells) {
    for (int x = 0; x < 3; ++x) {
      extent = std::max(extent, std::abs(cell.place[x] - partition.cells[0].place[x]));
    }
  }
  return extent;
}

}  // namespace

bool Zonation::is_needed(const Unknowns& unknowns) {
  // The parts of a ZonedModel have no dimension.
  return std::ranges::any_of(unknowns.parts(), [](const UnknownPart& part) {
    return is_adaptive(part) && part.dimension > 0;
  });
}

Zonation::Zonation(Model& model, const InverseSection& settings, Log& log)
    : model_(model), settings_(settings), log_(log), fit_settings_(settings) {
  fit_settings_.max_iterations.reset();
  if (settings.regularization == "smoothness" || settings.regularization == "total-variation") {
    log.warn(
        "Adaptive zones are not smoothed; inverse.regularization acts only on other unknowns.");
  }
}

std::vector<Partition> Zonation::first_partitions(const Vector& values, bool is_continued) const {
  std::vector<Partition> partitions;
  for (const UnknownPart& part : model_.unknowns().parts()) {
    if (!is_adaptive(part)) continue;
    Partition& partition = partitions.emplace_back(Partition::whole(part, model_.comm()));
    if (!is_continued) continue;
    const Matrix all = partition.gathered(values, model_.comm());
    std::map<Vector, std::size_t> zones;
    for (std::size_t c = 0; c < all.columns(); ++c) {
      partition.cells[c].zone =
          zones.try_emplace(all.some_columns(c, 1).values(), zones.size()).first->second;
    }
    partition.zone_count = zones.size();
  }
  return partitions;
}

// Returns the fit with the values of the parameter cells.
Estimate Zonation::fit(std::vector<Partition> partitions, const Estimate& from, bool is_final) {
  constexpr double rough_tolerance = 0.1;
  fit_settings_.tolerance = is_final ? settings_.tolerance : rough_tolerance;
  inversion_.reset();
  quiet_ = Log();
  zoned_ = std::make_unique<ZonedModel>(model_, std::move(partitions));
  inversion_ = std::make_unique<Inversion>(*zoned_, fit_settings_, quiet_);
  inversion_->set_poll(poll_);
  Estimate found = inversion_->solve({.values = zoned_->means(from.values), .weight = from.weight});
  found.values = zoned_->spread(Matrix(found.values)).values();
  return found;
}

Vector Zonation::weighted_gradient() {
  Vector weights = inversion_->misfit().residual();
  weights.resize(model_.data().noise.size());  // no zone has a prior
  for (std::size_t i = 0; i < weights.size(); ++i) weights[i] /= model_.data().noise[i];
  return model_.apply_transpose(Matrix(weights)).values();
}

// The indicator of a cut is half the difference between the sums of the gradient on its two sides.
std::vector<Zonation::Cut> Zonation::candidates() {
  const Vector gradient = weighted_gradient();
  std::vector<Cut> all;
  for (std::size_t p = 0; p < zoned_->partitions().size(); ++p) {
    const Partition& partition = zoned_->partitions()[p];
    const auto& cells = partition.cells;
    const Matrix slopes = partition.gathered(gradient, model_.comm());
    const double least_gap = 1e-6 * extent_of(partition);
    const double unit = std::ranges::find(inversion_->misfit().variables().families(),
                                          partition.part->path(), &Variables::Family::path)
                            ->scale;
    std::vector<std::vector<std::size_t>> zones(partition.zone_count);
    for (std::size_t c = 0; c < cells.size(); ++c) zones[cells[c].zone].push_back(c);
    for (std::size_t turn = 0; turn < 3 * zones.size(); ++turn) {
      std::vector<std::size_t>& members = zones[turn / 3];
      const int axis = static_cast<int>(turn % 3);
      std::ranges::stable_sort(members, {}, [&](std::size_t c) { return cells[c].place[axis]; });
      Vector across(slopes.rows());
      for (const std::size_t c : members) add_scaled(across, 0.5, slopes.column(c));
      std::vector<Cut> cuts;
      for (std::size_t k = 0; k + 1 < members.size(); ++k) {
        add_scaled(across, -1.0, slopes.column(members[k]));
        const Partition::Cell& below = cells[members[k]];
        const Partition::Cell& above = cells[members[k + 1]];
        if (above.place[axis] - below.place[axis] <= least_gap) continue;
        cuts.push_back({p, turn / 3, axis, 0.5 * (below.place[axis] + above.place[axis]),
                        0.5 * (below.position[axis] + above.position[axis]), across,
                        rounded(unit * std::sqrt(dot(across, across)))});
      }
      // Between elements there are planes without number, and neighbouring ones are alike.
      std::ranges::stable_sort(cuts, std::greater(), &Cut::indicator);
      cuts.resize(std::min<std::size_t>(cuts.size(), partition.part->distributed ? 1 : 3));
      all.insert(all.end(), cuts.begin(), cuts.end());
    }
  }
  std::ranges::stable_sort(all, std::greater(), &Cut::indicator);
  all.resize(std::min(all.size(), most_candidates));
  return all;
}

Vector Zonation::gains_of(const std::vector<Cut>& cuts) {
  const Communicator comm = model_.comm();
  Misfit& misfit = inversion_->misfit();
  Matrix steps(model_.unknowns().owned_size(), cuts.size());
  for (std::size_t j = 0; j < cuts.size(); ++j) {
    const Cut& cut = cuts[j];
    const Partition& partition = zoned_->partitions()[cut.partition];
    const std::size_t knots = cut.slopes.size();
    for (std::size_t i = 0; i < partition.part->owned_count; ++i) {
      const Partition::Cell& cell = partition.cells[partition.owned[i / knots]];
      if (cell.zone != cut.zone) continue;
      steps(partition.part->owned_offset + i, j) =
          (cell.place[cut.axis] > cut.place ? 1.0 : -1.0) * cut.slopes[i % knots];
    }
  }
  Matrix changes = model_.apply(steps);
  Vector weights = model_.data().noise;
  for (double& weight : weights) weight = 1.0 / weight;
  changes.scale_rows(weights);
  Matrix responses(misfit.residual().size(), changes.columns());
  responses.set_rows(0, changes);
  // The other values would adjust too, which leaves only what they cannot mimic.
  if (misfit.jacobian_is_affordable()) {
    Matrix others = misfit.jacobian();
    const Variables& variables = misfit.variables();
    Vector is_free;
    for (std::size_t i = 0; i < variables.size(); ++i) {
      const double x = misfit.point()[i];
      is_free.push_back(x > variables.lower()[i] && x < variables.upper()[i] ? 1.0 : 0.0);
    }
    is_free = variables.gathered(is_free);
    for (std::size_t j = 0; j < is_free.size(); ++j) scale(others.column(j), is_free[j]);
    const ReducedProblem normal{.curvature = transposed_product(comm, others, others),
                                .penalty = Matrix(is_free.size(), is_free.size())};
    Matrix amounts = transposed_product(comm, others, responses);
    if (solve_positive(normal.hessian(0.0, 1e-8), amounts)) {
      add_scaled(responses, -1.0, product(others, amounts));
    }
  }
  Vector gains = transposed_product(comm, responses, misfit.residual());
  for (std::size_t j = 0; j < gains.size(); ++j) {
    const double square = dot(comm, responses.column(j), responses.column(j));
    gains[j] = square > 0.0 ? rounded(gains[j] * gains[j] / square) : 0.0;
  }
  return gains;
}

// Noise alone lets the best of many cuts gain several times its variance.
double Zonation::least_gain() {
  const Misfit& misfit = inversion_->misfit();
  const double variance = misfit.chi2() / misfit.data_count();
  const bool is_known = model_.data().has_noise;
  return std::max(is_known ? 4.0 : 2.0 * std::log(misfit.data_count()) * variance,
                  is_known && variance < 1.5 ? 0.0 : 0.003 * misfit.chi2());
}

// The best of the cuts whose indicators are within 80% of the largest, or failing those, of all.
std::optional<Zonation::Cut> Zonation::best_cut() {
  const std::vector<Cut> cuts = candidates();
  const auto middle = std::ranges::find_if(
      cuts, [&](const Cut& cut) { return cut.indicator < 0.8 * cuts[0].indicator; });
  for (const auto& some : {std::vector(cuts.begin(), middle), std::vector(middle, cuts.end())}) {
    if (some.empty()) continue;
    const Vector gains = gains_of(some);
    const auto best = std::ranges::max_element(gains);
    if (*best > least_gain()) return some[best - gains.begin()];
  }
  return std::nullopt;
}

Estimate Zonation::solve(Estimate estimate,
                         const std::function<void(const Estimate&)>& on_iteration) {
  const bool is_continued = model_.comm().any(!estimate.values.empty());
  if (!is_continued) estimate.values = model_.unknowns().guess();
  std::vector<Partition> partitions = first_partitions(estimate.values, is_continued);
  const auto take = [&](const Estimate& found) {
    estimate.values = found.values;
    estimate.weight = found.weight;
    estimate.curve = found.curve;
    estimate.method = found.method + " with adaptive zones";
  };
  const auto record = [&](const Estimate& found, std::string remark) {
    take(found);
    const Iteration& now = estimate.history.emplace_back(found.history.back());
    if (model_.data().has_noise)
      remark = fmt::format("chi2 {:<10.5g}  {}", now.chi2_reduced, remark);
    log_.say(
        fmt::format("iteration {:3}  rms {:<10.5g}  {}", estimate.iterations(), now.rms, remark));
    if (on_iteration) on_iteration(estimate);
  };
  const Estimate first = fit(partitions, estimate, true);
  estimate.history.empty() ? record(first, "(before any cut)") : take(first);

  const double exact =
      1e-10 * first.history.front().chi2_reduced * inversion_->misfit().data_count();
  estimate.converged = true;
  estimate.stop = "no further cut is worth its freedom";
  for (int idle_cuts = 0; idle_cuts < 3;) {
    const double chi2 = inversion_->misfit().chi2();
    if (chi2 <= std::max(chi2_to_stop_at(inversion_->misfit()), exact)) {
      estimate.stop =
          model_.data().has_noise ? "the fit reached the noise level" : "the fit is exact";
      break;
    }
    const std::optional<Cut> cut = best_cut();
    if (!cut) break;
    if (estimate.iterations() >= settings_.max_iterations.value_or(most_cuts)) {
      estimate.converged = false;
      estimate.stop = fmt::format("it reached the limit of {} cuts; raise inverse.max_iterations",
                                  estimate.iterations());
      log_.warn(fmt::format("The zonation of {} did not converge: {}.",
                            partitions[cut->partition].part->path(), estimate.stop));
      break;
    }
    Partition& partition = partitions[cut->partition];
    for (Partition::Cell& cell : partition.cells) {
      if (cell.zone == cut->zone && cell.place[cut->axis] > cut->place)
        cell.zone = partition.zone_count;
    }
    ++partition.zone_count;
    record(fit(partitions, estimate, false),
           fmt::format("{} zones of {}, cut at {} = {:.4g} m", partition.zone_count,
                       partition.part->path(), "xyz"[cut->axis], cut -> position));
    idle_cuts = chi2 - inversion_->misfit().chi2() < 0.5 * least_gain() ? idle_cuts + 1 : 0;
  }

  const Estimate last = fit(partitions, estimate, true);
  take(last);
  estimate.history.back() = last.history.back();
  for (const std::string& warning : quiet_.warnings()) log_.warn(warning);
  if (!last.converged) estimate.stop = last.stop;
  estimate.converged = estimate.converged && last.converged;
  return estimate;
}

}  // namespace backheat
