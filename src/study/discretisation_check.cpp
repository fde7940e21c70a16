#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "algebra/bracket.hpp"
#include "case/stack.hpp"
#include "mesh/geometry/box_tree.hpp"
#include "study/uncertainty_analysis.hpp"

namespace backheat {
namespace {

// The nearest of some parameter cells to each of some others. Ties go to the lowest id.
std::vector<std::size_t> nearest_sites(const std::vector<ParameterCell>& parameter_cells,
                                       const UnknownPart& part) {
  std::vector<meshing::BoxTree::Item> items;
  meshing::Box all;
  for (const ParameterCell& site : parameter_cells) {
    items.push_back({{site.position, site.position}, items.size()});
    all.add(site.position);
  }
  for (const ParameterCell& site : part.parameter_cells) all.add(site.position);
  const meshing::BoxTree tree(std::move(items));
  std::vector<std::size_t> nearest;
  for (const ParameterCell& site : part.parameter_cells) {
    std::tuple<float, std::int64_t, std::size_t> best{HUGE_VALF, 0, 0};
    for (double reach = 1e-4 * all.size() + 1e-30; std::get<0>(best) > 0.5 * reach; reach *= 2.0) {
      tree.visit(meshing::Box{site.position, site.position}.widened(reach), [&](std::size_t k) {
        best = std::min(best,
                        {static_cast<float>(distance(site.position, parameter_cells[k].position)),
                         parameter_cells[k].id, k});
      });
    }
    nearest.push_back(std::get<2>(best));
  }
  return nearest;
}

// Each value takes that of the nearest coarse site, and histories are interpolated.
Vector carried_over(const Unknowns& coarse, const Vector& values, const Unknowns& fine) {
  const Communicator comm = coarse.comm();
  Vector result(fine.owned_size());
  for (std::size_t p = 0; p < fine.parts().size(); ++p) {
    const UnknownPart& from = coarse.parts()[p];
    const UnknownPart& to = fine.parts()[p];
    const double* first = values.data() + from.owned_offset;
    const Vector known = comm.all_gather(Vector(first, first + from.owned_count));
    const std::vector<std::size_t> nearest = nearest_sites(
        from.distributed ? comm.all_gather(from.parameter_cells) : from.parameter_cells, to);
    for (std::size_t i = 0; i < to.owned_count; ++i) {
      const double* knots = known.data() + nearest[i / to.per_cell()] * from.per_cell();
      const std::size_t knot = i % to.per_cell();
      result[to.owned_offset + i] =
          from.times == to.times ? knots[knot] : Bracket(from.times, to.times[knot]).value(knots);
    }
  }
  return result;
}

struct Prediction {
  std::size_t sensor;
  double time;
  std::int64_t id;
  double value;
  double noise;

  auto key() const { return std::tuple(sensor, static_cast<float>(time), id); }
};

// On the root.
std::vector<Prediction> gathered(const Model& model, const Vector& values) {
  const Data& data = model.data();
  std::vector<Prediction> all;
  for (const Sample& sample : data.samples) {
    for (std::size_t k = 0; k < data.owned_count(sample, model.comm()); ++k) {
      all.push_back({sample.sensor, sample.time,
                     data.sensors[sample.sensor].layout.ids[sample.readings[k]],
                     values[sample.first + k], data.noise[sample.first + k]});
    }
  }
  all = model.comm().gather(all);
  std::ranges::sort(all, {}, &Prediction::key);
  return all;
}

}  // namespace

Case refined(Case setup) {
  ++setup.mesh.refine;
  if (setup.stack) {
    StackSection finer = *setup.stack;
    ++finer.refine;
    setup.stack = std::make_shared<StackSection>(std::move(finer));
  }
  if (setup.time) {
    // The local error of a second-order step goes with the cube of its length.
    TimeSection& time = *setup.time;
    if (time.step) *time.step /= 2.0;
    if (time.tolerance) *time.tolerance /= 8.0;
    time.relative_tolerance /= 8.0;
  }
  for (Case& experiment : setup.experiments) experiment = refined(experiment);
  return setup;
}

void compare_discretisations(const Model& coarse, const Vector& values, const Vector& predictions,
                             Model& fine, UncertaintySummary& uncertainty, Log& log) {
  const std::vector<Prediction> before = gathered(coarse, predictions);
  const std::vector<Prediction> after =
      gathered(fine, fine.predict(carried_over(coarse.unknowns(), values, fine.unknowns())));
  std::array<double, 3> sums{};
  for (const Prediction& one : before) {
    const auto other = std::ranges::lower_bound(after, one.key(), {}, &Prediction::key);
    if (other == after.end() || other->key() != one.key()) continue;
    sums[0] += 1.0;
    sums[1] += std::pow(other->value - one.value, 2);
    sums[2] += std::pow((other->value - one.value) / one.noise, 2);
  }
  coarse.comm().sum_each(sums);
  const double change = std::sqrt(sums[1] / sums[0]);
  uncertainty.discretisation_change = change;
  const Data& data = coarse.data();
  std::string sentence =
      fmt::format("On a finer discretisation the predictions change by {:.2g} {} (rms)", change,
                  data.sensors[data.samples.front().sensor].layout.section->unit());
  if (data.has_noise || uncertainty.noise_estimate) {
    const double ratio = std::sqrt(sums[2] / sums[0]) / uncertainty.noise_estimate.value_or(1.0);
    uncertainty.discretisation_over_noise = ratio;
    sentence += fmt::format(", {:.2g} times the noise", ratio);
  }
  if (uncertainty.discretisation_over_noise.value_or(0.0) > 0.5) {
    log.warn(sentence + "; refine the mesh or the time steps.");
  } else {
    log.say(sentence + ".");
  }
}

}  // namespace backheat
