#pragma once

#include <chrono>

#include "parallel/log.hpp"

namespace backheat {

/// The standard output.
class Console final : public LogSink {
 public:
  void write(const std::string& line) override;
  /// A bar with the time left on a terminal; a plain line for every tenth in a batch log.
  void progress(double fraction, const std::string& status) override;

 private:
  bool bar_shown_ = false;
  double last_fraction_ = 2.0;
  std::chrono::steady_clock::time_point started_;
  std::chrono::steady_clock::time_point drawn_;
};

}  // namespace backheat
