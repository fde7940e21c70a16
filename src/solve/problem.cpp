#include "solve/problem.hpp"

namespace backheat {

Problem::Problem(const Case& given, const Mesh& on, const Ghosts& copies, Unknowns& unknowns,
                 std::span<const double> sample_times, Log& log)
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
  for (std::size_t node = 0; node < in_body.size(); ++node) {
    if (in_body[node] == 0.0) idle_nodes.push_back(static_cast<std::int32_t>(node));
  }
}

std::vector<Cliques> Problem::cliques() const {
  std::vector<Cliques> all;
  for (const auto& term : physics.terms) {
    for (const Cliques& cliques : term->cliques()) all.push_back(cliques);
  }
  return all;
}

std::vector<bool> Problem::fixed_nodes() const {
  std::vector<bool> fixed(mesh.points.size());
  for (const auto* nodes : {&physics.fixed.nodes(), &idle_nodes}) {
    for (const std::int32_t node : *nodes) fixed[node] = true;
  }
  return fixed;
}

std::vector<double> Problem::time_corners() const {
  std::vector<double> all = controllers->time_corners();
  const auto add = [&](const std::vector<double>& more) {
    all.insert(all.end(), more.begin(), more.end());
  };
  for (const auto* terms : {&physics.terms, &physics.storage}) {
    for (const auto& term : *terms) add(term->time_corners());
  }
  for (const auto& piece : physics.fixed.pieces()) add(piece.coefficient.corners(Variable::time));
  return all;
}

}  // namespace backheat
