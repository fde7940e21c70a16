#pragma once

#include <memory>

#include "study/backend.hpp"
#include "study/checkpoints.hpp"
#include "study/study.hpp"

namespace backheat {

/// The folder of a run that writes: its checkpoint, and at last its results. Collective.
class RunFiles {
 public:
  /// `options` must name a folder. Refuses a checkpoint of another case, and a folder in which a
  /// file of the user's own would be lost.
  RunFiles(const Case& setup, Backend& backend, bool has_checkpoints, const RunOptions& options,
           Log& log);

  Checkpoints& checkpoints() { return checkpoints_; }
  /// The checkpoint to go on from; null if there is none.
  Archive* resumed() const { return resumed_.get(); }
  /// Where the fields go meanwhile.
  const std::filesystem::path& working() const { return folder_->working(); }

  void write_tables_and_report(const Results& results) const;
  /// Writes the summary, and puts these results in the place of any earlier ones.
  void publish(const Results& results);

 private:
  const Case& setup_;
  Communicator comm_;
  Checkpoints checkpoints_;
  std::optional<ResultFolder> folder_;
  std::unique_ptr<Archive> resumed_;
};

}  // namespace backheat
