// One run of a case: find its unknowns if it has any, solve at them, and report.
#include <fmt/format.h>
#include <sys/resource.h>

#include "mesh/capacity.hpp"
#include "output/tables/readings.hpp"
#include "parallel/options.hpp"
#include "solve/energy_accounts.hpp"
#include "study/heater_design.hpp"
#include "study/operations.hpp"
#include "study/run_files.hpp"
#include "study/sampling.hpp"
#include "study/searches.hpp"
#include "study/uncertainty_analysis.hpp"
#include "study/void_reports.hpp"

namespace backheat {
namespace {

// The estimate of memory is rough, so only a case that needs this many times too much is refused.
constexpr double memory_leeway = 1.3;

void require_memory(const Case& setup, Backend& backend, bool is_search) {
  const double needed = backend.memory_estimate();
  const double present = meshing::Capacity::of(backend.model().comm()).bytes;
  if (needed <= memory_leeway * present) return;
  Origin{setup.file.string()}.fail(fmt::format(
      "this run needs about {:.3g} GB of memory, and there are {:.3g} GB; use a coarser mesh{}, "
      "or more machines",
      needed / 1e9, present / 1e9, setup.time && is_search ? ", a lower time.memory" : ""));
}

void count_peak_memory(Results& results, Communicator comm) {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const std::int64_t peak = std::int64_t{1024} * usage.ru_maxrss;
  results.counts["peak_bytes"] = comm.sum(peak);
  results.counts["peak_bytes_of_largest_rank"] = comm.max(peak);
}

// How a run is saved and stopped. A search is saved after its iterations, what follows it after
// each step, and a transient that is being recorded between its time steps.
struct Interruptions {
  Interruptions(const Case& setup, std::optional<RunFiles>& files, Backend& backend,
                std::optional<Searches>& searches, Findings& findings) {
    if (!files) return;
    Checkpoints& checkpoints = files->checkpoints();
    Archive* resumed = files->resumed();
    const auto save = [&](Archive& archive) {
      if (!searches) return;
      searches->archive(archive);
      backend.archive_steps(archive);
      if (searches->has_ended()) findings.archive(archive, backend.model().unknowns());
    };
    if (resumed != nullptr) save(*resumed);
    if (searches) {
      hooks.poll = [&checkpoints, save] { checkpoints.poll(save); };
      hooks.on_progress = [&checkpoints, save] { checkpoints.offer(save); };
    } else {
      hooks.poll = [&checkpoints] { checkpoints.stop_if_asked(); };
    }
    if (!setup.time) return;
    // A recording can go on only from the very answer that it began with.
    of_transient.resumed = resumed != nullptr && !resumed->lacks("recorder") ? resumed : nullptr;
    of_transient.between_steps = [&checkpoints, &searches, save](const auto& save_recording) {
      checkpoints.offer([&](Archive& archive) {
        save(archive);
        if (!searches || searches->has_ended()) save_recording(archive);
      });
    };
  }

  UncertaintyAnalysis::Hooks hooks;
  CheckpointHooks of_transient;
};

struct Run {
  // The values of the unknowns, and how they were reached.
  struct Found {
    Answer answer;
    std::optional<Estimate> estimate;
    Vector singular_values;
  };

  Found find_unknowns(std::size_t index, UncertaintyAnalysis& analysis) const {
    Model& model = backend.model();
    if (designs_step_by_step(model, setup.inverse)) {
      auto [estimate, singular_values] =
          design_step_by_step(model, results, interruptions.hooks.poll, log);
      warn_of_cooling(model, estimate.values, log);
      return {{estimate.values}, estimate, singular_values};
    }
    if (!searches) return {{model.unknowns().guess()}};
    Searches::Found search;
    try {
      search = searches->find(index, interruptions.hooks.poll, interruptions.hooks.on_progress);
    } catch (const NotConverged&) {
      recording.add({searches->last_values()});  // to show how far the solve came
      throw;
    }
    const Estimate& estimate = search.estimate;
    if (!estimate.converged) {
      results.converged = false;
      results.failure = "the search did not converge: " + estimate.stop;
    }
    warn_of_cooling(model, estimate.values, log);
    Found found{{estimate.values}, estimate};
    if (search.is_broken_off) return found;
    analysis.judge(searches->inversion(), estimate, found.answer);
    found.singular_values = findings.singular_values;
    return found;
  }

