#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "parallel/communicator.hpp"

namespace backheat {

/// What a run tells its user. Only the root prints; no call communicates.
class Log {
 public:
  explicit Log(Communicator comm, bool quiet = false) : prints_(comm.is_root() && !quiet) {}

  void say(const std::string& line);
  /// Prints a sentence once, and keeps it for the summary. The root's warnings are the ones kept.
  void warn(const std::string& sentence);
  /// A bar with the time left on a terminal; a plain line for every tenth in a batch log.
  void progress(double fraction, const std::string& status);

  const std::vector<std::string>& warnings() const { return warnings_; }

 private:
  void erase_bar();

  bool prints_;
  std::vector<std::string> warnings_;
  bool bar_shown_ = false;
  double last_fraction_ = 2.0;
  std::chrono::steady_clock::time_point started_;
  std::chrono::steady_clock::time_point drawn_;
};

/// Wall-clock seconds since it was made.
class Stopwatch {
 public:
  double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace backheat
