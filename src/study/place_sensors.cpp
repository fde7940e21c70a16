#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "fem/geometry.hpp"
#include "inverse/design/placement.hpp"
#include "mesh/locate.hpp"
#include "parallel/options.hpp"
#include "study/backend.hpp"
#include "study/forecast.hpp"
#include "study/operations.hpp"

namespace backheat {
namespace {

// As it will be printed, so that the sensor that is judged is the one that the user gets.
Point rounded(Point point, const Mesh& mesh) {
  const double grain =
      mesh.unit *
      std::pow(10.0, std::floor(std::log10(distance(mesh.lower, mesh.upper) / mesh.unit)) - 8);
  for (double& x : point) x = std::round(x / grain) * grain + 0.0;
  return point;
}

// Centres of elements, each as far as can be from those before it.
std::vector<Point> candidates_on(const Case& setup, Communicator comm) {
  const PlacementSection& placement = *setup.placement;
  const Mesh mesh = load_mesh(setup, comm);
  std::vector<Point> centres;
  for (const int block : blocks_of(mesh.select(*placement.on, Wanted::any))) {
    if (mesh.blocks[block].role == Block::Role::interface) {
      placement.on->origin.fail("is an interface, which has two temperatures; name another group");
    }
    for (const ElementSize& size : element_sizes(mesh, block)) {
      centres.push_back(rounded(size.centroid, mesh));
    }
  }
  centres = comm.all_gather(centres);
  // Those that a joint buries have two temperatures.
  for (const std::size_t k : points_on_interfaces(mesh, centres)) centres[k][0] = NAN;
  std::erase_if(centres, [](const Point& centre) { return std::isnan(centre[0]); });
  std::ranges::sort(centres);
  if (centres.size() <= static_cast<std::size_t>(placement.candidates)) return centres;
  std::vector<Point> spread;
  Vector gaps(centres.size(), HUGE_VAL);
  while (spread.size() < static_cast<std::size_t>(placement.candidates)) {
    spread.push_back(centres[std::ranges::max_element(gaps) - gaps.begin()]);
    for (std::size_t k = 0; k < gaps.size(); ++k) {
      gaps[k] = std::min(gaps[k], distance(centres[k], spread.back()));
    }
  }
  std::ranges::sort(spread);
  return spread;
}

// The name of a candidate is not one that a case can use.
std::string name_of(std::size_t candidate) { return fmt::format("candidate {}", candidate + 1); }

// The case with a planned sensor at each of some points.
Case with_sensors(Case setup, const std::vector<Point>& points,
                  std::span<const std::size_t> which) {
  const PlacementSection& placement = *setup.placement;
  for (Case& experiment : setup.experiments) experiment = with_sensors(experiment, points, which);
  for (const std::size_t k : which) {
    Origin origin = placement.origin;
    origin.key += ", " + name_of(k);
    setup.sensors.push_back({.origin = origin,
                             .name = name_of(k),
                             .point = points[k],
                             .noise = Value{.origin = origin, .function = placement.noise}});
  }
  plan_readings(setup);
  return setup;
}

std::vector<std::size_t> choose(const Case& setup, const std::vector<Point>& points,
                                Communicator comm, Log& log) {
  const PlacementSection& placement = *setup.placement;
  std::vector<std::size_t> all;
  std::vector<std::string> names;
  for (std::size_t k = 0; k < points.size(); ++k) {
    all.push_back(k);
    names.push_back(name_of(k));
  }
  const Case planned = with_sensors(setup, points, all);
  const std::unique_ptr<Backend> backend = make_backend(planned, comm, log);
  Model& model = backend->model();
  const std::int64_t count = model.unknowns().sought_count();
  if (count == 0) {
    placement.origin.fail("there is nothing to find; replace a value with { guess = ... }");
  }
  if (count > 1000 || count * model.data().total_count > 100'000'000) {
    placement.origin.fail(fmt::format(
        "{} unknowns by {} readings is too large (the limits are 1000 unknowns and 1e8 entries); "
        "use zones, fewer knots or fewer candidates",
        count, model.data().total_count));
  }
  Misfit misfit(model, true);
  const Regulariser regulariser(misfit.variables(), setup.inverse);
  misfit.visit(misfit.variables().guess());
  Candidates candidates =
      Candidates::of(misfit, regulariser, setup.inverse.weight.value_or(1.0), names);
  candidates.criterion = placement.criterion;
  return candidates.choose(placement.count);
}

}  // namespace

Placement place_sensors(const Case& setup, Communicator comm, Log& log) {
  if (!setup.placement) {
    Origin{setup.file.string()}.fail(
        R"(add a [placement] section, such as on = "top", count = 4 and noise = "0.1 K")");
  }
  const PlacementSection& placement = *setup.placement;
  const std::vector<Point> points = placement.on ? candidates_on(setup, comm) : placement.points;
  if (points.size() < static_cast<std::size_t>(placement.count)) {
    placement.origin.fail(fmt::format("`count` is {}, but there are only {} candidates",
                                      placement.count, points.size()));
  }
  const std::vector<std::size_t> chosen = choose(setup, points, comm, log);
  Placement placed{.candidates = points.size()};
  for (const std::size_t k : chosen) placed.points.push_back(points[k]);
  const Case planned = with_sensors(setup, points, chosen);
  placed.forecast = forecast(planned, make_backend(planned, comm, log)->model(), log);
  warn_of_unused_options(log);
  return placed;
}

}  // namespace backheat
