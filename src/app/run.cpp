#include <fmt/format.h>
#include <sys/resource.h>

#include "app/commands.hpp"
#include "inverse/first_stage.hpp"
#include "inverse/inversion.hpp"
#include "mesh/capacity.hpp"
#include "output/reading_tables.hpp"
#include "output/report/report.hpp"
#include "parallel/options.hpp"
#include "solve/energy_accounts.hpp"
#include "solve/time/checkpoint_hooks.hpp"
#include "study/backend.hpp"
#include "study/checkpoints.hpp"
#include "study/heater_design.hpp"
#include "study/uncertainty_analysis.hpp"

namespace backheat {
namespace {

// One run of a case: find its unknowns if it has any, solve at them, and report.
class Run {
 public:
  Run(const RunRequest& request, Communicator comm, Log& log)
      : comm_(comm),
        log_(log),
        setup_(load_case(request.source, comm, log)),
        case_seconds_(watch_.seconds()),
        backend_(make_backend(setup_, comm, log)),
        model_(backend_->model()),
        is_stepped_(designs_step_by_step(model_, setup_.inverse)) {
    if (model_.unknowns().sought_count() > 0 && !is_stepped_)
      inversion_.emplace(model_, setup_.inverse, log);
    backend_->describe(log);
    require_memory();
    open_folder(request);
  }

  void complete() {
    backend_->begin(*folder_, results_);
    add_cameras(results_, model_.data());
    if (inversion_) {
      if (resumed_) archive_searches(*resumed_);
      inversion_->set_poll(poll_);
      backend_->set_checkpoint_hooks({.poll = poll_});
    } else if (setup_.time) {
      backend_->set_checkpoint_hooks(
          {[&](const auto& save) { checkpoints_->offer(save); }, resumed_.get()});
    }
    std::string failure;
    try {
      for (const double time : setup_.inverse.sweep) {
        log_.say(fmt::format("t = {:g} s", time));
        backend_->set_steady_time(time);
        answer(time);
      }
      if (setup_.inverse.sweep.empty()) answer(std::nullopt);
    } catch (const NotConverged& error) {
      results_.converged = false;
      failure = error.what();
    }
    backend_->finish();
    report(failure);
    if (!results_.converged) {
      throw NotConverged(failure.empty() ? "the search did not converge: " + shortfall_ : failure);
    }
  }

 private:
  // The estimate is rough, so only a case that is clearly too large is refused.
  void require_memory() const {
    const double needed = backend_->memory_estimate();
    const double present = meshing::Capacity::of(comm_).bytes;
    if (needed <= 1.3 * present) return;
    Origin{setup_.file.string()}.fail(fmt::format(
        "this run needs about {:.3g} GB of memory, and there are {:.3g} GB; use a coarser mesh{}, "
        "or "
        "more machines",
        needed / 1e9, present / 1e9, setup_.time && inversion_ ? ", a lower time.memory" : ""));
  }

  void open_folder(const RunRequest& request) {
    listen_for_stop(inversion_ || setup_.time);
    checkpoints_.emplace(setup_, backend_->geometry(), request.result_folder(), comm_, log_);
    if (inversion_ || setup_.time) checkpoints_->note_files();
    refuse_to_overwrite(comm_, request.result_folder(), result_names(setup_, model_.unknowns()));
    const bool is_resumed = request.resume && checkpoints_->exists();
    folder_.emplace(comm_, request.result_folder(),
                    is_resumed ? Interrupted::resume : Interrupted::discard);
    if (is_resumed) {
      resumed_ = checkpoints_->open();
      log_.say("going on from the checkpoint");
    } else if (checkpoints_->exists()) {
      log_.say("starting afresh; --resume would have gone on from the checkpoint here");
      checkpoints_->remove();
    }
  }

  void archive_searches(Archive& archive) {
    archive.length("searches", searches_);
    for (std::size_t k = 0; k < searches_.size(); ++k) {
      searches_[k].archive(archive, "searches/" + std::to_string(k), model_.unknowns());
    }
  }

  // Stops after a signal. A transient outside its own steps leaves its last checkpoint as it is.
  void poll() {
    if (!inversion_) return checkpoints_->stop_if_asked();
    checkpoints_->poll([&](Archive& to) { archive_searches(to); });
  }

  // From a checkpoint's last iteration, or else from the design before it in a sweep.
  Estimate search() {
    const std::size_t index = searches_begun_++;
    return inversion_->solve(index < searches_.size() ? searches_[index]
                             : index == 0 ? first_stage(model_, setup_.inverse, poll_, log_)
                                          : Estimate{.values = estimate_.values},
                             [&](const Estimate& reached) {
                               searches_.resize(std::max(searches_.size(), index + 1));
                               searches_[index] = reached;
                               checkpoints_->offer([&](Archive& to) { archive_searches(to); });
                             });
  }

