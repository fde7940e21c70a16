// The smooth map gives the large voids. Then, round by round, the residual is asked whether an edge
// needs more detail, and where a further void would help. For the last, one adjoint gives the slope
// of chi^2 in a small void's area at every cell, and random adjoints give the size of its signal.
#include "inverse/voids/find_voids.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "algebra/random.hpp"
#include "algebra/statistics.hpp"
#include "inverse/voids/first_lobes.hpp"
#include "inverse/voids/measure_voids.hpp"
#include "inverse/voids/void_fit.hpp"

namespace backheat {
namespace {

struct Tuning {
  // Of products with J. A camera's offset and the bond's level differ by under 1% in their effect.
  double accuracy = 1e-4;
  int most_rounds = 8;
  // A void must stand so many deviations above the clutter. Among the few hundred places that an
  // image tells apart, chance does that in about one image of ten thousand.
  double least_score = 5.0;
  // One that is this much larger again is missed once in twenty times.
  double power_score = 1.645;
  // The share of the surface that may be seen less well than the detectable radius says.
  double unseen_share = 0.05;
  // A void under this many cells in radius cannot be told from a fault of the grid. The detectable
  // radius keeps a margin over that.
  double least_cells = 1.0;
  double detectable_cells = 1.25;
  // Under much clutter a place is tried at this lower score, if it stands so far above the noise.
  double tried_score = 2.5;
  double sure_score = 10.0;
  // A new lobe is at most this many cells in radius, since the smooth map has shown any large one.
  double most_new_cells = 2.0;
  // A linear estimate must give it this share of the least area.
  double tried_share = 0.6;
  std::size_t probes = 6;
  // The median of |z| for a standard normal z.
  double median_score = 0.6745;
  // More detail must promise this gain in chi^2.
  double least_promise = 12.0;
  int first_degree = 2;
  int highest_degree = 6;
  int highest_order = 12;
  double cells_per_wave = 5.0;
  // The Jacobian takes at most so many numbers, within these counts of columns.
  double most_entries = 5e7;
  double least_columns = 100.0;
  double most_columns = 600.0;
  // Voids explain the data if they leave no more than this multiple of the smooth map's variance.
  // Above it, a round must remove this share of chi^2 for another to follow.
  double explained = 1.5;
  double useful_round = 0.1;
};
constexpr Tuning tuning;

class VoidFinder {
 public:
  VoidFinder(Misfit& misfit, const Surface& surface, VoidMap& map, bool is_resistance,
             double noise_variance)
      : misfit_(misfit),
        surface_(surface),
        map_(map),
        fit_(misfit, surface, map, is_resistance, noise_variance) {}

  void run(double smooth_chi2) {
    const double columns = std::clamp(tuning.most_entries / misfit_.data_count(),
                                      tuning.least_columns, tuning.most_columns);
    most_numbers_ = static_cast<std::size_t>(columns);
    while (fit_.numbers().size() > most_numbers_ / 2) {
      map_.lobes.erase(std::ranges::min_element(map_.lobes, {}, &Lobe::radius));
    }
    if (!map_.lobes.empty()) fit_.minimise(1.0, true);
    while (map_.degree() < tuning.first_degree) map_.raise_degree();
    fit_.minimise(1.0);
    measure_clutter();
    // Voids that are yet to be found add to the clutter, so none is held to it until the end.
    for (int round = 0; round < tuning.most_rounds; ++round) {
      const double before = fit_.chi2();
      const bool has_pruned = prune(roughness());
      if (!has_pruned && !grow()) break;
      fit_.minimise(roughness());
      measure_clutter();
      if (!has_pruned && fit_.chi2() > tuning.explained * smooth_chi2 &&
          fit_.chi2() > (1.0 - tuning.useful_round) * before)
        break;
    }
    while (prune(clutter_)) {
      fit_.minimise(roughness());
      measure_clutter();
    }
  }

  VoidReport report() {
    VoidReport report = measure_voids(surface_, map_, fit_, clutter_);
    const double area = (tuning.least_score + tuning.power_score) * clutter_ /
                        surface_.quantile(signals_, tuning.unseen_share);
    report.detectable_radius =
        std::min(surface_.extent(),
                 std::max(radius_of(area), tuning.detectable_cells * surface_.mean_size()));
    if (is_full_)
      report.doubt = "There are more voids than the fit can hold, so the list is not whole.";
    return report;
  }

  double chi2() const { return fit_.chi2(); }

 private:
  // The residuals over the noise.
  double roughness() const { return std::sqrt(std::max(1.0, fit_.chi2() / misfit_.data_count())); }

  // On a line the cells' measure over their size is its depth.
  double radius_of(double area) const {
    if (surface_.dimension() == 2) return std::sqrt(area / std::numbers::pi);
    return 0.5 * area * surface_.extent() / surface_.area();
  }