  // `time` is that of design `index` in a sweep.
  void answer(std::size_t index, std::optional<double> time) const {
    Model& model = backend.model();
    const bool is_transient = setup.time.has_value();
    if (time) findings = {};
    UncertaintyAnalysis analysis(setup, backend, findings, time, results, interruptions.hooks, log);
    const Found found = find_unknowns(index, analysis);
    add_unknowns(results, model.unknowns(), found.answer, time,
                 is_transient ? std::optional(setup.time->end) : std::nullopt);
    const Vector predictions = recording.add(found.answer);
    add_fit(results, model.data(), predictions, is_transient, is_transient || time, model.comm());
    analysis.follow_up(found.answer, predictions);
    if (!found.estimate) return;
    results.fit->iterations += found.estimate->iterations();
    results.fit->estimate = found.estimate;
    results.fit->singular_values = found.singular_values;
  }

  void answer_all() const {
    const std::vector<double>& sweep = setup.inverse.sweep;
    if (sweep.empty()) answer(0, std::nullopt);
    for (std::size_t k = 0; k < sweep.size(); ++k) {
      log.say(fmt::format("t = {:g} s", sweep[k]));
      backend.set_steady_time(sweep[k]);
      answer(k, sweep[k]);
    }
  }

  const Case& setup;
  Backend& backend;
  std::optional<Searches>& searches;
  Findings& findings;
  const Interruptions& interruptions;
  Recording& recording;
  Results& results;
  Log& log;
};

}  // namespace

Results run_case(const Case& setup, const RunOptions& options, double seconds_before,
                 Communicator comm, Log& log) {
  const Stopwatch watch;
  const std::unique_ptr<Backend> backend = make_backend(setup, comm, log);
  Model& model = backend->model();
  std::optional<Searches> searches;
  if (!designs_step_by_step(model, setup.inverse) && model.unknowns().sought_count() > 0) {
    searches.emplace(model, setup.inverse, log);
  }
  check_sampling(setup, model);
  check_void_limits(setup, model);
  backend->describe(log);
  require_memory(setup, *backend, searches.has_value());

  std::optional<RunFiles> files;
  if (options.folder) {
    const bool has_checkpoints = searches || setup.time;
    if (options.stops_on_signals) listen_for_stop(has_checkpoints);
    files.emplace(setup, *backend, has_checkpoints, options, log);
  }
  Findings findings;
  const Interruptions interruptions(setup, files, *backend, searches, findings);
  if (searches) backend->set_poll(interruptions.hooks.poll);

  Results results;
  add_cameras(results, model.data());
  const std::unique_ptr<Recording> recording = backend->record_into(
      results,
      {files ? std::optional(files->working()) : std::nullopt, interruptions.of_transient});
  std::optional<std::string> failure;
  try {
    Run{setup, *backend, searches, findings, interruptions, *recording, results, log}.answer_all();
  } catch (const NotConverged& error) {
    results.converged = false;
    results.failure = failure.emplace(error.what());
  }
  recording->finish();

  auto& seconds = results.seconds;
  const double solved = watch.seconds();
  seconds["solve"] = solved - seconds["mesh"] - seconds["output"];
  warn_of_imbalance(results.energy, log);
  warn_of_unused_options(log);
  results.warnings = log.warnings();
  if (failure) results.warnings.push_back("Not converged: " + *failure + ".");
  if (files) files->write_tables_and_report(results);
  count_peak_memory(results, comm);
  seconds["output"] += watch.seconds() - solved;
  seconds["total"] = seconds_before + watch.seconds();
  if (files) files->publish(results);
  return results;
}

}  // namespace backheat
