#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>

#include "parallel/communicator.hpp"

namespace backheat {

/// What becomes of the files that an interrupted run left in a result folder.
enum class Interrupted { discard, resume };

/// The folder of a run's results. Earlier results in it stay whole until `publish`, files of the
/// user's own stay for good, and a second run aimed at it is refused. Every call is collective.
///
/// A folder holds a finished result exactly when it holds summary.json. If it holds none, the run
/// writes straight into it; otherwise into a subfolder. Result files are a FieldWriter's and those
/// named to `write` or `claim`; anything else, checkpoints included, is never removed.
class ResultFolder {
 public:
  /// Also completes a `publish` that was cut short.
  ResultFolder(Communicator comm, const std::filesystem::path& folder,
               Interrupted interrupted = Interrupted::discard);
  ResultFolder(const ResultFolder&) = delete;
  ResultFolder& operator=(const ResultFolder&) = delete;
  ~ResultFolder();

  /// Where the results end up. Checkpoints belong here.
  const std::filesystem::path& folder() const { return folder_; }
  /// Where this run writes. It is folder() after `publish`.
  const std::filesystem::path& working() const { return working_; }
  /// Writes the root's `text` to working() / relative, whole or not at all. summary.json gets its
  /// name only in `publish`.
  void write(const std::filesystem::path& relative, const std::string& text) const;
  /// Gives working() / relative, for a result file that the caller writes itself.
  std::filesystem::path claim(const std::filesystem::path& relative) const;
  /// The slow part of `publish`, which can be done beforehand.
  void flush() const;
  /// Makes this run's files the folder's results, in place of the earlier ones.
  void publish();

 private:
  class Lock;

  Communicator comm_;
  std::filesystem::path folder_;
  std::filesystem::path working_;
  std::unique_ptr<Lock> lock_;  // on the root
};

/// Fails if a file of the user's own in the folder has one of these names. Collective.
void refuse_to_overwrite(Communicator comm, const std::filesystem::path& folder,
                         std::span<const std::string> names);

}  // namespace backheat
