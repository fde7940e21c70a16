#include "parallel/log.hpp"

#include <algorithm>

namespace backheat {

void Log::say(const std::string& line) {
  if (sink_ != nullptr) sink_->write(line);
}

void Log::warn(const std::string& sentence) {
  ++warn_count_;
  if (std::ranges::find(warnings_, sentence) != warnings_.end()) return;
  warnings_.push_back(sentence);
  say("warning: " + sentence);
}

void Log::progress(double fraction, const std::string& status) {
  if (sink_ != nullptr) sink_->progress(fraction, status);
}

}  // namespace backheat
