#include "study/run_files.hpp"

#include "output/report/report.hpp"

namespace backheat {

RunFiles::RunFiles(const Case& setup, Backend& backend, bool has_checkpoints,
                   const RunOptions& options, Log& log)
    : setup_(setup),
      comm_(backend.model().comm()),
      checkpoints_(setup, backend.geometry(), options.folder.value(), comm_, log) {
  if (has_checkpoints) checkpoints_.note_files();
  refuse_to_overwrite(comm_, *options.folder, result_names(setup, backend.model().unknowns()));
  const bool is_resumed = options.resume && checkpoints_.exists();
  folder_.emplace(comm_, *options.folder, is_resumed ? Interrupted::resume : Interrupted::discard);
  if (is_resumed) {
    resumed_ = checkpoints_.open();
    log.say("going on from the checkpoint");
  } else if (checkpoints_.exists()) {
    log.say("starting afresh; --resume would have gone on from the checkpoint here");
    checkpoints_.remove();
  }
}

void RunFiles::write_tables_and_report(const Results& results) const {
  write_tables(results, setup_, *folder_, comm_);
  if (setup_.output.report) folder_->write("report.html", report_of(results, setup_, comm_));
}

void RunFiles::publish(const Results& results) {
  folder_->write("summary.json", summary_of(results, setup_, comm_.size()));
  folder_->flush();
  checkpoints_.remove();
  folder_->publish();
}

}  // namespace backheat
