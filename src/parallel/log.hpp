#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "parallel/communicator.hpp"

namespace backheat {

/// Where a run's words go.
class LogSink {
 public:
  virtual ~LogSink() = default;
  virtual void write(const std::string& line) = 0;
  /// How far a transient has come, from 0 to 1.
  virtual void progress(double /*fraction*/, const std::string& /*status*/) {}
};

/// What a run tells its user. No call communicates.
class Log {
 public:
  /// A silent one, which only keeps the warnings.
  Log() = default;
  /// Only the root's sink is written to. It may be null, and must outlive the log.
  Log(Communicator comm, LogSink* sink) : sink_(comm.is_root() ? sink : nullptr) {}

  void say(const std::string& line);
  /// Says a sentence once, and keeps it for the summary. The root's warnings are the ones kept.
  void warn(const std::string& sentence);
  void progress(double fraction, const std::string& status);

  const std::vector<std::string>& warnings() const { return warnings_; }
  /// How often `warn` was called, counting repeats.
  std::size_t warn_count() const { return warn_count_; }

 private:
  LogSink* sink_ = nullptr;
  std::vector<std::string> warnings_;
  std::size_t warn_count_ = 0;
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