  // For noise n, the mean square of J^T n in a cell is the square of the signal of a change there.
  void probe() {
    const std::vector<std::int64_t> keys = misfit_.model().data().keys(misfit_.comm());
    Matrix noise(misfit_.residual().size(), tuning.probes);
    for (std::size_t j = 0; j < tuning.probes; ++j) {
      for (std::size_t i = 0; i < keys.size(); ++i) noise(i, j) = normal_draw(j, keys[i]);
    }
    const Matrix responses = fit_.by_cell(std::move(noise));
    Vector squares(responses.rows());
    Vector is_open = map_.open_shares();
    for (std::size_t i = 0; i < squares.size(); ++i) {
      for (std::size_t j = 0; j < tuning.probes; ++j)
        squares[i] += std::pow(responses(i, j) / surface_.cells()[i].area, 2) / tuning.probes;
      is_open[i] = is_open[i] == 1.0 ? 1.0 : 0.0;
    }
    signals_ = surface_.local_means(squares, is_open);
    for (double& signal : signals_) signal = std::sqrt(signal);
  }

  // Errors of the model and unevenness of the bond look like faint voids everywhere. The spread of
  // the scores measures all that, once the true voids are in the fit.
  void measure_clutter() {
    probe();
    const Vector& slopes = fit_.slopes_by_cell();
    const Vector open = map_.open_shares();
    scores_.assign(open.size(), 0.0);
    Vector sizes(open.size());
    double covered = 0.0;
    for (std::size_t i = 0; i < open.size(); ++i) {
      const double area = surface_.cells()[i].area;
      covered += open[i] < 1.0 ? area : 0.0;
      if (open[i] == 1.0 && signals_[i] > 0.0) scores_[i] = slopes[i] / (area * signals_[i]);
      sizes[i] = std::abs(scores_[i]);
    }
    const double share = 0.5 + 0.5 * surface_.comm().sum(covered) / surface_.area();
    clutter_ = std::max(roughness(), surface_.quantile(sizes, share) / tuning.median_score);
  }

  // Takes out the lobes that are too small, or that the data do not need. True if there were any.
  bool prune(double clutter) {
    if (map_.lobes.empty()) return false;
    const Matrix covariance = fit_.covariance(clutter);
    std::vector<Lobe> kept;
    std::size_t first = fit_.first_of_lobes();
    for (const Lobe& lobe : map_.lobes) {
      std::array<double, 2> sums{};  // its area, and that times the cells' size
      for (const auto& [i, share] : map_.covers(lobe)) {
        const SurfaceCell& cell = surface_.cells()[i];
        sums = {sums[0] + share * cell.area, sums[1] + share * cell.area * cell.size};
      }
      surface_.comm().sum_each(sums);
      const std::size_t size = std::exchange(first, first + lobe.numbers.size()) + Lobe::log_radius;
      const double power = surface_.dimension();
      // With its shape free, a lobe's size is vaguer than its presence, so the two tests differ.
      const Vector& image = *lobe.numbers[Lobe::log_radius].image;
      const double alone =
          std::sqrt(dot(surface_.comm(), image, image) * fit_.chi2() / misfit_.chi2()) /
          (power * clutter);
      const bool is_needed =
          alone > tuning.least_score && power * std::sqrt(covariance(size, size)) < 1.0;
      if (is_needed && radius_of(sums[0]) * sums[0] > tuning.least_cells * sums[1]) {
        kept.push_back(lobe);
      } else {
        refused_.push_back(lobe.origin);
      }
    }
    return std::exchange(map_.lobes, kept).size() > kept.size();
  }

  bool has_room(std::size_t more) { return fit_.numbers().size() + more <= most_numbers_; }

  // Raises by two the order of each lobe whose edge the residual pulls on.
  std::vector<bool> add_detail() {
    std::vector<bool> is_raised;
    for (Lobe& lobe : map_.lobes) {
      is_raised.push_back(false);
      const double waves =
          2.0 * std::numbers::pi * lobe.radius() / (tuning.cells_per_wave * surface_.mean_size());
      if (surface_.dimension() == 1 ||
          lobe.order() + 1 > std::min<double>(tuning.highest_order, waves) || !has_room(4))
        continue;
      Lobe finer = lobe;
      finer.raise_order();
      finer.raise_order();
      double promise = 0.0;
      for (const VoidMap::Slopes& slopes : map_.slopes_of(finer, lobe.numbers.size()))
        promise += fit_.promise_of(slopes, lobe.numbers.back());
      if (promise < tuning.least_promise * roughness() * roughness()) continue;
      lobe = std::move(finer);
      is_raised.back() = true;
    }
    return is_raised;
  }

  bool add_unevenness() {
    if (map_.degree() == tuning.highest_degree || !has_room(map_.degree() + 2)) return false;
    VoidMap finer = map_;
    finer.raise_degree();
    finer.raise_degree();
    double promise = 0.0;
    for (std::size_t k = map_.terms.size(); k < finer.terms.size(); ++k)
      promise += fit_.promise_of(finer.slopes_of_term(k), map_.terms.back());
    if (promise <
        tuning.least_promise * static_cast<double>(finer.terms.size() - map_.terms.size()))
      return false;
    map_.raise_degree();
    map_.raise_degree();
    return true;
  }

