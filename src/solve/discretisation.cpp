#include "solve/discretisation.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace backheat {
namespace {

void require_on_bodies(const SensorSection& sensor, const Mesh& mesh, const Vector& in_body) {
  const bool is_image = sensor.kind == SensorSection::Kind::image;
  const Selection& groups = is_image ? sensor.image.on : sensor.groups;
  const bool is_surface =
      sensor.kind == SensorSection::Kind::heat_flow || (is_image && mesh.dimension == 3);
  for (const int block :
       blocks_of(mesh.select(groups, is_surface ? Wanted::surface : Wanted::any))) {
    const auto is_idle = [&](std::int32_t node) { return in_body[node] == 0.0; };
    if (!mesh.comm.any(std::ranges::any_of(mesh.blocks[block].nodes, is_idle))) continue;
    groups.origin.fail(fmt::format(
        "{} shares no nodes with any body, so it has no temperature; embed it in its volume, or "
        "use a `point` or a `line`",
        name_of_block(mesh, block)));
  }
}

}  // namespace

Discretisation::Discretisation(const Case& given, const Mesh& on, const Ghosts& copies,
                               Unknowns& unknowns, std::span<const double> sample_times, Log& log)
    : setup(given), mesh(on), ghosts(copies), physics(on, copies) {
  Builder builder(setup, mesh, physics, unknowns, sample_times, log);
  builder.build();
  for (const SensorSection& section : setup.sensors) {
    sensors.push_back(make_sensor(section, {mesh, ghosts, physics, log}));
  }
  controllers = std::make_unique<Controllers>(builder, sensors);
  for (const auto* terms : {&physics.terms, &physics.storage}) {
    for (const auto& term : *terms) traits |= term->traits();
  }
  traits.nonlocal |= !controllers->empty();

  Vector in_body(mesh.points.size());
  for (const int block : physics.bodies) {
    for (const std::int32_t node : mesh.blocks[block].nodes) in_body[node] = 1.0;
  }
  ghosts.sum(in_body);
  for (const SensorSection& section : setup.sensors) require_on_bodies(section, mesh, in_body);
  for (std::size_t node = 0; node < in_body.size(); ++node) {
    if (in_body[node] == 0.0) idle_nodes.push_back(static_cast<std::int32_t>(node));
  }
}

std::vector<Cliques> Discretisation::cliques() const {
  std::vector<Cliques> all;
  for (const auto& term : physics.terms) {
    for (const Cliques& cliques : term->cliques()) all.push_back(cliques);
  }
  return all;
}

std::vector<bool> Discretisation::fixed_nodes() const {
  std::vector<bool> fixed(mesh.points.size());
  for (const auto* nodes : {&physics.dirichlet.nodes(), &idle_nodes}) {
    for (const std::int32_t node : *nodes) fixed[node] = true;
  }
  return fixed;
}

std::vector<double> Discretisation::time_breakpoints() const {
  std::vector<double> all = controllers->time_breakpoints();
  const auto add = [&](const std::vector<double>& more) {
    all.insert(all.end(), more.begin(), more.end());
  };
  for (const auto* terms : {&physics.terms, &physics.storage}) {
    for (const auto& term : *terms) add(term->time_breakpoints());
  }
  for (const auto& piece : physics.dirichlet.pieces())
    add(piece.coefficient.breakpoints(Variable::time));
  return all;
}

}  // namespace backheat
