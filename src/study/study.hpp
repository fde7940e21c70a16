#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "model/model.hpp"
#include "output/results.hpp"

namespace backheat {

class Backend;

struct StudyOptions {
  /// Receives the root's words. It must outlive the Study. Without one, nothing is printed.
  LogSink* sink = nullptr;
  /// Whether view factors are kept in the user's cache folder, and looked for there.
  bool uses_cache = false;
};

struct RunOptions {
  /// Where the results and the checkpoints go. Without one, nothing is written.
  std::optional<std::filesystem::path> folder;
  /// Goes on from the folder's checkpoint, if it has one.
  bool resume = false;
  /// Takes over SIGUSR1 and SIGTERM, which then stop the run at a checkpoint.
  bool stops_on_signals = false;
};

/// What `Study::place_sensors` chose.
struct Placement {
  std::vector<Point> points;  ///< in metres
  std::size_t candidates = 0;
  std::vector<std::string> forecast;  ///< the error bars to expect with them
};

/// The library's front door: a case in, results in memory out. It needs a Runtime, and any number
/// of studies can share one. It never exits, and prints and writes only when it is asked to. Every
/// call is collective, and throws an Error on all ranks or on none.
class Study {
 public:
  /// Reads the case. Its mesh and data are read when they are first needed.
  Study(const CaseSource& source, Communicator comm, const StudyOptions& options = {});
  Study(const Study&) = delete;
  Study& operator=(const Study&) = delete;
  ~Study();

  const Case& setup() const { return setup_; }
  /// Of the case, and of all but its runs. Those of a run are in its results.
  const std::vector<std::string>& warnings() const { return log_.warnings(); }

  /// The map from the unknowns to the data, with its derivatives. No run disturbs it.
  Model& model();
  /// Of the mesh; 0 for a solver that has none.
  std::int64_t node_count();
  /// What a run will need over all ranks, in bytes.
  double memory_estimate();

  /// Finds the unknowns if there are any, and solves at them. A search or a solve that fails
  /// gives the best results so far, with `converged` false. Each run starts afresh.
  Results run(const RunOptions& options = {});
  /// Validates the case, and says what a run will need and what it can tell. `with_gradient` adds
  /// the Taylor test, and throws if that fails.
  void check(bool with_gradient = false);
  /// Chooses the sensors that [placement] asks for.
  Placement place_sensors();
  /// Writes the mesh so that each rank of a run can read its own part.
  void prepare_mesh(const std::filesystem::path& file);

 private:
  Backend& backend();

  Communicator comm_;
  Case setup_;
  double reading_seconds_ = 0.0;
  Log log_;
  Log first_log_;  // with the case's own warnings alone, from which each run's starts
  std::unique_ptr<Backend> backend_;
};

}  // namespace backheat
