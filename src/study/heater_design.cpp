#include "study/heater_design.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "output/tables/design.hpp"
#include "solve/finite_element_model.hpp"
#include "solve/radiant_design/step_by_step.hpp"

namespace backheat {
namespace {

const Discretisation& only_problem(const Model& model) {
  return *dynamic_cast<const FiniteElementModel&>(model).experiments().front().problem;
}

}  // namespace

bool designs_step_by_step(const Model& model, const InverseSection& settings) {
  if (settings.method != "step-by-step") return false;
  const auto* simulation = dynamic_cast<const FiniteElementModel*>(&model);
  if (simulation == nullptr || simulation->experiments().size() > 1) {
    settings.origin.fail("method \"step-by-step\" needs a mesh, and a single experiment");
  }
  check_step_by_step(only_problem(model), model.unknowns());
  return true;
}

std::pair<Estimate, Vector> design_step_by_step(const Model& model, Results& results,
                                                const std::function<void()>& poll, Log& log) {
  const Discretisation& problem = only_problem(model);
  StepByStepDesign design = design_step_by_step(problem, model.unknowns(), poll);
  results.table(design_table) = table_of(design, model.comm());
  const auto worst =
      std::ranges::max(design.history, {}, &StepByStepDesign::Instant::largest_error);
  log.say(fmt::format("step-by-step: {} steps; the largest error is {:.3g}% at t = {:.4g} s",
                      design.history.size() - 1, 100.0 * worst.largest_error, worst.time));
  return {Estimate{std::move(design.values), true, "step-by-step", "it reached the end of the run"},
          std::move(design.singular_values)};
}

void warn_of_cooling(const Model& model, const Vector& values, Log& log) {
  if (!model.data().is_design) return;
  struct Extremes {
    double lowest = 0.0;
    double highest = 0.0;
    std::string unit;
  };
  std::map<std::string, Extremes> loads;
  for (const UnknownPart& part : model.unknowns().parts()) {
    const auto& unknown = part.value.unknown;
    if (!part.value.is_load() || !unknown || unknown->min || unknown->max.value_or(1.0) <= 0.0)
      continue;
    Extremes& load = loads[part.path()];
    load.unit = part.value.unit;
    for (const double value : std::span(values).subspan(part.owned_offset, part.owned_count)) {
      load.lowest = std::min(load.lowest, value);
      load.highest = std::max(load.highest, value);
    }
  }
  for (const auto& [path, load] : loads) {
    const double lowest = model.comm().min(load.lowest);
    if (lowest >= -1e-6 * model.comm().max(load.highest)) continue;
    log.warn(fmt::format(
        "The design asks a heater to cool: {} is negative in places, down to {:.4g} {}. If it can "
        "only heat, give it min = 0.",
        path, lowest, load.unit));
  }
}

}  // namespace backheat
