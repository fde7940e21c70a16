#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <string>

#include "case/case.hpp"
#include "parallel/archive.hpp"
#include "parallel/log.hpp"

namespace backheat {

/// Makes SIGUSR1 and SIGTERM requests to stop at a checkpoint. Without `with_terminate`, SIGTERM
/// ends the process as ever.
void listen_for_stop(bool with_terminate);

/// The checkpoint of a run, in its result folder. Every call is collective.
class Checkpoints {
 public:
  using Save = std::function<void(Archive&)>;

  /// `geometry` tells one mesh from another.
  Checkpoints(const Case& setup, std::string geometry, const std::filesystem::path& folder,
              Communicator comm, Log& log);

  /// Digests the case's files now, lest one be edited before the first checkpoint.
  void note_files() { identity(); }
  bool exists() const;
  /// Throws InputError, saying what changed, if it is of another case.
  std::unique_ptr<Archive> open();
  void remove() const;

  /// Writes one if it is time to. After a signal, writes one and throws the Error of exit code 75.
  void offer(const Save& save) {
    write(save, since_last_.seconds() >= setup_.output.checkpoint_interval);
  }
  /// The same, but only after a signal.
  void poll(const Save& save) { write(save, false); }
  /// After a signal, throws that Error without writing one.
  void stop_if_asked() const;

 private:
  void write(const Save& save, bool is_due);
  /// The resolved case, with a digest of each file in place of its path.
  const std::string& identity();

  const Case& setup_;
  std::string geometry_;
  std::filesystem::path file_;
  Communicator comm_;
  Log& log_;
  std::string identity_;
  Stopwatch since_last_;
};

}  // namespace backheat
