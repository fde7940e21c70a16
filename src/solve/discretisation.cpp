#include "solve/discretisation.hpp"

namespace backheat {

Discretisation::Discretisation(const Case& given, const DofMap& numbering, Unknowns& unknowns,
                               std::span<const double> sample_times, Log& log)
    : setup(given), mesh(numbering.mesh()), dofs(numbering) {
  Builder builder(setup, dofs, physics, unknowns, sample_times, log);
  builder.build();
  field = std::make_unique<MeshField>(mesh, dofs.nodes(), physics);
  idle_nodes = field->idle_nodes();
  for (const SensorSection& section : setup.sensors) {
    sensors.push_back(make_sensor(section, {*field, unknowns, log}));
  }
  controllers = std::make_unique<Controllers>(builder, sensors);
  for (const auto* terms : {&physics.terms, &physics.storage}) {
    for (const auto& term : *terms) traits |= term->traits();
  }
  traits.nonlocal |= !controllers->empty();
  traits.nonlinear_in_parameters |= !setup.parameters.empty();
}

std::vector<Cliques> Discretisation::cliques() const {
  std::vector<Cliques> all;
  for (const auto& term : physics.terms) {
    for (const Cliques& cliques : term->cliques()) all.push_back(cliques);
  }
  return all;
}

std::vector<bool> Discretisation::fixed_dofs() const {
  std::vector<bool> fixed(dofs.local_size());
  const std::size_t temperature = dofs.field(temperature_field);
  for (const auto* nodes : {&physics.dirichlet.nodes(), &idle_nodes}) {
    for (const std::int32_t node : *nodes) fixed[dofs.local(node, temperature)] = true;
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