  // A peak beside a lobe whose edge is still changing waits for the next round.
  bool add_lobes(const std::vector<bool>& is_raised) {
    Vector peaks = scores_;
    const double least_peak =
        std::min(tuning.least_score * clutter_,
                 std::max(tuning.sure_score * roughness(), tuning.tried_score * clutter_));
    for (double& peak : peaks) peak = peak > least_peak ? peak : 0.0;
    std::vector<SurfaceCell> tops;
    for (const Cluster& cluster : surface_.clusters(peaks))
      tops.push_back(std::ranges::max(cluster, {}, &SurfaceCell::weight));
    std::ranges::stable_sort(tops, std::greater(), &SurfaceCell::weight);
    const std::size_t count = map_.lobes.size();
    for (const SurfaceCell& top : tops) {
      const auto own = std::ranges::find(surface_.cells(), top.key, &SurfaceCell::key);
      const double area =
          top.weight / surface_.comm().max(own != surface_.cells().end()
                                               ? signals_[own - surface_.cells().begin()]
                                               : 0.0);
      const double least = tuning.least_cells * top.size;
      if (radius_of(area / tuning.tried_share) < least) continue;
      const double radius = std::clamp(radius_of(area), least, tuning.most_new_cells * top.size);
      bool waits = std::ranges::any_of(refused_, [&](const Point& place) {
        return distance(place, top.position) < 2.0 * radius;
      });
      for (std::size_t k = 0; k < count; ++k) {
        waits |= is_raised[k] && distance(map_.lobes[k].centre(), top.position) <
                                     2.0 * (map_.lobes[k].radius() + radius);
      }
      if (waits) continue;
      Lobe lobe(top.position, surface_.frame_at(top.position, radius), radius, 1.0, 0.0,
                surface_.dimension());
      is_full_ = !has_room(lobe.numbers.size());
      if (is_full_) break;
      map_.lobes.push_back(std::move(lobe));
    }
    return map_.lobes.size() > count;
  }

  // The sound bond comes last, lest it take up a void that is yet to be found.
  bool grow() {
    const std::vector<bool> is_raised = add_detail();
    return add_lobes(is_raised) || std::ranges::count(is_raised, true) > 0 || add_unevenness();
  }

  Misfit& misfit_;
  const Surface& surface_;
  VoidMap& map_;
  VoidFit fit_;
  std::size_t most_numbers_ = 0;
  Vector signals_;  // of a small void in each cell, in deviations of the noise per area
  Vector scores_;   // how many of those the residual holds
  double clutter_ = 1.0;
  std::vector<Point> refused_;
  bool is_full_ = false;
};

}  // namespace

VoidReport find_voids(Misfit& misfit, const Variables::Family& field, bool is_resistance,
                      double effective_dof) {
  const Surface surface(misfit.variables(), field);
  const Vector smooth = misfit.point();
  const Vector values = misfit.variables().to_values(smooth);
  Vector log_conductances;
  for (const SurfaceCell& cell : surface.cells()) {
    log_conductances.push_back((is_resistance ? -1.0 : 1.0) *
                               std::log(std::max(values[cell.owned], 1e-9 * field.typical)));
  }
  VoidMap map = first_lobes(surface, log_conductances);

  const bool has_noise = misfit.model().data().has_noise;
  const double count = misfit.data_count();
  const double variance =
      has_noise ? 1.0
                : std::max(misfit.chi2(), misfit.rounding()) / std::max(1.0, count - effective_dof);
  const double smooth_chi2 = std::max(count, misfit.chi2() / variance);
  misfit.model().set_accuracy(tuning.accuracy);
  VoidFinder finder(misfit, surface, map, is_resistance, variance);
  finder.run(smooth_chi2);
  VoidReport report = finder.report();
  report.path = field.path;
  if (has_noise) report.chi2_reduced = finder.chi2() / count;
  if (finder.chi2() > tuning.explained * smooth_chi2) {
    report.doubt = fmt::format(
        "Sound bond with sharp-edged voids does not explain the data: it leaves residuals {:.3g} "
        "times those of the smooth map. The bond may vary gradually, or the cells may be too "
        "coarse for the edges.",
        std::sqrt(finder.chi2() / smooth_chi2));
  }
  misfit.visit(smooth);
  return report;
}

void judge(VoidReport& report, const VoidsSection::Limits& limits) {
  if (!limits.total && !limits.largest) return;
  // A void that is too small to be found may be there.
  const double hidden = std::numbers::pi * std::pow(report.detectable_radius, 2) / report.area;
  bool fails = false;
  bool passes = true;
  const auto compare = [&](std::optional<double> limit, double fraction, double deviation) {
    fails |= fraction - normal_95 * deviation > limit.value_or(HUGE_VAL);
    passes &= std::max(hidden, fraction + normal_95 * deviation) <= limit.value_or(HUGE_VAL);
  };
  compare(limits.total, report.fraction, report.fraction_deviation);
  compare(limits.largest, 0.0, 0.0);
  for (const Void& one : report.voids)
    compare(limits.largest, one.area / report.area, one.area_deviation / report.area);
  report.verdict = !report.doubt.empty() ? "undecided"
                   : fails               ? "fail"
                   : passes              ? "pass"
                                         : "undecided";
}

}  // namespace backheat
