#pragma once

#include <filesystem>
#include <string>

#include "parallel/communicator.hpp"

namespace backheat {

/// The folder of a run's results. Earlier results in it stay whole until `publish`, files of the
/// user's own stay for good, and a second run aimed at it is refused. Every call is collective.
class ResultFolder {
 public:
  ResultFolder(Communicator comm, const std::filesystem::path& folder);
  ResultFolder(const ResultFolder&) = delete;
  ResultFolder& operator=(const ResultFolder&) = delete;
  ~ResultFolder();

  /// Where this run writes.
  const std::filesystem::path& working() const { return working_; }
  /// Writes the root's `text` to working() / relative, whole or not at all.
  void write(const std::filesystem::path& relative, const std::string& text) const;
  /// Makes this run's files the folder's results, in place of the earlier ones.
  void publish();

 private:
  Communicator comm_;
  std::filesystem::path folder_;
  std::filesystem::path working_;
  int lock_ = -1;
};

}  // namespace backheat
