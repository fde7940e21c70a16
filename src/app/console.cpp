#include "app/console.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

namespace backheat {
namespace {

// mpirun gives its ranks a pseudo-terminal wherever its own output goes, so ask the launcher's.
bool on_terminal() {
  if (isatty(STDOUT_FILENO) == 0 || std::getenv("SLURM_JOB_ID") != nullptr) return false;
  if (std::getenv("OMPI_COMM_WORLD_SIZE") == nullptr) return true;
  std::string target(64, '\0');
  const std::string link = fmt::format("/proc/{}/fd/1", getppid());
  if (readlink(link.c_str(), target.data(), target.size()) < 0) return false;
  return target.starts_with("/dev/pts/") || target.starts_with("/dev/tty");
}

}  // namespace

void Console::write(const std::string& line) {
  if (bar_shown_) fmt::print("\r\033[K");
  bar_shown_ = false;
  fmt::print("{}\n", line);
  std::fflush(stdout);
}

void Console::progress(double fraction, const std::string& status) {
  static const bool terminal = on_terminal();
  const auto now = std::chrono::steady_clock::now();
  if (fraction < last_fraction_) {
    started_ = now;
    last_fraction_ = 0.0;
  }
  const bool new_tenth = static_cast<int>(10 * fraction) > static_cast<int>(10 * last_fraction_);
  last_fraction_ = fraction;
  const double elapsed = std::chrono::duration<double>(now - started_).count();
  const double left = fraction > 0.0 ? elapsed * (1.0 - fraction) / fraction : 0.0;
  const auto text = [&] {
    return fmt::format("{:3.0f}%  {}, {:.0f} s left", 100 * fraction, status, left);
  };
  if (!terminal || fraction >= 1.0) {
    if (new_tenth) write(text());
  } else if (now - drawn_ > std::chrono::milliseconds(100)) {
    constexpr int width = 24;
    fmt::print("\r[{:<{}}] {}\033[K", std::string(static_cast<int>(width * fraction), '#'), width,
               text());
    std::fflush(stdout);
    bar_shown_ = true;
    drawn_ = now;
  }
}

}  // namespace backheat