  Answer find_unknowns() {
    if (is_stepped_) {
      std::tie(estimate_, singular_values_) = design_step_by_step(model_, *folder_, poll_, log_);
      return {estimate_.values};
    }
    if (!inversion_) return {model_.unknowns().guess()};
    is_broken_off_ = false;
    try {
      estimate_ = search();
    } catch (const NotConverged& error) {
      if (searches_.size() < searches_begun_) {
        backend_->record(
            {estimate_.history.empty() ? model_.unknowns().guess() : estimate_.values});
        throw;
      }
      is_broken_off_ = true;
      estimate_ = searches_[searches_begun_ - 1];
      estimate_.converged = false;
      estimate_.stop = error.what();
      log_.warn(
          fmt::format("The search broke off: {}. Its last values are written.", error.what()));
    }
    log_.say(fmt::format("{} stopped after {} iterations: {}", estimate_.method,
                         estimate_.iterations(), estimate_.stop));
    if (!estimate_.converged) {
      results_.converged = false;
      shortfall_ = estimate_.stop;
    }
    return {estimate_.values};
  }

  void answer(std::optional<double> time) {
    const bool is_transient = setup_.time.has_value();
    Answer found = find_unknowns();
    warn_of_cooling(model_, found.values, log_);
    UncertaintyAnalysis analysis(setup_, *backend_, results_, poll_, log_);
    if (inversion_ && !is_broken_off_)
      analysis.judge(*inversion_, estimate_, found, singular_values_);
    add_unknowns(results_, model_.unknowns(), found, time,
                 is_transient ? std::optional(setup_.time->end) : std::nullopt);
    const Vector predictions = backend_->record(found);
    add_fit(results_, model_.data(), predictions, is_transient, is_transient || time, comm_);
    analysis.follow_up(found, predictions, time, *folder_);
    if (!inversion_ && !is_stepped_) return;
    results_.fit->iterations += estimate_.iterations();
    results_.fit->estimate = estimate_;
    results_.fit->singular_values = singular_values_;
  }

  void report(const std::string& failure) {
    auto& seconds = results_.seconds;
    const double solved = watch_.seconds();
    seconds["solve"] = solved - case_seconds_ - seconds["mesh"] - seconds["output"];
    warn_of_imbalance(results_.energy, log_);
    warn_of_unused_options(log_);
    results_.warnings = log_.warnings();
    if (!failure.empty()) results_.warnings.push_back("Not converged: " + failure + ".");
    write_tables(results_, setup_, *folder_, comm_);
    if (setup_.output.report) folder_->write("report.html", report_of(results_, setup_, comm_));

    rusage usage{};
    getrusage(RUSAGE_SELF, &usage);
    const std::int64_t peak = std::int64_t{1024} * usage.ru_maxrss;
    results_.counts["peak_bytes"] = comm_.sum(peak);
    results_.counts["peak_bytes_of_largest_rank"] = comm_.max(peak);
    seconds["output"] += watch_.seconds() - solved;
    seconds["total"] = watch_.seconds();
    folder_->write("summary.json", summary_of(results_, setup_, comm_.size()));
    folder_->flush();
    checkpoints_->remove();
    folder_->publish();
    print_outcome();
  }

  void print_outcome() const {
    const TemperatureUnit unit(setup_.output.temperature_unit);
    log_.say(fmt::format("temperature: {:.6g} to {:.6g} {}", unit.shown(results_.coldest),
                         unit.shown(results_.hottest), unit.name));
    for (const UnknownResult& unknown : results_.unknowns) {
      const std::string& si = unknown.table.find("value")->unit;
      const std::string in = si == "1" ? "" : si;
      log_.say(unknown.count > 1 ? fmt::format("{}: {} values, in unknowns/{}.csv", unknown.path,
                                               unknown.count, unknown.path)
               : std::isnan(unknown.deviation)
                   ? fmt::format("{} = {:.6g} {}", unknown.path, unknown.value, in)
                   : fmt::format("{} = {:.6g} +- {:.2g} {}", unknown.path, unknown.value,
                                 unknown.deviation, in));
    }
    for (const DerivedResult& derived : results_.derived) {
      log_.say(fmt::format(
          "derived.{} = {:.6g}{}{}", derived.name, derived.value,
          std::isnan(derived.deviation) ? "" : fmt::format(" +- {:.2g}", derived.deviation),
          derived.unit.empty() ? "" : " " + derived.unit));
    }
    log_.say(
        fmt::format("results are in {} ({:.3g} s)", folder_->folder().string(), watch_.seconds()));
  }

  Stopwatch watch_;
  Communicator comm_;
  Log& log_;
  Case setup_;
  double case_seconds_;
  std::unique_ptr<Backend> backend_;
  Model& model_;
  bool is_stepped_;
  std::optional<Inversion> inversion_;
  std::optional<ResultFolder> folder_;
  std::optional<Checkpoints> checkpoints_;
  std::unique_ptr<Archive> resumed_;
  std::vector<Estimate> searches_;  // each at its last iteration
  std::size_t searches_begun_ = 0;
  Results results_;
  Estimate estimate_;
  Vector singular_values_;
  bool is_broken_off_ = false;  // by a solve that failed
  std::string shortfall_;
  std::function<void()> poll_ = [this] { poll(); };
};

}  // namespace

void run(const RunRequest& request, Communicator comm, Log& log) {
  Run(request, comm, log).complete();
}

}  // namespace backheat
