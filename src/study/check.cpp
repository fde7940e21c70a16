#include <fmt/format.h>

#include "inverse/inversion.hpp"
#include "inverse/problem/taylor.hpp"
#include "parallel/options.hpp"
#include "study/backend.hpp"
#include "study/forecast.hpp"
#include "study/heater_design.hpp"
#include "study/operations.hpp"
#include "study/sampling.hpp"
#include "study/void_reports.hpp"

namespace backheat {
namespace {

// A steady case within these limits gets a forecast of its error bars, which then takes seconds.
constexpr std::int64_t most_quick_unknowns = 300;
constexpr double most_quick_bytes = 2e9;

void check_gradient(Model& model, Log& log) {
  std::string failed;
  for (const TaylorTest& test : test_gradient(model)) {
    if (!test.has_effect) {
      log.warn(fmt::format("The data do not depend on {}, so its gradient cannot be tested.",
                           test.path));
      continue;
    }
    log.say(fmt::format("Taylor test of {}\n        step   remainder", test.path));
    for (std::size_t k = 0; k < test.lengths.size(); ++k) {
      log.say(fmt::format("  {:10.3e}  {:10.3e}", test.lengths[k], test.remainders[k]));
    }
    log.say(fmt::format("  order {:.3f}; the adjoint and the tangent differ by {:.1e}: {}",
                        test.order, test.adjoint_gap, test.passed() ? "passed" : "FAILED"));
    if (!test.passed()) failed += (failed.empty() ? "" : ", ") + test.path;
  }
  if (!failed.empty()) throw Error("the Taylor test does not give order 2 for " + failed);
}

}  // namespace

void check_case(Case setup, bool with_gradient, Communicator comm, Log& log) {
  const bool is_planned = !has_data(setup) && plan_readings(setup);
  const std::unique_ptr<Backend> backend = make_backend(setup, comm, log);
  Model& model = backend->model();
  const bool is_inverse = model.unknowns().sought_count() > 0;
  if (with_gradient && !is_inverse) {
    Origin{setup.file.string()}.fail(
        "--gradient needs an unknown; replace a value with { guess = ... }");
  }
  if (!designs_step_by_step(model, setup.inverse) && is_inverse)
    Inversion(model, setup.inverse, log);
  check_sampling(setup, model);
  check_void_limits(setup, model);
  backend->describe(log);
  log.say(fmt::format("unknowns: {}, data: {}{}", model.unknowns().sought_count(),
                      model.data().total_count, is_planned ? " planned" : ""));
  log.say(fmt::format("memory: about {:.0f} MB over all ranks", backend->memory_estimate() / 1e6));
  const bool is_quick = !setup.time && !model.data().is_design &&
                        model.unknowns().sought_count() <= most_quick_unknowns &&
                        backend->memory_estimate() < most_quick_bytes;
  if (is_inverse && (is_planned || is_quick)) {
    for (const std::string& line : forecast(setup, model, log)) log.say(line);
  }
  if (is_inverse && is_planned) log.say("a run will need `measured` data for the sensors");
  if (with_gradient) check_gradient(model, log);
  log.say("the case is valid");
  if (with_gradient) warn_of_unused_options(log);
}

}  // namespace backheat
